"""What hourly models share: a point predictor, and quantiles from its earlier errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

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
        median = np.exp(self._log_load(origins))
        return ErrorForecast(origins.hours, median, self.table)

    def during_a_day(self, series: Series, start: pd.Timestamp) -> Forecast:
        """Models start at midnight, so this takes two steps.

        The rest of the day is the forecast from its midnight, moved by its latest error. The later
        days are the forecast from the next midnight, with the day so completed.
        """
        midnight, gone = start.normalize(), start.hour
        today = (series.dates >= midnight) & (series.dates < midnight + DAY)
        load = np.where(series.load > 0, series.load, np.nan)
        known = np.log(load[today][:gone])
        day = self._from_midnight(series, midnight)[:24]
        if np.isfinite(known).any():
            last = np.flatnonzero(np.isfinite(known))[-1]
            carried = 1.0 if self.persistence is None else self.persistence[last]
            day = day + carried * (known[last] - day[last])
        load[today & (series.dates >= start)] = np.exp(day[gone : today.sum()])
        later = self._from_midnight(replace(series, load=load), midnight + DAY)
        median = np.exp(np.r_[day[gone:], later][:HORIZON])

        # The rest of today is as near as the hours after a midnight. Later hours keep their lead.
        hours = np.arange(gone, gone + HORIZON)
        leads = np.where(hours < 24, hours - gone, np.where(hours < HORIZON, hours, hours - 24))
        dates = pd.date_range(start, periods=HORIZON, freq="h")
        return ErrorForecast(dates, median[None], self.table[leads])

    def _from_midnight(self, series: Series, midnight: pd.Timestamp) -> Floats:
        return self._log_load(origins_in(series, midnight, midnight + 6 * DAY)[0])[0]

    def _log_load(self, origins: Origins) -> Floats:
        return self.predictor.predict(origins.with_load(origins.load)).astype(float)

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

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedPredictor:
        """Learn twice: without the window's last third, to measure errors on it, then on all."""
        last = history.dates[-1].normalize()
        first = last - (min(len(history.dates) // 72, 365) - 1) * DAY
        early = self.learn(history.between(history.dates[0], first - DAY), seed)
        origins, actual = origins_in(history, first, last)
        errors = np.log(actual) - early.predict(origins)
        return FittedPredictor(self.learn(history, seed), error_table(errors), persistence(errors))
