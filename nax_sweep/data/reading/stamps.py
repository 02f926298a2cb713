"""Turn date and time cells into the local wall-clock time at which each row starts."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nax_sweep.data.reading import clock
from nax_sweep.data.reading.days import parse_days
from nax_sweep.data.reading.layout import END_WORDS, UTC_WORDS, When
from nax_sweep.data.reading.spellings import STAMP, TIME
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.series import Floats
from nax_sweep.data.settings import DataSettings
from nax_sweep.data.weather import plain
from nax_sweep.errors import InputError

DAY_MINUTES = 1440
OFFSET = r"^\s*(?:Z|UTC|GMT|(?:UTC|GMT)?\s?([+-])(\d\d):?(\d\d)?)$"


@dataclass(frozen=True)
class Stamps:
    """When each row of a table starts, on the local clock."""

    start: pd.DatetimeIndex
    minutes: Floats  # how long each row lasts
    timezone: str | None
    remark: str  # for the user


def parse_stamps(table: Table, when: When, settings: DataSettings) -> Stamps:
    """Return the stamps in a table's date and time columns."""
    parts = split_stamps(table.cells[when.date])
    days = parse_days(table, when.date, parts["day"], settings.dayfirst)
    column = when.time or when.date
    texts = table.cells[when.time] if when.time else parts["clock"].replace("", "0:00")
    minutes, numbered, interval = _parse_times(table, column, texts)
    if numbered:
        return _from_numbers(table, column, days, minutes / 60, interval, settings)
    offsets = _offsets(parts["rest"])
    interval |= offsets is None and bool(parts["rest"].head(9).str.contains(r"\d:\d").any())
    stamps = days + pd.to_timedelta(minutes, unit="min")
    timezone, remark = settings.timezone, "in local time"
    headed = bool(re.search(UTC_WORDS, plain(f"{when.date} {column}")))
    utc = (offsets == 0).all() if offsets is not None else headed
    midnights = not minutes.any()
    absolute = stamps if offsets is None else stamps - pd.to_timedelta(offsets, unit="min")
    if (utc if settings.utc is None else settings.utc) and not midnights:
        timezone = timezone or _zone_of_local_dates(table, when, absolute, settings)
        if timezone is None:
            raise InputError(
                f"{table.name}: {when.date!r} is in UTC, and a day of load runs from local "
                "midnight. Set data.timezone, such as Europe/Paris, or UTC to keep these days."
            )
    elif offsets is None or midnights:
        absolute = None
    elif timezone is None and when.local_date is not None:
        timezone = _zone_of_local_dates(table, when, absolute, settings)
    lengths = _row_lengths(table.name, stamps if absolute is None else absolute)
    if absolute is not None and timezone is not None:
        stamps = absolute.tz_localize("UTC").tz_convert(timezone).tz_localize(None)
        remark = f"converted to {timezone}"
    if (lengths == DAY_MINUTES).all():
        return Stamps((stamps if when.time is None else days).normalize(), lengths, timezone, "")
    if _marks_ends(settings, column, stamps, minutes, lengths, interval):
        length = pd.to_timedelta(lengths, unit="min")
        if absolute is not None and timezone is not None:
            stamps = (absolute - length).tz_localize("UTC").tz_convert(timezone).tz_localize(None)
        else:
            stamps -= length
        remark += ", each marking the end of its row"
    return Stamps(stamps, lengths, timezone, remark)


def split_stamps(cells: pd.Series) -> pd.DataFrame:
    """Return each cell's text in three columns: `day`, `clock` and the `rest`."""
    parts = pc.extract_regex(pa.array(cells.str.replace("[\n\xa0\u202f]", " ", regex=True)), STAMP)
    fields = {name: pc.struct_field(parts, name).to_pandas() for name in ("day", "clock", "rest")}
    return pd.DataFrame(fields).set_axis(cells.index)


def _parse_times(table: Table, column: str, texts: pd.Series) -> tuple[Floats, bool, bool]:
    """Minutes after midnight; whether the cells are bare numbers; whether they are intervals."""
    codes, spellings = pd.factorize(texts)
    found = [TIME.fullmatch(text) for text in spellings]
    minutes = []
    for code, match in enumerate(found):
        if match is None or (match[2] and (int(match[1]) > 25 or int(match[2]) > 59)):
            raise table.error(texts.index[np.argmax(codes == code)], column, "is not a time")
        hour = int(match[1]) if not match[3] else int(match[1]) % 12 + 12 * (match[3] in "pP")
        minutes.append(60.0 * hour + int(match[2] or 0))
    numbered = not any(match and (match[2] or match[3]) for match in found)
    return np.array(minutes)[codes], numbered, any(match and match[4] for match in found)


def _offsets(rests: pd.Series) -> Floats | None:
    """Minutes ahead of UTC, if every stamp states them. `00:00-01:00` is an interval instead."""
    codes, spellings = pd.factorize(rests)
    found = [match for text in spellings[:5] if (match := re.match(OFFSET, text))]
    if len(found) != len(spellings) or len(found) > 4:
        return None
    signed = [(-1 if m[1] == "-" else 1) * (60 * int(m[2] or 0) + int(m[3] or 0)) for m in found]
    return np.array(signed, float)[codes]


def _zone_of_local_dates(
    table: Table, when: When, utc: pd.DatetimeIndex, settings: DataSettings
) -> str | None:
    if when.local_date is None:
        return None
    texts = split_stamps(table.cells[when.local_date])["day"]
    return clock.zone_of_dates(utc, parse_days(table, when.local_date, texts, settings.dayfirst))


def _row_lengths(file: str, stamps: pd.DatetimeIndex) -> Floats:
    """The step around each row. It may change for good, as when a market moves to 15 minutes."""
    ordered = stamps.unique().sort_values()
    gaps = pd.Series(np.diff(ordered) / np.timedelta64(1, "m"), ordered[:-1])
    usual = gaps.mode().iloc[0] if len(gaps) else DAY_MINUTES
    if 23 * 60 <= usual <= 25 * 60:
        return np.full(len(stamps), float(DAY_MINUTES))
    if usual < 1 or DAY_MINUTES % usual:
        step = f"{usual / DAY_MINUTES:g} days" if usual > DAY_MINUTES else f"{usual:g} minutes"
        raise InputError(f"{file} has a row every {step}. Give a step from 5 minutes to a day.")
    days = stamps.normalize()
    by_day = gaps.groupby(gaps.index.normalize()).median()
    by_day = by_day.where((DAY_MINUTES % by_day == 0) & (by_day < DAY_MINUTES))
    by_day = by_day.rolling(15, center=True, min_periods=1).quantile(0.5, interpolation="lower")
    return by_day.reindex(days).fillna(usual).to_numpy()


def _marks_ends(
    settings: DataSettings,
    column: str,
    stamps: pd.DatetimeIndex,
    minutes: Floats,
    lengths: Floats,
    interval: bool,
) -> bool:
    if settings.stamps != "auto" or interval:
        return settings.stamps == "end"
    first, last = stamps.min(), stamps.max()
    late = (first - first.normalize()).total_seconds() == 60 * lengths[stamps.argmin()]
    headed = re.search(END_WORDS, plain(column))
    return bool(headed or minutes.max() >= DAY_MINUTES or (late and last == last.normalize()))


def _from_numbers(
    table: Table,
    column: str,
    days: pd.DatetimeIndex,
    numbers: Floats,
    interval: bool,
    settings: DataSettings,
) -> Stamps:
    """Hours or settlement periods, counted from 0 or from 1 within each day."""
    first = 0 if numbers.min() == 0 or interval else 1
    per_day = pd.Series(numbers + 1 - first).groupby(days).max()
    counts = np.array([24, 48, 96, 144, 288])
    nearest = counts[np.abs(np.log(per_day.to_numpy()[:, None] / counts)).argmin(axis=1)]
    usual = pd.Series(nearest, per_day.index).rolling(15, center=True, min_periods=1)
    count = usual.quantile(0.5, interpolation="higher").reindex(days).to_numpy()
    if (beyond := numbers - first >= count * 25 / 24).any() or per_day.max() < 23:
        problem = "is not an hour or a period of a day of 24, 48, 96, 144 or 288"
        raise table.error(table.cells.index[beyond.argmax()], column, problem)
    lengths = DAY_MINUTES / count
    elapsed = pd.to_timedelta((numbers - first) * lengths, unit="min")
    hours = pd.Series(lengths / 60).groupby(days).sum()
    naive = days + elapsed
    timezone = settings.timezone or clock.zone_of_day_lengths(hours, naive[naive.duplicated()])
    start = clock.wall_time(days, elapsed, lengths, timezone)
    if (late := start.normalize() != days).any():
        problem = "is past the end of its day"
        remedy = "If the clock changed that day, set data.timezone."
        raise table.error(table.cells.index[late.argmax()], column, problem, remedy)
    return Stamps(start, lengths, timezone, f"numbered from {first} each day")
