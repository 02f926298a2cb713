"""Between a run of wall-clock hours and its days."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.data.series import Drivers, Floats, Ints
from nax_sweep.data.sharing import shared


def day_starts(dates: pd.DatetimeIndex) -> Ints:
    """Return the position of each day's first hour."""
    return np.flatnonzero(np.diff(day_of_each(dates), prepend=-1))


@shared(16)
def day_of_each(dates: pd.DatetimeIndex) -> Ints:
    """Return which of the run's days each hour is in, counted from 0."""
    return np.cumsum(~dates.normalize().duplicated()) - 1


def daily_means(values: Floats, dates: pd.DatetimeIndex) -> Floats:
    """Return the mean of each day, for values of (paths, hours, ...)."""
    if len(starts := day_starts(dates)) == len(dates):
        return values
    counts = np.diff(starts, append=len(dates)).astype(values.dtype)
    return np.add.reduceat(values, starts, axis=1) / counts.reshape(-1, *[1] * (values.ndim - 2))


def as_days(drivers: Drivers) -> Drivers:
    """Return hourly drivers by the day, with the mean weather of each path."""
    starts = day_starts(drivers.dates)
    return replace(
        drivers,
        dates=drivers.dates[starts].normalize(),
        weather=daily_means(drivers.weather, drivers.dates),
        holiday=drivers.holiday[starts],
        timezone=None,  # a mean over hours does not depend on how many there are
    )
