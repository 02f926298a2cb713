"""Work out a file's clock changes from its days of 23 and 25 hours."""

import zoneinfo

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.data.steps import day_lengths, hour_lengths, localize

# One zone for each common rule. Only the dates and hours of the changes matter.
RULES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Santiago", "America/Sao_Paulo", "America/Mexico_City"),
    *("Asia/Jerusalem", "Africa/Cairo", "Africa/Casablanca"),
)


def hours_a_day(rows: pd.DataFrame) -> pd.Series:
    """Return how many hours of rows each day has. Exact copies of a row count once."""
    rows = rows[~rows.reset_index().duplicated().to_numpy()]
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


def zone_of_dates(utc: pd.DatetimeIndex, days: pd.DatetimeIndex) -> str | None:
    """A zone in which UTC stamps fall on the local dates beside them."""
    turns = np.flatnonzero(days[1:] != days[:-1])[:800]
    rows = np.concatenate([turns, turns + 1])
    stamps = utc[rows].tz_localize("UTC")
    for zone in ("UTC", *RULES, *sorted(zoneinfo.available_timezones())):
        if (stamps.tz_convert(zone).tz_localize(None).normalize() == days[rows]).all():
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
