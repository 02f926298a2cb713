"""What is known at each midnight, or some hours after it, when an hourly forecast starts."""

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

    starts: pd.DatetimeIndex  # midnights
    load: Floats  # (origins, PAST), with gaps filled from the same row
    known: NDArray[np.bool_]  # which of those were measured
    drivers: Drivers  # every hour from the first origin's past to the last one's horizon, or on
    today: Floats | None = None  # (origins, hours): for a later start, the load since midnight

    @property
    def gone(self) -> int:
        """The hour of the day at which the forecasts start."""
        return 0 if self.today is None else self.today.shape[1]

    @property
    def hours(self) -> pd.DatetimeIndex:
        """The forecast hours of all origins, one after another."""
        offsets = (self.gone + np.arange(HORIZON)) * HOUR.to_numpy()
        return pd.DatetimeIndex((self.starts.to_numpy()[:, None] + offsets).ravel())

    def with_load(self, load: Floats) -> "Origins":
        """Return the origins with other load. What has no log is filled in, like a gap."""
        if (usable := load > 0).all():
            return replace(self, load=load)
        level = float(load[usable].mean()) if usable.any() else 1.0
        filled = _fill(np.where(usable, load, np.nan), level)
        return replace(self, load=filled, known=self.known & usable)

    def first(self) -> "Origins":
        """Return the first origin alone. Its last day must still see a holiday that follows."""
        today = None if self.today is None else self.today[:1]
        return Origins(self.starts[:1], self.load[:1], self.known[:1], self.drivers, today)

    def next_midnight(self, day: Floats) -> "Origins":
        """Return origins within a day at the next midnight, had that day been as given."""
        known = np.hstack([self.known[:, 24:], np.ones(day.shape, bool)])
        load, drivers = np.hstack([self.load[:, 24:], day]), self.drivers.take(slice(24, None))
        return Origins(self.starts + DAY, load, known, drivers)

    def windows(self, values: NDArray[Any]) -> NDArray[Any]:
        """Cut values for the drivers' hours into (origins, PAST + HORIZON, ...)."""
        each = sliding_window_view(values, PAST + HORIZON, axis=0)[::24]
        return np.moveaxis(each[: len(self.starts)], -1, 1)


@functools.lru_cache(maxsize=2)
def origins_in(series: Series, first: Date, last: Date, hour: int = 0) -> tuple[Origins, Floats]:
    """That hour of each day from `first` to `last`, and apart from them the load that followed.

    Nothing after `last` is used: there the load is NaN, and the last day's weather repeats.
    """
    starts, reach = pd.date_range(first, last), HORIZON + 24 * (hour > 0)
    hours = pd.date_range(starts[0] - PAST * HOUR, starts[-1] + (reach - 1) * HOUR, freq="h")
    part = series.between(hours[0], last)
    load = pd.Series(part.load, part.dates).reindex(hours).to_numpy()
    weather = pd.DataFrame(part.drivers.weather[0], part.dates).reindex(hours)
    weather = interpolate(weather.groupby(hours.hour).ffill().to_numpy(float))
    days = hours[::24]
    loads = sliding_window_view(load, PAST + reach)[::24]
    earlier = series.load[series.dates < starts[0]]
    level = np.nanmean(earlier) if np.isfinite(earlier).any() else np.nan
    holiday = holidays_for(series, days).repeat(24)
    drivers = replace(series.drivers, dates=hours, weather=weather[None], holiday=holiday)
    past = loads[:, :PAST]
    today, ahead = np.split(loads[:, PAST:].copy(), [hour], axis=1)
    known = _fill(past, float(level)), np.isfinite(past)
    return Origins(starts, *known, drivers, today if hour else None), ahead[:, :HORIZON]


def _fill(load: Floats, level: float) -> Floats:
    """Bridge a lone missing hour; take longer gaps from a week earlier, else from the row."""
    load = load.copy()
    between = (load[:, :-2] + load[:, 2:]) / 2
    load[:, 1:-1] = np.where(np.isnan(load[:, 1:-1]), between, load[:, 1:-1])
    for start in range(168, PAST, 168):
        week = load[:, start : start + 168]
        week[:] = np.where(np.isnan(week), load[:, start - 168 : start], week)
    return np.nan_to_num(interpolate(load.T).T, nan=level)
