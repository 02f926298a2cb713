"""Fit before a period, forecast it, and set the forecast beside what happened."""

import functools
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from nax_sweep.archive import Stored
from nax_sweep.data.origins import HORIZON, origins_in
from nax_sweep.data.scenarios import draw_scenarios
from nax_sweep.data.series import DAY, Floats, Ints, Series
from nax_sweep.data.settings import ScenarioSettings
from nax_sweep.data.splits import USUAL_WINDOW, Period, history_before, year_period
from nax_sweep.data.window import window_before
from nax_sweep.evaluation.scores import score, score_parts
from nax_sweep.keywords import keyword_errors
from nax_sweep.models.base import DailyFitted, Fit, Fitted, HourlyFitted, Model
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.restored import restored

ScoreRow = dict[str, Any]  # a row of `backtest.csv`, by column


@dataclass(frozen=True, eq=False)
class Outcome(Stored):
    """A forecast of one period, and the load that came."""

    year: int
    weather: str  # observed or scenarios
    forecast: Forecast
    actual: Floats
    hourly: bool = False  # then it holds a week of hours from each midnight

    @property
    def lead_day(self) -> Ints:
        """For an hourly forecast, which of its seven days each hour is in."""
        return np.arange(len(self.actual)) % HORIZON // 24 + 1

    def rows(self) -> list[ScoreRow]:
        """Scores: one row, or one for each lead day."""
        key = {"year": self.year, "weather": self.weather}
        if not self.hourly:
            return [{**key, **score(self.forecast, self.actual)}]
        parts = [self.lead_day == lead for lead in range(1, 8)]
        scores = score_parts(self.forecast, self.actual, parts)
        return [{**key, "lead_day": lead, **each} for lead, each in enumerate(scores, start=1)]

    def columns(self) -> dict[str, Any]:
        """Return `actual`, `point`, `lower95` and `upper95` at each `date`."""
        lower, upper = self.forecast.interval()
        weather = np.full(len(self.actual), self.weather)
        columns = {"date": self.forecast.dates, "weather": weather, "actual": self.actual}
        return columns | {"point": self.forecast.point, "lower95": lower, "upper95": upper}

    def frame(self) -> pd.DataFrame:
        """Return the columns as a table. An hourly one also has each row's origin and lead."""
        columns = self.columns()
        if not self.hourly:
            return pd.DataFrame(columns)
        origin = self.forecast.dates[::HORIZON].repeat(HORIZON)
        frame = pd.DataFrame({**columns, "origin": origin, "lead_day": self.lead_day})
        return frame[frame["date"] < origin[-1] + DAY]


@functools.lru_cache(maxsize=128)
def scored_part(series: Series, period: Period) -> Series:
    """Return the days of a period, ready to be scored."""
    return series.between(period.first, period.last)


def request(
    model: Model,
    series: Series,
    period: Period,
    window: int,
    seed: int,
    start: Fitted | None = None,
) -> Fit[Model]:
    """What a model may see of a series to forecast a period."""
    history = history_before(series, period.first, model.window(window))
    return Fit(model, history, seed, start, scored_part(series, period) if model.leaks else None)


def finished(fitted: Fitted, model: Model, series: Series, period: Period, window: int) -> Fitted:
    """Return what was fitted on a `request` as a model of the series' real load."""
    return restored(fitted, window_before(series, period.first, model.window(window)))


def observe(fitted: Fitted, series: Series, period: Period) -> Outcome:
    """Forecast ex-post: with the weather that came."""
    if series.weekly:
        origins, actual = origins_in(series, period.first, period.last)
        forecast = cast(HourlyFitted, fitted).forecast(origins)
        return Outcome(period.year, "observed", forecast, actual.ravel(), hourly=True)
    part = scored_part(series, period)
    return Outcome(
        period.year, "observed", cast(DailyFitted, fitted).forecast(part.drivers), part.load
    )


def anticipate(
    fitted: Fitted, series: Series, period: Period, settings: ScenarioSettings, seed: int
) -> Outcome:
    """Forecast ex-ante: with weather drawn from earlier years."""
    part = scored_part(series, period)
    earlier = series.between(series.dates[0], pd.Timestamp(period.first) - DAY)
    scenarios = draw_scenarios(earlier.drivers, part.drivers, settings, seed)
    return Outcome(
        period.year, "scenarios", cast(DailyFitted, fitted).forecast(scenarios), part.load
    )


@keyword_errors()
def backtest(
    model: Model, series: Series, year: int, window_years: int = USUAL_WINDOW, seed: int = 0
) -> Outcome:
    """Fit a model on the years before a calendar year, and forecast that year ex-post.

    Return the forecast beside the load that came. Its `rows()` are the scores.
    """
    model.check(series)
    series, period = series.aimed(model.year_ahead), year_period(year)
    fitted = next(model.fit_many([request(model, series, period, window_years, seed)]))[1]
    return observe(finished(fitted, model, series, period, window_years), series, period)
