"""Months, peaks, blocks and the duration curve: sums and maxima over sample paths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.calendar import nerc_holidays
from nax_sweep.data.series import STATISTICS, Drivers, Floats, Ints
from nax_sweep.data.sharing import shared
from nax_sweep.models.forecast import PERCENTILES, Columnar, with_quantiles

SHARES = (0, 0.1, 0.5, 1, 2, 5, *range(10, 100, 5), 98, 99, 100)  # per cent of the hours
DURATION_SHARES = (1, 10, 50, 90)  # those that are backtested


@dataclass(frozen=True)
class Samples:
    """A table before its quantiles are taken: the keys of its rows, and each row in each path."""

    keys: dict[str, Any]
    values: Floats  # (rows, paths)

    @property
    def table(self) -> Columnar:
        """The keys, and the columns `point`, `mean` and `q01` … `q99`."""
        return with_quantiles(
            self.keys, self.values.mean(axis=1, dtype=float), self.at(PERCENTILES)
        )

    def where(self, key: str, value: object) -> "Samples":
        """Return the rows that have this value."""
        rows = np.asarray(self.keys[key]) == value
        keys = {name: np.asarray(values)[rows] for name, values in self.keys.items()}
        return Samples(keys, self.values[rows])

    def at(self, levels: ArrayLike) -> Floats:
        """Return each row's quantiles, as `np.quantile` does, which is slow for so many."""
        ordered = np.sort(self.values, axis=1).astype(float)
        places = np.asarray(levels) * (ordered.shape[1] - 1)
        low, high = ordered[:, places.astype(int)], ordered[:, np.ceil(places).astype(int)]
        return np.where(np.isnan(ordered[:, -1:]), np.nan, low + (high - low) * (places % 1))


Sampled = dict[str, Samples]  # by the name of the table


def period_tables(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> Sampled:
    """Return the `months`, the `total` and the `peak` of sample paths."""
    return {
        "months": monthly(dates, paths, quantity),
        "total": total(dates, paths, quantity),
        "peak": peak(dates, paths),
    }


def over(paths: Floats, way: str) -> Floats:
    """Return each path's `sum`, `mean`, `max` or `min`."""
    # Single precision is good to seven digits over a month of days.
    exactly = {"dtype": float} if way in ("sum", "mean") and paths.shape[1] > 31 else {}
    return np.asarray(getattr(paths, way)(axis=1, **exactly), float)


@shared(8)
def _months_of(dates: pd.DatetimeIndex) -> tuple[Ints, list[str], Ints]:
    """The position of each month's first date, its name, and how many of its days there are."""
    starts = np.flatnonzero(~dates.to_period("M").duplicated())
    days = np.add.reduceat(~dates.normalize().duplicated(), starts, dtype=int)
    return starts, dates[starts].strftime("%Y-%m").tolist(), days


def monthly(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> Samples:
    """Energy adds up over a month. Daily peaks give the month's peak, and means its mean."""
    way, (starts, names, days) = STATISTICS[quantity], _months_of(dates)
    values = np.array([over(month, way) for month in np.split(paths, starts[1:], axis=1)])
    return Samples({"month": names, "days": days, "statistic": way}, values)


def total(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> Samples:
    """Return one row for all the dates, which are combined as in `monthly`."""
    way, days = STATISTICS[quantity], int(_months_of(dates)[2].sum())
    keys = {"first": dates[:1], "last": dates[-1:], "days": days, "statistic": way}
    return Samples(keys, over(paths, way)[None])


def peak(dates: pd.DatetimeIndex, paths: Floats) -> Samples:
    """The load of the highest day or hour, and the month in which it most often falls."""
    starts, names, _ = _months_of(dates)
    months = np.array([over(month, "max") for month in np.split(paths, starts[1:], axis=1)])
    shares = np.bincount(months.argmax(axis=0)) / len(paths)
    keys = {"first": dates[:1], "last": dates[-1:], "likeliest_month": names[shares.argmax()]}
    return Samples(keys | {"month_probability": shares.max()}, months.max(axis=0)[None])


def blocks(drivers: Drivers, paths: Floats, settings: ForecastSettings) -> Samples:
    """Return each month's energy in the peak and the off-peak block."""
    dates, (first, end) = drivers.dates, settings.peak_hours
    days = {"working": ~drivers.resting, "weekdays": dates.day_of_week < 5, "all": True}
    days["nerc"] = days["weekdays"] & ~nerc_holidays(dates)
    peak = days[settings.peak_days] & (dates.hour >= first) & (dates.hour < end)
    starts, names, _ = _months_of(dates)
    keys, values = [], []
    for month, hours in zip(names, np.split(np.arange(len(dates)), starts[1:]), strict=True):
        for name, rows in (("peak", hours[peak[hours]]), ("off-peak", hours[~peak[hours]])):
            if len(rows):
                keys.append((month, name, len(rows)))
                values.append(over(paths[:, rows], "sum"))
    columns = map(list, zip(*keys, strict=True))
    return Samples(dict(zip(("month", "block", "hours"), columns, strict=True)), np.array(values))


def duration(paths: Floats) -> Samples:
    """The load that is exceeded in each share of the hours."""
    places = np.round(np.array(SHARES) / 100 * (paths.shape[1] - 1)).astype(int)
    loads = np.sort(paths, axis=1)[:, ::-1][:, places]
    return Samples({"exceeded_percent": np.array(SHARES, float), "exceeded_hours": places}, loads.T)
