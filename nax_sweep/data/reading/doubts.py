"""Say where the rows themselves disagree with the clock that they were read by."""

import numpy as np
import pandas as pd

from nax_sweep.data.reading import clock
from nax_sweep.data.steps import day_lengths, localize
from nax_sweep.messages.facts import Fact

NIGHT, AFTERNOON = range(7), range(10, 20)  # hours in which load is lowest, and air warmest
LEAST_SWING = 0.1  # of load within a day, as a share of its mean
LEAST_WARMING = 1.5  # degrees within a day


def about_load(rows: pd.DataFrame, timezone: str | None) -> list[str]:
    """Return any doubt that stamps which state no zone are in local time."""
    if (profile := _profile(rows, "load")) is None:
        return []
    lowest, zone = int(profile.argmin()), "" if timezone else Fact(" and `data.timezone`")
    remedy = Fact(
        "If the stamps are in UTC, set `data.utc=true`{}, with `data.stamps=end` if each marks the "
        "end of its row. If they are local, set `data.utc=false`.",
        zone,
    )
    # Rooftop solar can make noon lower than the night, which is then still a dip of its own.
    dips = np.flatnonzero((profile <= np.roll(profile, 1)) & (profile <= np.roll(profile, -1)))
    if np.ptp(profile) > LEAST_SWING * abs(profile.mean()) and not set(dips) & set(NIGHT):
        if timezone is None or any(_local(int(dip), rows, timezone) in NIGHT for dip in dips):
            text = "Load is lowest at {:02d}:00 by its stamps, not at night. {}"
            return [Fact(text, lowest, remedy, kind="doubt")]
    hours = clock.hours_a_day(rows)
    if timezone is None or clock.follows(hours, timezone):
        return []
    if (other := clock.zone_of_day_lengths(hours, rows.index[rows.index.duplicated()])) is not None:
        text = "The days of 23 and 25 hours are those of {}, not of {}. Check `data.timezone`."
        return [Fact(text, other, timezone, kind="doubt")]
    changed = day_lengths(hours.index, timezone) != 24
    if changed.any() and (hours[changed] == 24).all():
        text = "The stamps ignore the clock changes of {}. {}"
        return [Fact(text, timezone, remedy, kind="doubt")]
    return []


def about_temperature(rows: pd.DataFrame, column: str) -> list[str]:
    """Return any doubt that a weather file which states no zone is in local time."""
    profile = _profile(rows, column)
    if profile is None or np.ptp(profile) < LEAST_WARMING or profile.argmax() in AFTERNOON:
        return []
    text = (
        "{!r} is highest at {:02d}:00 by its stamps, not in the afternoon. If they are in UTC, set "
        "`data.weather_utc=true`; if in another zone, `data.weather_stamp_zone`. If they are "
        "local, set `data.weather_utc=false`."
    )
    return [Fact(text, column, profile.argmax(), kind="doubt")]


def _profile(rows: pd.DataFrame, column: str) -> np.ndarray | None:
    """The mean of each hour of the day, a little smoothed, if the rows have most hours."""
    means = rows[column].groupby(rows.index.hour).mean().dropna()
    if len(means) < 8 or len(rows) < 2 * len(means):
        return None
    hourly = np.interp(range(24), means.index, means, period=24)
    return np.asarray(np.roll(hourly, 1) + 2 * hourly + np.roll(hourly, -1)) / 4


def _local(hour: int, rows: pd.DataFrame, timezone: str) -> int:
    offset = localize(rows.index[:1], timezone)[0].utcoffset()
    return int(hour + offset.total_seconds() / 3600) % 24
