"""What hourly models share: a point predictor, and quantiles from its earlier errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from nax_sweep.data.origins import Origins, origins_in
from nax_sweep.data.series import Floats, Series
from nax_sweep.data.steps import DAY, Step
from nax_sweep.files.archive import Stored
from nax_sweep.models.base import Model
from nax_sweep.models.fitted import Fitted, WeekFitted
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.hourly.errors import ErrorForecast, error_table, persistence


class Predictor(Stored, ABC):
    """The point forecast of a fitted hourly model."""

    @abstractmethod
    def predict(self, origins: Origins) -> Floats:
        """Log load as (origins, HORIZON). A row may use its own origin's load alone."""


@dataclass(frozen=True, eq=False)
class AveragedHours(Predictor):
    """The weighted mean of hourly members' log load."""

    members: tuple[Predictor, ...]
    weights: Floats

    def predict(self, origins: Origins) -> Floats:
        each = [member.predict(origins) for member in self.members]
        return np.average(each, axis=0, weights=self.weights)


@dataclass(frozen=True, eq=False)
class FittedPredictor(WeekFitted):
    """A point predictor, and the quantiles of its errors by lead."""

    predictor: Predictor
    table: Floats
    persistence: Floats | None = None  # (24, 24): how much of an hour's error each later one keeps

    def forecast(self, origins: Origins) -> Forecast:
        median = np.exp(self.predictor.predict(origins).astype(float))
        return ErrorForecast(origins.hours, median, self.table)

    @staticmethod
    def mixed(members: Sequence[Any], weights: Floats, history: Series) -> Fitted:
        table = np.average([member.table for member in members], axis=0, weights=weights)
        averaged = AveragedHours(tuple(one.predictor for one in members), weights / weights.sum())
        return FittedPredictor(averaged, table, members[0].persistence)


class HourlyModel(Model):
    """The settings of an hourly model. A subclass gives `learn`."""

    step: ClassVar[Step] = Step.HOUR
    needs_weather: ClassVar[bool] = False

    @abstractmethod
    def learn(self, history: Series, seed: int) -> Predictor:
        """Return the point predictor for a history of whole days."""

    def fit(self, history: Series, seed: int = 0) -> FittedPredictor:
        """Learn twice: without the window's last third, to measure errors on it, then on all."""
        self.check(history)
        last = history.dates[-1].normalize()
        first = last - (min(len(history.dates) // 72, 365) - 1) * DAY
        early = self.learn(history.between(history.dates[0], first - DAY), seed)
        origins, actual = origins_in(history, first, last)
        errors = np.log(actual) - early.predict(origins)
        return FittedPredictor(self.learn(history, seed), error_table(errors), persistence(errors))
