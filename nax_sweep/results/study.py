"""All that a sweep found, as its summary and its page show it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from nax_sweep.data.series import Series
from nax_sweep.data.splits import Split
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.evaluation.risk import Assessment
from nax_sweep.evaluation.scores import SCORES
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.horizons.base import Horizon
from nax_sweep.forecasting.targets import held
from nax_sweep.results.words import meaningful


@dataclass(frozen=True)
class MemberRow:
    """A member of the ensemble, in words."""

    trial: str
    model: str
    params: dict[str, str]
    seed: int
    weight: float


@dataclass(frozen=True)
class Choice:
    """The selected trial, in words."""

    trial: str
    model: str
    params: dict[str, str]
    rule: str
    remarks: list[str]
    seed_scores: list[tuple[float, ...]]  # of each setting, the winner's first
    issued: str  # the name of the model that `forecast` refits
    members: list[MemberRow]

    @property
    def mixture(self) -> str:
        """The ensemble's members, counted by model."""
        counts = Counter(member.model for member in self.members)
        if len(counts) == 1:
            return f"{len(self.members)} settings of {self.members[0].model}"
        shares = []
        for model, count in counts.items():
            weight = sum(member.weight for member in self.members if member.model == model)
            shares.append(f"{count} of {model}, weighing {weight:.0%}")
        return f"{len(self.members)} settings ({'; '.join(shares)})"


@dataclass(frozen=True)
class Study:
    """The trials, the selection and the backtest of one sweep."""

    series: Series
    split: Split
    metric: str
    varied: list[str]
    trials: pd.DataFrame  # best first
    warnings: list[str]
    wanted: int = 0  # trials
    choice: Choice | None = None
    backtest: pd.DataFrame = field(default_factory=pd.DataFrame)
    outcomes: dict[str, list[Outcome]] = field(default_factory=dict)  # by model, the winner first
    leads: pd.DataFrame = field(default_factory=pd.DataFrame)
    totals: pd.DataFrame = field(default_factory=pd.DataFrame)
    periods: pd.DataFrame = field(default_factory=pd.DataFrame)
    failures: dict[str, str] = field(default_factory=dict)  # the cause, by model
    risk: Assessment | None = None

    @property
    def horizon(self) -> Horizon:
        """The kind of forecast."""
        return horizon_of(self.series)

    @property
    def complete(self) -> bool:
        """Whether every trial has its scores, and the selected models their backtest."""
        if len(self.trials) < self.wanted or "failed" in set(self.trials["status"]):
            return False
        return self.choice is None or not {self.choice.model, self.choice.issued} & {*self.failures}

    def warned(self, *warnings: str, **changes: Any) -> Self:
        """Return the study with further warnings, and with other values for some fields."""
        return replace(self, warnings=[*self.warnings, *warnings], **changes)

    @cached_property
    def means(self) -> pd.DataFrame:
        """Each model's mean scores over the test years, by weather and any lead day."""
        keys = [key for key in ("model", "weather", "lead_day") if key in self.backtest]
        table = self.backtest.reindex(columns=[*keys, *SCORES])  # earlier releases had no WAPE
        means = table.groupby(keys, sort=False).mean().reset_index()
        return means.assign(mape=np.nan) if table["mape"].isna().any() else means

    def shown(self, scores: Iterable[str]) -> tuple[str, ...]:
        """Return the scores to show: these, with WAPE for a MAPE that means nothing."""
        return meaningful(scores, self.backtest)

    @property
    def percentage(self) -> str:
        """The score in per cent to show."""
        return self.shown(["mape"])[0]

    @property
    def lead_model(self) -> str:
        """The model that figures show: the issued one, unless its backtest failed."""
        issued = self.choice.issued if self.choice else ""
        return issued if issued in self.outcomes else next(iter(self.outcomes))

    def held(self, model: str, target: str) -> pd.Series:
        """Return whether each of a model's 90% intervals of a `month`, `year` or `peak` held."""
        if self.totals.empty:
            return pd.Series([], dtype=bool)
        return held(
            self.totals[(self.totals["model"] == model) & (self.totals["target"] == target)]
        )

    def of(self, model: str, weather: str = "observed") -> list[Outcome]:
        """Return a model's forecasts of the test periods."""
        return [outcome for outcome in self.outcomes.get(model, []) if outcome.weather == weather]
