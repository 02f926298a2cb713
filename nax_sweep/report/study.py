"""All that a sweep found, as its summary and its page show it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from nax_sweep.data.series import Series
from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.evaluation.risk import Assessment
from nax_sweep.evaluation.scores import SCORES


@dataclass(frozen=True)
class Choice:
    """The selected trial, in words."""

    trial: str
    model: str
    params: dict[str, str]
    rule: str
    remarks: list[str]
    seed_scores: list[tuple[float, ...]]  # of each setting, the winner's first


@dataclass(frozen=True)
class Study:
    """The trials, the selection and the backtest of one sweep."""

    series: Series
    split: str
    metric: str
    varied: list[str]
    trials: pd.DataFrame  # best first
    warnings: list[str]
    choice: Choice | None = None
    backtest: pd.DataFrame = field(default_factory=pd.DataFrame)
    outcomes: dict[str, list[Outcome]] = field(default_factory=dict)  # by model, the winner first
    failures: dict[str, str] = field(default_factory=dict)  # the cause, by model
    risk: Assessment | None = None

    def warned(self, *warnings: str, **changes: Any) -> Self:
        """Return the study with further warnings, and with other values for some fields."""
        return replace(self, warnings=[*self.warnings, *warnings], **changes)

    @cached_property
    def means(self) -> pd.DataFrame:
        """Each model's mean scores over the test years, by weather and any lead day."""
        keys = [key for key in ("model", "weather", "lead_day") if key in self.backtest]
        return self.backtest.groupby(keys, sort=False)[list(SCORES)].mean().reset_index()

    def of(self, model: str, weather: str = "observed") -> list[Outcome]:
        """Return a model's forecasts of the test periods."""
        return [outcome for outcome in self.outcomes.get(model, []) if outcome.weather == weather]
