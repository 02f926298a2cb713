"""All that a sweep found, as its summary and its page show it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from nax_sweep.data.series import Series
from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.evaluation.scores import SCORES


@dataclass(frozen=True)
class Choice:
    trial: str
    model: str
    params: dict[str, str]
    rule: str
    remarks: list[str]
    seed_scores: list[tuple[float, ...]]  # of each setting, the winner's first


@dataclass(frozen=True)
class Study:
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
    risk: dict[str, Any] | None = None

    @cached_property
    def means(self) -> pd.DataFrame:
        """Each model's mean scores over the test years, by weather and any lead day."""
        keys = [key for key in ("model", "weather", "lead_day") if key in self.backtest]
        return self.backtest.groupby(keys, sort=False)[list(SCORES)].mean().reset_index()

    def of(self, model: str, weather: str = "observed") -> list[Outcome]:
        return [outcome for outcome in self.outcomes.get(model, []) if outcome.weather == weather]
