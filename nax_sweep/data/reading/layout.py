"""Find the columns that say when, whatever the table's layout."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.data.reading.columns import choose
from nax_sweep.data.reading.spellings import TIME, is_date
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.settings import DataSettings, as_tuple
from nax_sweep.data.weather import plain
from nax_sweep.errors import InputError

DATE_WORDS = r"date|datum|fecha|data|day|time|stamp|jour|日"
TIME_WORDS = r"hour|period|^he$|^hr|^sp$|^time$|interval|stunde|heure|hora|^ora$|^uur$|時刻|时间"
END_WORDS = r"(?<![a-z])(end(ing|e)?|he|bis|to|fin|until)(?![a-z])|hourend"
UTC_WORDS = r"(?<![a-z])(utc|gmt)(?![a-z]| ?[+-])"
PARTS = ("year|jahr|annee|ano", "month|monat|mois|mes", "day|tag|jour|dia")
MELTED_TIME, MELTED_LOAD = "time of day", "load by time of day"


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
    dates = [column for column in table.columns if _mostly(table, column, is_date)]
    if not dates or (named and named[0] not in dates):
        table, column = _build_date(table, named)
        named, dates = [column, *named[1:2] * (len(named) == 2)], [column]
    timed = [column for column in dates if _has_times(table, column)]
    column = named[0] if named else _plain_date(table, timed or dates)
    if column in timed:
        local = next((other for other in dates if other not in timed), None)
        return table, When(column, None, local, tuple(dates))
    hours = [name for name in table.columns if TIME.fullmatch(name)]
    if len(hours) >= 23:
        return _melt(table, hours), When(column, MELTED_TIME, None, tuple(dates))
    time = named[1] if len(named) > 1 else _time_column(table, column)
    return table, When(column, time, None, tuple(dates))


def _mostly(table: Table, column: str, test: Callable[[str], object]) -> bool:
    cells = table.sample(column)
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def _has_times(table: Table, column: str) -> bool:
    cells = pd.concat([table.cells[column].head(50), table.cells[column].tail(50)])
    return bool(cells.str.extract(r"[T\s,_](\d{1,2}[:h]\d\d\s*[AaPp]?)")[0].nunique() > 1) or any(
        re.search(r"(Z|UTC|\+00:?00)$", cell) for cell in cells
    )


def _plain_date(table: Table, dates: list[str]) -> str:
    for avoided in (END_WORDS, UTC_WORDS):
        dates = [column for column in dates if not re.search(avoided, plain(column))] or dates
    # A column that never changes says when the file was made.
    dates = [column for column in dates if len(set(table.sample(column))) > 1] or dates
    first = table.cells[dates[0]].str[:10]
    if any((table.cells[other].str[:10] == first).mean() < 0.5 for other in dates[1:]):
        raise InputError(f"{table.name}: the date could be any of {dates}. Set data.date.")
    return dates[0]


def _time_column(table: Table, date: str) -> str | None:
    if table.cells[date].duplicated().mean() < 0.4:
        return None
    found = [
        column
        for column in table.columns
        if table.cells[column].head(500).nunique() > 1
        and _mostly(table, column, TIME.fullmatch)
        and (re.search(TIME_WORDS, plain(column)) or ":" in "".join(table.sample(column)))
    ]
    starts = [column for column in found if not re.search(END_WORDS, plain(column))]
    return next(iter(starts or found), None)


def _build_date(table: Table, named: list[str]) -> tuple[Table, str]:
    """Make a date from columns of year, month and day, or from a count of days or seconds."""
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
        elif count.between(1e8, 4e9).all():
            stamps = pd.to_datetime(count, unit="s", utc=True)
        else:
            continue
        return replace(table, cells=cells.assign(**{column: stamps.astype(str)})), column
    raise InputError(
        f"{table.name}: {repr(named[0]) + ' does not hold' if named else 'no column holds'} dates. "
        "Write them as 2019-04-03, or set data.date."
    )


def _melt(table: Table, hours: list[str]) -> Table:
    rest = table.cells.drop(columns=hours)
    rows = rest.iloc[np.arange(len(rest)).repeat(len(hours))]
    values = table.cells[hours].to_numpy().ravel()
    rows = rows.assign(**{MELTED_TIME: hours * len(rest), MELTED_LOAD: values}).astype(str)
    return replace(table, cells=rows[rows[MELTED_LOAD] != ""])
