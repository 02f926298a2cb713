"""Small tables that a user types: a header of known names, and a row for each thing."""

import difflib
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from nax_sweep.config.data import DataSettings, Names
from nax_sweep.data.reading.archives import File, opened
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.files import find_files
from nax_sweep.data.reading.formats import read_table
from nax_sweep.data.reading.frames import table_of
from nax_sweep.data.reading.numbers import parse_numbers
from nax_sweep.data.reading.spellings import STAMP, is_number, readings
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.series import Floats
from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

LONGEST_TITLE = 10  # lines above the header
MIDNIGHT = r"(0?0[:h]00(:00([.,]0+)?)?|12(:00){0,2}\s*[Aa]\.?[Mm]\.?)?"


def listings(
    source: Names | pd.DataFrame,
    setting: str,
    columns: Sequence[str],
    needed: Sequence[str],
    settings: DataSettings,
    notes: list[str],
) -> Iterator[Table]:
    """Yield the tables that a setting names, with those of the `columns` that each has."""
    if isinstance(source, pd.DataFrame):
        tables: Iterator[Table] = iter([table_of(source)])
    else:
        files = opened(find_files(source, setting), [])
        tables = (_under_its_header(file, columns, settings) for file in files)
    for table in tables:
        names = {column: plain(column) for column in table.columns}
        for other in (name for name in names.values() if name not in columns):
            if meant := difflib.get_close_matches(other, columns, 1, cutoff=0.8):
                raise InputError("`{}` has a column {!r}. Name it {}.", setting, other, meant[0])
            if not other.startswith("column "):  # as one without a header is called
                notes.append(f"Ignored in {table.name}: {other!r}.")
        if len(set(names.values())) < len(names):
            raise InputError("`{}` has a column twice: {}. Keep one.", setting, quoted([*names]))
        if lacking := [name for name in needed if name not in names.values()]:
            text = "`{}` has {}. Add a column {}."
            raise InputError(text, setting, quoted(table.columns), lacking[0])
        cells = table.cells.rename(columns=names)
        typed = frozenset(names[column] for column in table.typed)
        yield replace(table, cells=cells[[c for c in columns if c in cells]], typed=typed)


def _under_its_header(file: File, columns: Sequence[str], settings: DataSettings) -> Table:
    """The table under the first line that names some of the columns, or else under the first."""
    for line in range(1, LONGEST_TITLE + 1):
        with suppress(InputError):
            table = read_table(file, DataSettings(header=line, encoding=settings.encoding))
            if len({*map(plain, table.columns)} & {*columns}) >= min(len(table.columns), 2):
                return table
    return read_table(file, DataSettings(header=1, encoding=settings.encoding))


def days_in(table: Table, columns: Sequence[str], dayfirst: bool | None) -> pd.DataFrame:
    """Return the ISO day of each filled cell of these columns. They share one order."""
    cells = table.cells.reindex(columns=columns, fill_value="").stack()
    found = {}
    for place, cell in cells[cells != ""].items():
        stamp = re.match(STAMP, cell)
        whole_day = stamp and re.fullmatch(MIDNIGHT, stamp["clock"] or "")
        found[place] = readings(stamp["day"])[:2] if stamp and whole_day else (None, None)
        if not any(found[place]):
            raise table.error(place[0], place[1], "is not a day", "Write it as in 2027-06-01.")
    orders = [order for order in (0, 1) if all(days[order] for days in found.values())]
    if len(orders) == 2 and dayfirst is not None:
        orders = [0 if dayfirst else 1]
    for place, days in found.items():
        if len({days[order] for order in orders or (0, 1)}) > 1:
            remedy = Fact("Write it as in 2027-06-01, or set `data.dayfirst`.")
            raise table.error(place[0], place[1], "may have the day or the month first", remedy)
    days = pd.DataFrame(None, table.cells.index, columns, dtype=object)
    for place, both in found.items():
        days.loc[place] = str(both[orders[0] if orders else 0])
    return days.where(days.notna(), None)


def numbers_in(table: Table, column: str, settings: DataSettings) -> Floats:
    """Return a column whose every cell must be a number."""
    try:
        values = parse_numbers(table, column, DataSettings())
    except InputError:  # a typed table need not have the load's mark, but here nothing else tells
        values = parse_numbers(table, column, DataSettings(decimal=settings.decimal))
    for (line, cell), value in zip(table.cells[column].items(), values, strict=True):
        if pd.isna(value) or not is_number(cell):
            raise table.error(line, column, "is not a number")
    return values
