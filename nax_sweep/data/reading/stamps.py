"""Turn date and time cells into the local wall-clock time at which each row starts."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nax_sweep.config.data import DataSettings
from nax_sweep.config.timezones import zone_named
from nax_sweep.data.reading import clock
from nax_sweep.data.reading.days import parse_days
from nax_sweep.data.reading.layout import END_WORDS, ROWS_A_DAY, UTC_WORDS, When
from nax_sweep.data.reading.spellings import STAMP, TIME
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.reading.zones import Declared, offsets_in
from nax_sweep.data.series import Floats, Ints
from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

DAY_MINUTES = 1440
# A spreadsheet holds 24:00 as its first day.
EXCELS_24 = (
    r"(1900-01-01|1899-12-31|1904-01-02|0?1[./]0?1[./]1900|1 days?,?)"
    r"( 0?0:00(:00)?| 12:00(:00)? AM)?"
)


@dataclass(frozen=True)
class Stamps:
    """When each row of a table starts, on the local clock."""

    start: pd.DatetimeIndex
    minutes: Floats  # how long each row lasts
    timezone: str | None
    remark: str  # for the user
    unmarked: bool = False  # whether they were taken as local for want of any other sign


def parse_stamps(table: Table, when: When, groups: Ints, settings: DataSettings) -> Stamps:
    """Return the stamps in a table's date and time columns. `groups` numbers each row's series."""
    parts = split_stamps(table.cells[when.date])
    days = parse_days(table, when.date, parts["day"], settings.dayfirst)
    column = when.time or when.date
    texts = table.cells[when.time] if when.time else parts["clock"].replace("", "0:00")
    minutes, numbered, interval = _parse_times(table, column, texts)
    offsets = None if when.time else offsets_in(parts["rest"])
    interval |= offsets is None and bool(parts["rest"].head(9).str.contains(r"\d:\d").any())
    declared = _clock_of(table, f"{when.date} {column}", offsets, settings)
    if numbered and declared is None:
        return _from_numbers(table, column, days, minutes / 60, groups, interval, settings)
    if numbered:
        steady = settings.model_copy(update={"timezone": "UTC"})
        counted = _from_numbers(table, column, days, minutes / 60, groups, interval, steady)
        stamps, lengths, ends = counted.start, counted.minutes, False
    else:
        stamps = days + pd.to_timedelta((60 * minutes).round(), unit="s")
    if not minutes.any():
        offsets = declared = None  # a day is a day in any zone
    elif offsets is None and declared is not None:
        offsets = declared.offsets(stamps, groups)
    absolute = stamps if offsets is None else stamps - pd.to_timedelta(offsets, unit="min")
    timezone = _local_zone(table, when, absolute, declared, offsets is not None, settings)
    if not numbered:
        lengths = _lengths_by_series(table.name, absolute, groups, settings.interval)
        ends = _marks_ends(settings, column, stamps, minutes, lengths, interval)
    converted = offsets is not None and timezone is not None
    if (lengths == DAY_MINUTES).all():
        stamps = _on_clock(absolute, timezone) if converted else stamps
        return Stamps((stamps if when.time is None else days).normalize(), lengths, timezone, "")
    start = absolute - pd.to_timedelta(lengths * ends, unit="min")
    if converted:
        start = _on_clock(start, timezone)
    elif offsets is not None:
        # A row that ends as the clock changes starts under the offset of the row before it.
        known = pd.Series(offsets, absolute).groupby(level=0).first().reindex(start).to_numpy()
        start += pd.to_timedelta(np.where(np.isnan(known), offsets, known), unit="min")
    source = f"from {declared} " if declared else ""
    remark = f"converted {source}to {timezone}" if converted else "in local time"
    remark += ", each marking the end of its row" if ends else ""
    return Stamps(start, lengths, timezone, remark, offsets is None and settings.utc is None)


def _clock_of(
    table: Table, header: str, offsets: Floats | None, settings: DataSettings
) -> Declared | None:
    """The zone that the user or the file says the stamps are in, if either does."""
    if settings.stamp_zone is not None:
        return Declared(settings.stamp_zone)
    if settings.utc is not None:
        return Declared() if settings.utc else None
    if offsets is not None:
        return Declared() if not offsets.any() else None
    return Declared() if re.search(UTC_WORDS, plain(header)) else table.declared


def _local_zone(
    table: Table,
    when: When,
    absolute: pd.DatetimeIndex,
    declared: Declared | None,
    placed: bool,
    settings: DataSettings,
) -> str | None:
    """The zone whose midnights part the days. `placed` stamps are known moments."""
    if settings.timezone or not placed:
        return settings.timezone
    found = _zone_of_local_dates(table, when, absolute, settings)
    if found is None and declared is not None and str(declared) == "UTC":
        text = (
            "{}: {!r} is in UTC, and a day of load runs from local midnight. Set `data.timezone`, "
            "such as Europe/Paris, or UTC to keep these days."
        )
        raise InputError(text, table.name, when.date)
    return found or (declared.name if declared else None)


def _on_clock(absolute: pd.DatetimeIndex, timezone: str | None) -> pd.DatetimeIndex:
    codes, moments = pd.factorize(absolute)
    zone = zone_named(timezone or "UTC")
    return moments.tz_localize("UTC").tz_convert(zone).tz_localize(None)[codes]


def split_stamps(cells: pd.Series) -> pd.DataFrame:
    """Return each cell's text in three columns: `day`, `clock` and the `rest`."""
    codes, spellings = pd.factorize(cells)  # a long table has each stamp many times
    plain_spaces = pa.array(spellings.str.replace("[\n\xa0\u202f]", " ", regex=True))
    parts = pc.extract_regex(plain_spaces, STAMP).take(codes)
    fields = {name: pc.struct_field(parts, name).to_pandas() for name in ("day", "clock", "rest")}
    return pd.DataFrame(fields).set_axis(cells.index)


def _parse_times(table: Table, column: str, texts: pd.Series) -> tuple[Floats, bool, bool]:
    """Minutes after midnight; whether the cells are bare numbers; whether they are intervals."""
    codes, spellings = pd.factorize(texts)
    spellings = ["24:00" if re.fullmatch(EXCELS_24, text) else text for text in spellings]
    found = [TIME.fullmatch(text) for text in spellings]
    numbered = not any(match and (match["minute"] or match["half"]) for match in found)
    if numbered and any(match and int(match["hour"]) > 300 for match in found):
        # 0030, 100 and 2400 are times without a colon.
        found = [
            TIME.fullmatch(re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", text.zfill(4))) for text in spellings
        ]
        numbered = False
    minutes = []
    for code, match in enumerate(found):
        hour, minute = (int(match["hour"]), int(match["minute"] or 0)) if match else (0, 0)
        if match is None or minute > 59 or (hour > 25 and not numbered):
            remedy = Fact("Correct it, or name the columns with `data.date=[DATE,TIME]`.")
            raise table.error(
                texts.index[np.argmax(codes == code)], column, "is not a time", remedy
            )
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] in "pP")
        minutes.append(60.0 * hour + minute + int(match["second"] or 0) / 60)
    return np.array(minutes)[codes], numbered, any(match and match["until"] for match in found)


def _zone_of_local_dates(
    table: Table, when: When, utc: pd.DatetimeIndex, settings: DataSettings
) -> str | None:
    if when.local_date is None:
        return None
    texts = split_stamps(table.cells[when.local_date])["day"]
    return clock.zone_of_dates(utc, parse_days(table, when.local_date, texts, settings.dayfirst))


def _lengths_by_series(
    file: str, stamps: pd.DatetimeIndex, groups: Ints, given: int | None
) -> Floats:
    """The step around each row. The series of a long table may each have their own."""
    if given is not None:
        return np.full(len(stamps), float(given))
    lengths = _row_lengths(file, stamps)
    if groups.any() and lengths.min() < DAY_MINUTES:
        for rows in pd.Series(groups).groupby(groups).indices.values():
            with suppress(InputError):  # a series of a few rows keeps the table's step
                lengths[rows] = _row_lengths(file, stamps[rows]) if len(rows) > 2 else lengths[rows]
    return lengths


def _row_lengths(file: str, stamps: pd.DatetimeIndex) -> Floats:
    """The step around each row. It may change for good, as when a market moves to 15 minutes."""
    ordered = stamps.round("min").unique().sort_values()
    gaps = pd.Series(np.diff(ordered) / np.timedelta64(1, "m"), ordered[:-1])
    usual = gaps.mode().iloc[0] if len(gaps) else DAY_MINUTES
    if 23 * 60 <= usual <= 25 * 60:
        return np.full(len(stamps), float(DAY_MINUTES))
    if usual < 1 or DAY_MINUTES % usual:
        step = f"{usual / DAY_MINUTES:g} days" if usual > DAY_MINUTES else f"{usual:g} minutes"
        text = (
            "{} has a row every {}. Give a step from 5 minutes to a day, or if the stamps are "
            "irregular, the minutes to average them over with `data.interval`."
        )
        raise InputError(text, file, step)
    days = stamps.normalize()
    by_day = gaps.groupby(gaps.index.normalize()).median()
    by_day = by_day.where((DAY_MINUTES % by_day == 0) & (by_day < DAY_MINUTES))
    by_day = by_day.rolling(15, center=True, min_periods=1).quantile(0.5, interpolation="lower")
    return by_day.reindex(days).fillna(usual).to_numpy(copy=True)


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
    groups: Ints,
    interval: bool,
    settings: DataSettings,
) -> Stamps:
    """Hours or settlement periods, counted from 0 or from 1 within each day."""
    first = 0 if numbers.min() == 0 or interval else 1
    per_day = pd.Series(numbers + 1 - first).groupby(days).max()
    counts = np.array(ROWS_A_DAY)
    nearest = counts[np.abs(np.log(per_day.to_numpy()[:, None] / counts)).argmin(axis=1)]
    usual = pd.Series(nearest, per_day.index).rolling(15, center=True, min_periods=1)
    count = usual.quantile(0.5, interpolation="higher").reindex(days).to_numpy()
    if (beyond := numbers - first >= count * 25 / 24).any() or per_day.max() < 23:
        problem = "is not an hour or a period of a day of 24, 48, 96, 144 or 288"
        raise table.error(table.cells.index[beyond.argmax()], column, problem)
    lengths = DAY_MINUTES / count
    elapsed = pd.to_timedelta((numbers - first) * lengths, unit="min")
    longest = groups == np.bincount(groups).argmax()
    hours = pd.Series(lengths[longest] / 60).groupby(days[longest]).sum()
    naive = (days + elapsed)[longest]
    timezone = settings.timezone or clock.zone_of_day_lengths(hours, naive[naive.duplicated()])
    start = clock.wall_time(days, elapsed, lengths, timezone)
    if (late := start.normalize() != days).any():
        problem = "is past the end of its day"
        remedy = Fact("If the clock changed that day, set `data.timezone`.")
        raise table.error(table.cells.index[late.argmax()], column, problem, remedy)
    return Stamps(start, lengths, timezone, f"numbered from {first} each day", settings.utc is None)
