"""The total, the peak and the minimum of seasons and calendar years, with their known days."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.lookup import values_at
from nax_sweep.data.series import STATISTICS, Drivers, Flags, Floats, Series, interpolate
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import DAY
from nax_sweep.data.weather import temperature
from nax_sweep.files.archive import Stored
from nax_sweep.forecasting.periods import Samples, over
from nax_sweep.models.forecast import Columnar

Seasons = Mapping[str, tuple[int, int]] | None
NORTH, SOUTH = {"summer": (6, 9), "winter": (12, 3)}, {"summer": (12, 3), "winter": (6, 9)}
MOST_FILLED = 31  # days of a period that may be neither known nor forecast


@dataclass(frozen=True, eq=False)
class Before(Stored):
    """The load of each day or hour of the year before a forecast."""

    dates: pd.DatetimeIndex
    load: Floats  # NaN before the history's start
    real: Flags  # not filled in


@dataclass(frozen=True, eq=False)
class Stretch:
    """A season or a year: its load before the forecast, and where its other dates are in that."""

    label: str
    first: pd.Timestamp
    last: pd.Timestamp
    known: Floats
    known_days: int  # those of which all load is real
    columns: slice

    def over(self, paths: Floats, way: str) -> Floats:
        """Return the whole period's `sum`, `mean`, `max` or `min` in each path."""
        coming = paths[:, self.columns]
        if way in ("sum", "mean"):
            count = len(self.known) + coming.shape[1] if way == "mean" else 1
            return (self.known.sum() + over(coming, "sum")) / count
        sides = [side for side in (self.known[None], coming) if side.size]
        found = np.broadcast_arrays(np.empty(len(paths)), *(over(side, way) for side in sides))
        return np.asarray(getattr(np, way)(found[1:], axis=0))

    def loads(self, paths: Floats, before: Floats | None = None) -> Floats:
        """Return the whole period in each path. `before` is another series' load."""
        known = self.known if before is None else before[len(before) - len(self.known) :]
        return np.hstack([np.broadcast_to(known, (len(paths), len(known))), paths[:, self.columns]])


def with_seasons(settings: ForecastSettings, series: Series) -> ForecastSettings:
    """Return the settings with seasons. Unless they name some, the warmer one is the summer."""
    if settings.seasons or not series.drivers.columns:
        return settings
    return settings.model_copy(update={"seasons": _usual_seasons(series.drivers)})


@shared(4)
def _usual_seasons(drivers: Drivers) -> Seasons:
    air, month = temperature(drivers)[0], np.asarray(drivers.dates.month)
    known = np.isfinite(air)
    counts = np.bincount(month[known], minlength=13)
    means = np.bincount(month[known], air[known], 13) / np.maximum(counts, 1)
    winter, summer = (
        [means[m] for m in span if counts[m]] for span in ([12, 1, 2, 3], [6, 7, 8, 9])
    )
    return SOUTH if winter and summer and np.mean(winter) > np.mean(summer) else NORTH


def without_gaps(load: pd.Series) -> pd.Series:
    """Return load by date, with each gap filled from the same weekday and hour around it."""
    values, slots = load.to_numpy(float, copy=True), load.index.day_of_week * 24 + load.index.hour
    for slot in np.unique(slots[np.isnan(values)]):
        values[slots == slot] = interpolate(values[slots == slot, None])[:, 0]
    return pd.Series(interpolate(values[:, None])[:, 0], load.index)


def load_before(history: Series, dates: pd.DatetimeIndex, expected: Floats) -> Before:
    """Return the year before a forecast. Gaps are filled, but before the history there is none."""
    grid = history.grid_of(dates[0] - 366 * DAY, dates[0] - DAY)
    load = filled = values_at(grid, history.dates, history.load)
    if np.isnan(load).any():
        week = pd.Series(expected, dates).iloc[: 7 * history.step.per_day]
        filled = without_gaps(pd.concat([pd.Series(load, grid), week])).to_numpy()[: len(grid)]
        filled = np.where(grid >= history.dates[0], filled, np.nan)
    rows = np.arange(len(grid)).repeat(history.step.counts(grid, history.drivers.timezone))
    return Before(grid[rows], filled[rows], ~np.isnan(load[rows]))


def stretches(dates: pd.DatetimeIndex, before: Before, seasons: Seasons) -> Iterator[Stretch]:
    """Yield the years and seasons that end within the dates, and whose start is known."""
    days = before.dates.to_numpy("datetime64[D]")
    for label, first, last, columns in _ending_in(dates, seasons or NORTH):
        rows = days >= first.to_datetime64()
        known, filled = before.load[rows], len(np.unique(days[rows & ~before.real]))
        if not np.isnan(known).any() and filled <= MOST_FILLED:
            yield Stretch(label, first, last, known, len(np.unique(days[rows])) - filled, columns)


@shared(8)
def _ending_in(
    dates: pd.DatetimeIndex, seasons: Mapping[str, tuple[int, int]]
) -> list[tuple[str, pd.Timestamp, pd.Timestamp, slice]]:
    """A season is named by the year in which it ends."""
    found = []
    for year in dates.year.unique():
        spans = {f"{name} {year}": months for name, months in seasons.items()}
        for label, (start, end) in [*sorted(spans.items(), key=_end), (str(year), (1, 12))]:
            first = pd.Timestamp(year - (start > end), start, 1)
            last = pd.Timestamp(year, end, 1) + pd.offsets.MonthEnd()
            if dates[0].normalize() <= last <= dates[-1]:
                found.append((label, first, last, slice(*dates.searchsorted([first, last + DAY]))))
    return found


def _end(span: tuple[str, tuple[int, int]]) -> int:
    return span[1][1]


def period_samples(periods: list[Stretch], paths: Floats, quantity: str) -> Samples:
    """Return the total, the peak and the minimum of each. A series of daily peaks has no total."""
    ways = {"total": STATISTICS[quantity], "peak": "max", "minimum": "min"}
    targets = [target for target, way in ways.items() if target == "peak" or way != "max"]
    rows = list(itertools.product(periods, targets))
    keys = {
        "period": [period.label for period, _ in rows],
        "target": [target for _, target in rows],
        "known_days": [period.known_days for period, _ in rows],
    }
    values = [period.over(paths, ways[target]) for period, target in rows]
    return Samples(keys, np.reshape(values, (len(rows), len(paths))))


def period_table(
    dates: pd.DatetimeIndex, paths: Floats, before: Before, quantity: str, seasons: Seasons
) -> Columnar:
    """Return `forecast_periods.csv`."""
    periods = {period.label: period for period in stretches(dates, before, seasons)}
    table = (samples := period_samples([*periods.values()], paths, quantity)).table
    for end in ("first", "last"):
        days = [getattr(periods[label], end).to_datetime64() for label in samples.keys["period"]]
        table[end] = np.array(days, "datetime64[us]")
    return table
