"""The days or the hours of up to a year, from calendar and weather alone."""

import functools
from typing import cast

import numpy as np
import pandas as pd

from nax_sweep.config.data import SplitSettings
from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.borrowing import has_a_year
from nax_sweep.data.calendar import YEAR
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.series import Drivers, Floats, Series, within
from nax_sweep.data.splits import (
    MOST_TEST_YEARS,
    Period,
    Split,
    parse_date,
    split_at_the_end,
    split_by_year,
)
from nax_sweep.data.steps import DAY, Step
from nax_sweep.evaluation.outcome import Outcome, by_lead, scored_part
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.forecasting.horizons.base import Horizon
from nax_sweep.forecasting.periods import (
    DURATION_SHARES,
    Sampled,
    blocks,
    duration,
    monthly,
    period_tables,
)
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.models.carry import KNOWN_DAYS, Carry
from nax_sweep.models.fitted import Fitted, YearFitted
from nax_sweep.models.forecast import Forecast

CONTINUES = 3 * DAY  # weather that starts this soon after the origin is for the first days
WILD = 4.0  # standard deviations; a larger error is a fault, and says nothing of the next day
CALENDAR_ONLY = Fact(
    "There is no weather, so the forecast rests on the calendar alone, and its intervals stand in "
    "for hot and cold spells. Add a temperature with `data.weather_path`."
)

BORROWS = (
    "It has only {} days of load, so it borrows its season and its response to the weather from "
    "the series most like it: {}. Its intervals are widened for that."
)


class Year(Horizon):
    """What days and hours have in common."""

    borrows = True
    scored_by = "year"
    draws_weather = True
    has_lead_days = False

    def split(self, series: Series, settings: SplitSettings) -> Split:
        if settings.has_dates:
            raise InputError(
                "`split.validation_start`, test_start and test_end are for models of the coming "
                "week. Others take `split.validation_year` and `split.test_years`."
            )
        if settings.origin_hour:
            raise InputError("`split.origin_hour` is for models of the coming week. Leave it out.")
        try:
            return split_by_year(series, settings, self.test_years)
        except InputError:
            if settings.window_years or settings.validation_year or settings.test_years:
                raise
        return split_at_the_end(series)

    def lacks(self, series: Series) -> str | None:
        return None if series.loan or has_a_year(series) else "a year"

    def dates(
        self,
        history: Series,
        settings: ForecastSettings,
        weather: pd.DataFrame | None,
        shared: pd.Timestamp | None = None,
    ) -> pd.DatetimeIndex:
        origin = history.dates[-1].normalize() + DAY
        usual = max(origin, shared or origin)
        first = usual if weather is None else max(usual, weather.index[0].ceil("D"))
        if settings.start:
            first = parse_date(settings.start, "forecast.start")
        last = first + pd.DateOffset(years=1) - DAY
        if weather is not None:
            # Weather for the first days is continued. Weather for later ones asks for those alone.
            continued = weather.index[0] <= usual + CONTINUES and first <= weather.index[-1]
            last = max(last, weather.index[-1]) if continued else weather.index[-1]
        if settings.end:
            last = parse_date(settings.end, "forecast.end")
        if not origin <= first <= last:
            text = (
                "The load ends on {:%F}, so {} cannot be forecast. Give later dates, in order, or "
                "forecast as of a past date with `forecast.origin`."
            )
            raise InputError(text, origin - DAY, f"{first:%F} to {last:%F}")
        return history.grid_of(first, last)

    def forecast(self, fitted: Fitted, history: Series, drivers: Drivers) -> Forecast:
        return cast(YearFitted, fitted).forecast(drivers)

    def observe(self, fitted: Fitted, series: Series, period: Period) -> Outcome:
        part = scored_part(series, period)
        forecast = self.forecast(fitted, series, part.drivers)
        return Outcome(period.year, "observed", forecast.compact, part.load)

    def carry(self, fitted: Fitted, history: Series) -> Carry | None:
        end = history.dates[-1].normalize()
        year = history.between(end - (YEAR - 1) * DAY, end)
        if not np.isfinite(year.load).any():
            return None
        own = self.forecast(fitted, history, year.drivers)
        scores = normal_scores(own, np.where(within(year.dates, year.excluded), np.nan, year.load))
        errors, usual = scores * own.spread, np.abs(scores) < WILD
        day = (dates := year.dates.to_numpy("datetime64[D]")).view(np.int64) - dates[0].view(
            np.int64
        )
        counts = np.bincount(day[usual], minlength=day[-1] + 1)
        days = np.bincount(day[usual], errors[usual], len(counts)) / np.where(
            counts, counts, np.nan
        )
        if not (np.abs(days[-KNOWN_DAYS:]) > 0).any():
            return None
        share = np.nanmean(days**2) / np.mean(errors[usual] ** 2)
        return Carry.of(pd.Series(days, dates[0] + np.arange(len(days))), float(share))

    def leads(self, outcomes: list[Outcome]) -> pd.DataFrame:
        return by_lead(outcomes)

    def warnings(self, series: Series, split: Split | None = None) -> list[str]:
        years = split.part_years if split else ()
        parts = [f"{year} is a part year: its scores leave some seasons out." for year in years]
        if series.loan and not has_a_year(series):
            days = np.isfinite(series.load).sum() // series.step.per_day
            parts.append(Fact(BORROWS, days, quoted(series.loan.lenders, 3), kind="borrows"))
        return parts if series.drivers.columns else [CALENDAR_ONLY, *parts]


class YearOfDays(Year):
    """Daily load."""

    step = Step.DAY
    benchmarks = ("glm", "arx", "gpx", "spline")
    test_years = MOST_TEST_YEARS
    chart_steps = 120


class YearOfHours(Year):
    """Hourly load, which adds blocks, each month's peak hour and the duration curve."""

    step = Step.HOUR
    year_ahead = True
    borrows_a_week = True
    benchmarks = ("vanilla_hourly",)
    chart_steps = 720

    def until_origin(self, series: Series) -> Series:
        midnights = np.flatnonzero(np.isfinite(series.load) & (series.dates.hour == 23))
        return series.take(slice(midnights[-1] + 1))

    def samples(
        self, drivers: Drivers, paths: Floats, quantity: str, settings: ForecastSettings
    ) -> Sampled:
        rows = drivers.real_rows  # a day on which the clock changes has 23 or 25 hours
        drivers, paths = drivers.take(rows), paths[:, rows]
        return period_tables(drivers.dates, paths, "energy") | {
            "month_peaks": monthly(drivers.dates, paths, "peak"),
            "blocks": blocks(drivers, paths, settings),
            "duration": duration(paths),
        }

    def shaping(self, settings: ForecastSettings) -> list[object]:
        return [settings.seasons, settings.peak_hours, settings.peak_days]

    def targets(self, tables: Sampled) -> Sampled:
        targets = super().targets(tables) | {"month_peak": tables["month_peaks"]}
        for name in sorted(set(tables["blocks"].keys["block"])):
            targets[f"{name}_block".replace("-", "_")] = tables["blocks"].where("block", name)
        curve = functools.partial(tables["duration"].where, "exceeded_percent")
        return targets | {f"duration{share}": curve(share) for share in DURATION_SHARES}
