"""What is known at each midnight from which an hourly forecast starts."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nax_sweep.data.calendar import holidays_for
from nax_sweep.data.series import Date, Drivers, Floats, Series, interpolate
from nax_sweep.data.steps import DAY, HOUR

HORIZON = 168
PAST = 28 * 24


@dataclass(frozen=True, eq=False)
class Origins:
    """A row for each origin. The load in a row ends where its forecast starts."""

    starts: pd.DatetimeIndex
    load: Floats  # (origins, PAST), with gaps filled from the same row
    known: NDArray[np.bool_]  # which of those were measured
    drivers: Drivers  # every hour from the first origin's past to the last one's horizon

    @property
    def hours(self) -> pd.DatetimeIndex:
        """The forecast hours of all origins, one after another."""
        offsets = np.arange(HORIZON) * HOUR.to_numpy()
        return pd.DatetimeIndex((self.starts.to_numpy()[:, None] + offsets).ravel())

    def with_load(self, load: Floats) -> "Origins":
        """Return the origins with other load. What has no log is filled in, like a gap."""
        if (usable := load > 0).all():
            return replace(self, load=load)
        level = float(load[usable].mean()) if usable.any() else 1.0
        filled = _fill(np.where(usable, load, np.nan), level)
        return replace(self, load=filled, known=self.known & usable)

    def windows(self, values: NDArray[Any]) -> NDArray[Any]:
        """Cut values for the drivers' hours into (origins, PAST + HORIZON, ...)."""
        return np.moveaxis(sliding_window_view(values, PAST + HORIZON, axis=0)[::24], -1, 1)


@functools.lru_cache(maxsize=2)
def origins_in(series: Series, first: Date, last: Date) -> tuple[Origins, Floats]:
    """Every midnight from `first` to `last`, and apart from them the load that followed.

    Nothing after `last` is used: there the load is NaN, and the last day's weather repeats.
    """
    starts = pd.date_range(first, last)
    hours = pd.date_range(starts[0] - PAST * HOUR, starts[-1] + (HORIZON - 1) * HOUR, freq="h")
    part = series.between(hours[0], last)
    load = pd.Series(part.load, part.dates).reindex(hours).to_numpy()
    weather = pd.DataFrame(part.drivers.weather[0], part.dates).reindex(hours)
    weather = interpolate(weather.groupby(hours.hour).ffill().to_numpy(float))
    days = pd.date_range(hours[0], starts[-1] + 6 * DAY)
    loads = sliding_window_view(load, PAST + HORIZON)[::24]
    earlier = series.load[series.dates < starts[0]]
    level = np.nanmean(earlier) if np.isfinite(earlier).any() else np.nan
    holiday = holidays_for(series, days).repeat(24)
    drivers = replace(series.drivers, dates=hours, weather=weather[None], holiday=holiday)
    past = loads[:, :PAST]
    origins = Origins(starts, _fill(past, float(level)), np.isfinite(past), drivers)
    return origins, loads[:, PAST:].copy()


def _fill(load: Floats, level: float) -> Floats:
    """Bridge a lone missing hour; take longer gaps from a week earlier, else from the row."""
    load = load.copy()
    between = (load[:, :-2] + load[:, 2:]) / 2
    load[:, 1:-1] = np.where(np.isnan(load[:, 1:-1]), between, load[:, 1:-1])
    for start in range(168, PAST, 168):
        week = load[:, start : start + 168]
        week[:] = np.where(np.isnan(week), load[:, start - 168 : start], week)
    return np.nan_to_num(interpolate(load.T).T, nan=level)
