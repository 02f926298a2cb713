"""Find the columns that say when, whatever the table's layout."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data.reading.columns import ID_WORDS, choose
from nax_sweep.data.reading.spellings import COMPACT, TIME, in_full, is_date
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

DATE_WORDS = r"^ts$|epoch|unix|date|datum|fecha|data|day|time|stamp|jour|日"
TIME_WORDS = (
    r"hour|period|^he$|^hr|^sp$|^time$|interval|stunde|heure|hora|^ora$|^uur$|godz|timme|時刻|时间"
)
END_WORDS = r"(?<![a-z])(end(ing|e)?|he|bis|to|fin|until)(?![a-z])|hourend"
UTC_WORDS = r"(utc|(?<!m)gmt)(?![a-z]| ?[+-])|(?<![a-z])(utc|gmt)(date|time|stamp|hour)"
PARTS = ("year|jahr|annee|ano", "month|monat|mois|mes", "day|tag|jour|dia")
MELTED_TIME, MELTED = "time of day", "value by time of day"
ROWS_A_DAY = (24, 48, 96, 144, 288)


@dataclass(frozen=True)
class When:
    """The columns that say when each row is."""

    date: str
    time: str | None = None
    local_date: str | None = None  # beside UTC stamps, it gives their time zone away
    others: tuple[str, ...] = ()  # further date columns, which are never the load


def arrange(table: Table, settings: DataSettings) -> tuple[Table, When]:
    """Bring a table to one row a stamp, and say which columns hold the stamp."""
    named = [choose(n, table.columns, "data.date", table.name) for n in as_tuple(settings.date)]
    if settings.date_format is not None:
        table, named = _by_format(table, named, settings.date_format)
    dates = [column for column in table.columns if _mostly(table, column, is_date)]
    if not dates or (named and named[0] not in dates):
        table, column = _build_date(table, named)
        named, dates = [column, *named[1:2] * (len(named) == 2)], [column]
    for column in dates:
        if _mostly(table, column, re.compile(COMPACT).match):
            table = replace(
                table, cells=table.cells.assign(**{column: table.cells[column].map(in_full)})
            )
    timed = [column for column in dates if _has_times(table, column)]
    column = named[0] if named else _plain_date(table, timed or dates)
    if column in timed:
        local = next((other for other in dates if other not in timed), None)
        return table, When(column, None, local, tuple(dates))
    if hours := _hour_columns(table, settings):
        return _melt(table, hours), When(column, MELTED_TIME, None, tuple(dates))
    time = named[1] if len(named) > 1 else _time_column(table, column)
    return table, When(column, time, None, tuple(dates))


def _mostly(table: Table, column: str, test: Callable[[str], object]) -> bool:
    cells = table.sample(column)
    first = cells[:: len(cells) // 7 + 1]  # a wide table has thousands of columns to rule out
    return any(map(test, first)) and sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def _has_times(table: Table, column: str) -> bool:
    cells = pd.concat([table.cells[column].head(50), table.cells[column].tail(50)])
    # In a long table the first rows may all have one stamp.
    cells = pd.concat([cells, pd.Series(table.sample(column), dtype=str)])
    times = cells.str.extract(r"[T\s,_](\d{1,2}(?:[:h]\d\d\s*[AaPp]?|\s*[AaPp]\.?[Mm]))")[0]
    return bool(times.nunique() > 1 or cells.str.contains(r"(?:Z|UTC|\+00:?00)$").any())


def _plain_date(table: Table, dates: list[str]) -> str:
    for avoided in (END_WORDS, UTC_WORDS):
        dates = [column for column in dates if not re.search(avoided, plain(column))] or dates
    # A column that never changes says when the file was made.
    dates = [column for column in dates if len(set(table.sample(column))) > 1] or dates
    first = table.cells[dates[0]].str[:10]
    if any((table.cells[other].str[:10] == first).mean() < 0.5 for other in dates[1:]):
        raise InputError("{}: the date could be any of {}. Set `data.date`.", table.name, dates)
    return dates[0]


def _time_column(table: Table, date: str) -> str | None:
    if table.cells[date].duplicated().mean() < 0.4:
        return None
    found = [
        column
        for column in table.columns
        if _mostly(table, column, TIME.fullmatch)
        and not _mostly(table, column, is_date)  # 2021-06-14 reads as an interval, too
        and table.cells[column].nunique() > 1
        and (re.search(TIME_WORDS, plain(column)) or ":" in "".join(table.sample(column)))
    ]
    found = found or [name for name in table.columns if _counts_the_day(table, date, name)]
    starts = [column for column in found if not re.search(END_WORDS, plain(column))]
    return next(iter(starts or found), None)


def _counts_the_day(table: Table, date: str, column: str) -> bool:
    """Whether a column that is not named like a time runs through the periods of each day."""
    if re.search(ID_WORDS, plain(column)) or not _mostly(table, column, TIME.fullmatch):
        return False
    if table.cells[column].nunique() > 2 * max(ROWS_A_DAY):
        return False
    numbers = pd.to_numeric(table.cells[column], errors="coerce").groupby(table.cells[date])
    first, last, count = numbers.min().median(), numbers.max().median(), numbers.nunique().median()
    return bool(first in (0, 1) and count in ROWS_A_DAY and last - first + 1 == count)


def _hour_columns(table: Table, settings: DataSettings) -> dict[str, str]:
    """The columns that each hold one time of the day, with that time."""
    stems = {name: re.sub(r"\s*[\[(].*[\])]$|\s*[kMG]Wh?$", "", name) for name in table.columns}
    if settings.hour_columns:
        shapes = pd.Series({name: re.sub(r"\d+", "0", name) for name in stems})
        alike = shapes.index[shapes == shapes.mode().iloc[0]]
        found = {name: re.search(r"\d+(:\d\d)?", name) for name in alike}
        if len(found) < 23 or not all(found.values()):
            text = "{} has no column for each hour. Drop `data.hour_columns`."
            raise InputError(text, table.name)
        return {name: match[0] for name, match in found.items() if match}
    hours = {name: stem for name, stem in stems.items() if TIME.fullmatch(stem)}
    # Meters may be numbered too, and naming one as the load says so.
    named = settings.load == "all" or set(as_tuple(settings.load)) & set(hours)
    return hours if len(hours) >= 23 and settings.hour_columns is None and not named else {}


def _by_format(table: Table, named: list[str], form: str) -> tuple[Table, list[str]]:
    """Rewrite the column that has the user's format of dates as ISO stamps."""

    def parsed(cells: pd.Series) -> pd.Series:
        try:
            return pd.to_datetime(cells, format=form, errors="coerce", utc="%z" in form)
        except (ValueError, re.error) as error:
            raise InputError("`data.date_format={}` is not a format ({}).", form, error) from None

    for column in named[:1] or table.columns:
        if parsed(table.cells[column].head(50)).notna().mean() > 0.5:
            cells = table.cells[column]
            stamps = parsed(cells)
            if (other := cells[stamps.isna()].head(1000).map(is_date).astype(bool)).any():
                text = "does not fit `data.date_format={}`"
                raise table.error(other.idxmax(), column, Fact(text, form))
            cells = cells.where(stamps.isna(), stamps.astype(str))
            return replace(table, cells=table.cells.assign(**{column: cells})), named or [column]
    raise InputError("{}: no column fits `data.date_format={}`. Correct it.", table.name, form)


def _build_date(table: Table, named: list[str]) -> tuple[Table, str]:
    """Make a date from columns of year, month and day, or from a count of days or of Unix time."""
    cells = table.cells
    parts = [c for part in PARTS for c in table.columns if re.fullmatch(part, plain(c))]
    if len(parts := named if len(named) == 3 else parts) == 3:
        joined = cells[parts[0]] + "-" + cells[parts[1]] + "-" + cells[parts[2]]
        name = " + ".join(parts)
        return replace(table, cells=cells.drop(columns=parts).assign(**{name: joined})), name
    for column in named[:1] or [c for c in table.columns if re.search(DATE_WORDS, plain(c))]:
        count = pd.to_numeric(cells[column].str.replace(",", "."), errors="coerce")
        if count.between(20_000, 70_000).all():
            stamps = pd.to_datetime(count, unit="D", origin="1899-12-30").dt.round("min")
        elif per_second := [n for n in (1, 1e3, 1e6, 1e9) if count.between(1e8 * n, 4e9 * n).all()]:
            stamps = pd.to_datetime((count / per_second[0]).round(), unit="s", utc=True)
        else:
            continue
        return replace(table, cells=cells.assign(**{column: stamps.astype(str)})), column
    raise InputError(
        "{}: {} dates. Name their column with `data.date`, or their form with `data.date_format`.",
        table.name,
        repr(named[0]) + " does not hold" if named else "no column holds",
    )


def _melt(table: Table, hours: dict[str, str]) -> Table:
    rest, times = table.cells.drop(columns=list(hours)), list(hours.values())
    rows = rest.iloc[np.arange(len(rest)).repeat(len(hours))]
    values = table.cells[list(hours)].to_numpy().ravel()
    rows = rows.assign(**{MELTED_TIME: times * len(rest), MELTED: values}).astype(str)
    return replace(table, cells=rows[rows[MELTED] != ""], melted=next(iter(hours)))
