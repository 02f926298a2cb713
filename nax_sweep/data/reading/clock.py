"""Work out a file's clock changes from its days of 23 and 25 hours."""

import numpy as np
import pandas as pd

from nax_sweep.config.timezones import zone_named, zone_names
from nax_sweep.data.series import Floats, Ints
from nax_sweep.data.steps import day_lengths, hour_lengths, localize

# One zone for each common rule. Only the dates and hours of the changes matter.
RULES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Santiago", "America/Sao_Paulo", "America/Mexico_City"),
    *("Asia/Jerusalem", "Africa/Cairo", "Africa/Casablanca"),
)


def hours_a_day(rows: pd.DataFrame, timezone: str | None = None) -> pd.Series:
    """Return how many hours of rows each day has.

    Exact copies of a row count once, but for a second row in the hour that the zone repeats.
    """
    copies = np.flatnonzero(rows.reset_index().duplicated())
    if timezone and len(copies):
        second = rows.groupby(level=0).cumcount().to_numpy()[copies] == 1
        repeated = hour_lengths(rows.index[copies].floor("h"), timezone) == 2
        copies = copies[~(second & repeated & (len(copies) < len(rows) / 4))]
    rows = rows.iloc[np.delete(np.arange(len(rows)), copies)]
    return (rows["minutes"] / 60).groupby(rows.index.normalize()).sum().round(6)


def follows(hours: pd.Series, timezone: str) -> bool:
    """Whether days with these hours of rows are mostly short and long where the zone's are."""
    lengths = day_lengths(hours.index, timezone)
    changed = lengths != 24
    return bool(changed.any() and np.isclose(hours, lengths)[changed].mean() >= 0.5)


def zone_of_day_lengths(hours: pd.Series, repeated: pd.DatetimeIndex) -> str | None:
    """Return a zone that fits each day's hours of rows and the stamps that repeat, if any."""
    if (hours.iloc[1:-1] == 24).all():
        return None

    def fit(zone: str) -> tuple[int, int]:
        twice = (hour_lengths(repeated.floor("h"), zone) == 2).sum()
        return np.isclose(hours, day_lengths(hours.index, zone)).sum(), twice

    return max((zone for zone in RULES if follows(hours, zone)), key=fit, default=None)


def zone_of_offsets(utc: pd.DatetimeIndex, seconds: Ints) -> str | None:
    """Return a zone whose clock is so far ahead of UTC at these moments, if any is."""
    turns = np.flatnonzero(np.diff(seconds))[:200]
    rows = np.r_[0, turns, turns + 1]
    local = utc[rows] + pd.to_timedelta(seconds[rows], unit="s")
    for zone in (*RULES, *sorted(zone_names())):
        if (
            utc[rows].tz_localize("UTC").tz_convert(zone_named(zone)).tz_localize(None) == local
        ).all():
            return zone
    return None


def zone_of_dates(utc: pd.DatetimeIndex, days: pd.DatetimeIndex) -> str | None:
    """A zone in which UTC stamps fall on the local dates beside them."""
    turns = np.flatnonzero(days[1:] != days[:-1])[:800]
    rows = np.concatenate([turns, turns + 1])
    stamps = utc[rows].tz_localize("UTC")
    for zone in ("UTC", *RULES, *sorted(zone_names())):
        if (stamps.tz_convert(zone_named(zone)).tz_localize(None).normalize() == days[rows]).all():
            return zone
    return None


def wall_time(
    days: pd.DatetimeIndex, elapsed: pd.TimedeltaIndex, minutes: Floats, timezone: str | None
) -> pd.DatetimeIndex:
    """Numbered periods count real time from midnight, where they fill the day exactly."""
    naive = days + elapsed
    if timezone is None:
        return naive
    end = pd.Series(elapsed.total_seconds() / 60 + minutes).groupby(days).transform("max")
    real = np.isclose(end.to_numpy() / 60, day_lengths(days, timezone))
    return naive.where(~real, (localize(days, timezone) + elapsed).tz_localize(None))
