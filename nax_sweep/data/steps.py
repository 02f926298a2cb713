"""The two steps by which load is held. Each horizon has one of them."""

from enum import StrEnum
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nax_sweep.config.timezones import zone_named
from nax_sweep.data.sharing import shared

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


class Step(StrEnum):
    """A day, or an hour of the wall clock. It equals its name."""

    DAY = "day"
    HOUR = "hour"

    def __init__(self, name: str) -> None:
        daily = name == "day"
        self.length, self.freq = (DAY, "D") if daily else (HOUR, "h")
        self.per_day = DAY // self.length
        self.stamp = "%Y-%m-%d" if daily else "%Y-%m-%d %H:%M"
        self.keeps_leap_day = not daily  # the papers' years have 365 days
        self.screened = daily  # whether outliers and shifts are taken out of a model's history

    def __repr__(self) -> str:
        return repr(self.value)

    @classmethod
    def of(cls, dates: pd.DatetimeIndex) -> Self:
        """Return the step of a run of dates."""
        hours = dates.to_numpy("datetime64[h]").view(np.int64)
        return cls("hour" if (hours % 24).any() else "day")

    def counts(self, dates: pd.DatetimeIndex, timezone: str | None) -> NDArray[np.integer[Any]]:
        """Return how often each date really comes: the clock skips one hour, and repeats one."""
        lengths = hour_lengths(dates, timezone if self.per_day > 1 else None)
        return np.asarray(lengths.round(), int)


@shared(16)
def day_lengths(days: pd.DatetimeIndex, timezone: str | None) -> NDArray[np.floating[Any]]:
    """Hours in each day: 23 or 25 where the clock changes."""
    return _lengths(days, DAY, timezone)


@shared(16)
def hour_lengths(hours: pd.DatetimeIndex, timezone: str | None) -> NDArray[np.floating[Any]]:
    """Real hours in each wall-clock hour: 0 where the clock skips it, 2 where it repeats it."""
    return _lengths(hours, HOUR, timezone)


def _lengths(starts: pd.DatetimeIndex, length: pd.Timedelta, timezone: str | None) -> Any:
    if timezone is None:
        return np.full(len(starts), length / HOUR)
    start, end = (localize(marks, timezone).tz_convert(None) for marks in (starts, starts + length))
    return (end - start).total_seconds().to_numpy() / 3600


def localize(stamps: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    """The first moment at which the wall clock shows each stamp, or has passed it."""
    first = np.ones(len(stamps), bool)
    return stamps.tz_localize(zone_named(timezone), ambiguous=first, nonexistent="shift_forward")
