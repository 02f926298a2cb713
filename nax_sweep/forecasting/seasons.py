"""The total, the peak and the minimum of seasons and calendar years, with their known days."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.series import STATISTICS, Floats, Series, interpolate
from nax_sweep.data.steps import DAY
from nax_sweep.data.weather import temperature
from nax_sweep.forecasting.periods import distribution
from nax_sweep.models.forecast import QUANTILE_COLUMNS

Seasons = Mapping[str, tuple[int, int]] | None
NORTH, SOUTH = {"summer": (6, 9), "winter": (12, 3)}, {"summer": (12, 3), "winter": (6, 9)}
MOST_FILLED = 31  # days of a period that may be neither known nor forecast
COLUMNS = ["period", "target", "known_days", "point", "mean", *QUANTILE_COLUMNS, "first", "last"]


@dataclass(frozen=True, eq=False)
class Stretch:
    """A season or a year: its load before the forecast, and where its other dates are in that."""

    label: str
    first: pd.Timestamp
    last: pd.Timestamp
    before: pd.DataFrame  # as `load_before` gives it
    columns: slice

    def loads(self, paths: Floats, before: pd.DataFrame | None = None) -> Floats:
        """Return the whole period in each path. `before` is that of another series."""
        known = (self.before if before is None else before.loc[self.first :])["load"].to_numpy()
        return np.hstack([np.broadcast_to(known, (len(paths), len(known))), paths[:, self.columns]])


def with_seasons(settings: ForecastSettings, series: Series) -> ForecastSettings:
    """Return the settings with seasons. Unless they name some, the warmer one is the summer."""
    if settings.seasons or not series.drivers.columns:
        return settings
    air = pd.Series(temperature(series.drivers)[0]).groupby(series.dates.month).mean()
    south = air.reindex([12, 1, 2, 3]).mean() > air.reindex([6, 7, 8, 9]).mean()
    return settings.model_copy(update={"seasons": SOUTH if south else NORTH})


def without_gaps(load: pd.Series) -> pd.Series:
    """Return load by date, with each gap filled from the same weekday and hour around it."""
    values, slots = load.to_numpy(float, copy=True), load.index.day_of_week * 24 + load.index.hour
    for slot in np.unique(slots[np.isnan(values)]):
        values[slots == slot] = interpolate(values[slots == slot, None])[:, 0]
    return pd.Series(interpolate(values[:, None])[:, 0], load.index)


def load_before(history: Series, dates: pd.DatetimeIndex, expected: Floats) -> pd.DataFrame:
    """Return the `load` of each day or hour of the year before a forecast, and if it is `real`.

    Gaps are filled, but before the history's start there is no load.
    """
    grid = history.grid_of(dates[0] - 366 * DAY, dates[0] - DAY)
    load = pd.Series(history.load, history.dates).reindex(grid)
    filled = without_gaps(
        pd.concat([load, pd.Series(expected, dates).iloc[: 7 * history.step.per_day]])
    )
    table = pd.DataFrame({"load": filled.iloc[: len(grid)].where(grid >= history.dates[0])})
    rows = np.arange(len(grid)).repeat(history.step.counts(grid, history.drivers.timezone))
    return table.assign(real=load.notna()).iloc[rows]


def stretches(dates: pd.DatetimeIndex, before: pd.DataFrame, seasons: Seasons) -> Iterator[Stretch]:
    """Yield the years and seasons that end within the dates, and whose start is known.

    A season is named by the year in which it ends.
    """
    for year in dates.year.unique():
        spans = {f"{name} {year}": months for name, months in (seasons or NORTH).items()}
        for label, (start, end) in [*sorted(spans.items(), key=_end), (str(year), (1, 12))]:
            first = pd.Timestamp(year - (start > end), start, 1)
            last = pd.Timestamp(year, end, 1) + pd.offsets.MonthEnd()
            known = before.loc[first:]
            filled = known.index[~known["real"]].normalize().nunique()
            whole = known["load"].notna().all() and filled <= MOST_FILLED
            if whole and dates[0].normalize() <= last <= dates[-1]:
                columns = slice(*dates.searchsorted([first, last + DAY]))
                yield Stretch(label, first, last, known, columns)


def _end(span: tuple[str, tuple[int, int]]) -> int:
    return span[1][1]


def period_table(
    dates: pd.DatetimeIndex, paths: Floats, before: pd.DataFrame, quantity: str, seasons: Seasons
) -> pd.DataFrame:
    """Return `forecast_periods.csv`. A series of daily peaks has no total."""
    ways = {"total": STATISTICS[quantity], "peak": "max", "minimum": "min"}
    rows, samples = [], []
    for stretch in stretches(dates, before, seasons):
        loads, real = stretch.loads(paths), stretch.before["real"]
        known = int(real.groupby(real.index.normalize()).all().sum())
        for target, way in ways.items():
            if target == "peak" or way != "max":
                rows.append([stretch.label, target, known, stretch.first, stretch.last])
                samples.append(getattr(loads, way)(axis=1))
    keys = pd.DataFrame(rows, columns=["period", "target", "known_days", "first", "last"])
    found = distribution(np.reshape(samples, (len(rows), len(paths))))
    return pd.DataFrame({**keys, **found})[COLUMNS]
