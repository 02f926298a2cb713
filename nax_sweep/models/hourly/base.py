"""What hourly models share: a point predictor, and quantiles from its earlier errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from nax_sweep.data.origins import HORIZON, Origins, origins_in
from nax_sweep.data.series import Floats, Series
from nax_sweep.data.steps import DAY, Step
from nax_sweep.files.archive import Stored
from nax_sweep.models.base import Model, on_any_series
from nax_sweep.models.fitted import Fitted, WeekFitted
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.hourly.errors import ErrorForecast, error_table, persistence


class Predictor(Stored, ABC):
    """The point forecast of a fitted hourly model."""

    @abstractmethod
    def predict(self, origins: Origins) -> Floats:
        """Log load as (origins, HORIZON). A row may use its own origin's load alone."""

    def with_widths(self, origins: Origins) -> tuple[Floats, Floats]:
        """Return that, and how large each error should be, against the usual one of its lead."""
        return (found := self.predict(origins)), np.ones(found.shape)


@dataclass(frozen=True, eq=False)
class AveragedHours(Predictor):
    """The weighted mean of hourly members' log load."""

    members: tuple[Predictor, ...]
    weights: Floats
    shares: Floats | None = None  # (members, HORIZON): of each lead's usual error

    def predict(self, origins: Origins) -> Floats:
        return self.with_widths(origins)[0]

    def with_widths(self, origins: Origins) -> tuple[Floats, Floats]:
        logs, widths = zip(*(member.with_widths(origins) for member in self.members), strict=True)
        shares = self.weights[:, None, None] if self.shares is None else self.shares[:, None]
        return np.average(logs, axis=0, weights=self.weights), (shares * widths).sum(axis=0)


@dataclass(frozen=True, eq=False)
class FittedPredictor(WeekFitted):
    """A point predictor, and the quantiles of its errors by lead."""

    predictor: Predictor
    table: Floats
    persistence: Floats | None = None  # (24, 24): how much of an hour's error each later one keeps

    def forecast(self, origins: Origins) -> Forecast:
        if origins.today is None:
            log_load, widths = self._predicted(origins)
            return ErrorForecast(origins.hours, np.exp(log_load), self.table, widths)
        # The rest of today is as near as the hours after a midnight. Later hours keep their lead.
        hours = np.arange(gone := origins.gone, gone + HORIZON)
        leads = np.where(hours < 24, hours - gone, np.where(hours < HORIZON, hours, hours - 24))
        median, widths = self._during_a_day(origins, origins.today)
        return ErrorForecast(origins.hours, median, self.table[leads], widths)

    def _during_a_day(self, origins: Origins, today: Floats) -> tuple[Floats, Floats]:
        """Predictors start at midnight, so this takes two steps.

        The rest of the day is the forecast from its midnight, moved by its latest error. The later
        days are the forecast from the next midnight, with the day so completed.
        """
        day, widths = (week[:, :24] for week in self._predicted(origins))
        gone = origins.gone
        errors = np.log(np.where(today > 0, today, np.nan)) - day[:, :gone]
        last = gone - 1 - np.isfinite(errors)[:, ::-1].argmax(axis=1)
        carried = 1.0 if self.persistence is None else self.persistence[last]
        day = np.exp(day + carried * np.nan_to_num(errors[np.arange(len(day)), last])[:, None])
        day[:, :gone] = np.where(today > 0, today, day[:, :gone])
        later, later_widths = self._predicted(origins.next_midnight(day))
        week = slice(gone, gone + HORIZON)
        return np.hstack([day, np.exp(later)])[:, week], np.hstack([widths, later_widths])[:, week]

    def _predicted(self, origins: Origins) -> tuple[Floats, Floats]:
        log_load, widths = self.predictor.with_widths(origins.with_load(origins.load))
        return log_load.astype(float), widths

    @staticmethod
    def mixed(members: Sequence[Any], weights: Floats, history: Series) -> Fitted:
        table = np.average([member.table for member in members], axis=0, weights=weights)
        sizes = weights[:, None] * [np.ptp(member.table, axis=1) for member in members]
        predictors = tuple(member.predictor for member in members)
        averaged = AveragedHours(predictors, weights / weights.sum(), sizes / sizes.sum(axis=0))
        return FittedPredictor(averaged, table, members[0].persistence)


class HourlyModel(Model):
    """The settings of an hourly model. A subclass gives `learn`."""

    step: ClassVar[Step] = Step.HOUR
    needs_weather: ClassVar[bool] = False

    @abstractmethod
    def learn(self, history: Series, seed: int) -> Predictor:
        """Return the point predictor for a history of whole days."""

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedPredictor:
        """Learn twice: without the window's last third, to measure errors on it, then on all."""
        last = history.dates[-1].normalize()
        first = last - (min(len(history.dates) // 72, 365) - 1) * DAY
        early = self.learn(history.between(history.dates[0], first - DAY), seed)
        origins, actual = origins_in(history, first, last)
        log_load, widths = early.with_widths(origins)
        errors = (np.log(actual) - log_load) / widths
        return FittedPredictor(self.learn(history, seed), error_table(errors), persistence(errors))
