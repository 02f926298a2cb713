"""A CSV, Excel or Parquet file as a table of text cells under its header."""

import csv
import io
import re
import zipfile
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any, Self

import pandas as pd

from nax_sweep.data.reading.columns import choose
from nax_sweep.data.reading.files import read_text, require_size
from nax_sweep.data.reading.header import Rows, find_header, fitness, unique_names
from nax_sweep.data.reading.spellings import is_date, is_number
from nax_sweep.data.settings import DataSettings
from nax_sweep.errors import InputError

WORKBOOKS = (".xls", ".xlsx", ".xlsm", ".ods")
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
SAMPLE = 300  # lines in which the header is sought
MOST_COLUMNS = 1000


@dataclass(frozen=True)
class Table:
    """Cells of text under a header, and where they came from."""

    name: str
    cells: pd.DataFrame  # text, indexed by line number
    form: str  # for the user: "utf-8, commas"
    separator: str = ""
    row_word: str = "line"
    typed: frozenset[str] = frozenset()  # columns that were numbers, so their mark is a point
    timezone: str | None = None  # where the stamps' type declares one

    @property
    def columns(self) -> list[str]:
        """The names in the header."""
        return list(self.cells.columns)

    def sample(self, column: str) -> list[str]:
        """Filled cells from all over a column."""
        cells = self.cells[column]
        return [cell for cell in cells.iloc[:: len(cells) // 199 + 1].tolist() if cell]

    def error(self, line: Any, column: str, problem: str, remedy: str = "Correct it.") -> Exception:
        """Return an InputError that quotes the cell at a line and column."""
        value = str(self.cells.loc[[line], column].iloc[0])[:60]
        place = f"{self.name}, {self.row_word} {line}"
        return InputError(f"{place}: {value!r} in {column!r} {problem}. {remedy}")

    def dated(self, column: str, notes: list[str]) -> Self:
        """Drop footers, totals and repeated headers. Any other row must have a date."""
        cells = self.cells[column]
        undated = ~cells.str.contains(r"\d+\D+\d|\d{5}")
        for back, cell in enumerate(cells.iloc[:-30:-1], start=1):
            # A footer may hold digits, but it holds words too.
            words = re.search(r"[^\W\d]{3}", cell)
            if not undated.iloc[-back] and (is_date(cell) or not words):
                break
            undated.iloc[-back] = True
        if not undated.any() or undated.all():
            return self
        last = cells.index[~undated][-1]
        for line, row in self.cells[undated].head(1000).iterrows():
            summary = re.search(r"(?i)total|sum|average|mean", row[column])
            if line < last and not summary and any(map(is_number, row)):
                raise self.error(line, column, "is not a date")
        first = undated.idxmax()
        notes.append(f"Skipped {undated.sum()} line(s) without a date, such as line {first}.")
        return replace(self, cells=self.cells[~undated])


def read_table(path: Path, settings: DataSettings) -> Table:
    """Return the table in a file, of the kind that its suffix names."""
    try:
        require_size(path.name, path.stat().st_size)
        if path.suffix.lower() in WORKBOOKS:
            table = _read_workbook(path, settings.sheet)
        elif path.suffix.lower() in (".parquet", ".pq"):
            table = _read_parquet(path)
        else:
            table = _read_csv(path, settings)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror or error}.") from None
    return tidied(table)


def tidied(table: Table) -> Table:
    """Return the table with its cells trimmed, and without empty rows."""
    cells = table.cells.fillna("").apply(_trimmed)
    cells = cells[(cells != "").any(axis=1)]
    if cells.empty:
        raise InputError(f"{table.name} has no rows under its header. Check that it is complete.")
    return replace(table, cells=cells)


def _trimmed(cells: pd.Series) -> pd.Series:
    if cells.str.contains("[０-９]").any():
        cells = cells.str.normalize("NFKC")
    return cells.str.strip(" \t\xa0\u200b\ufeff'")


def _read_csv(path: Path, settings: DataSettings) -> Table:
    text, encoding = read_text(path, settings)
    lines = text[:2_000_000].split("\n", SAMPLE)[:SAMPLE]
    try:
        split = {
            mark: [
                next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in lines
            ]
            for mark in SEPARATORS
        }
    except csv.Error:
        raise InputError(f"{path.name} is not a table. Save it as CSV, or as .xlsx.") from None
    separator = max(split, key=lambda mark: fitness(split[mark]))
    names, start = find_header(path.name, split[separator])
    width = max(len(row) for row in [names, *split[separator][start:]]) + 1
    if width > MOST_COLUMNS:
        raise InputError(f"{path.name} has over {MOST_COLUMNS} columns. Keep those that you need.")
    body = io.BytesIO(text.split("\n", start)[-1].encode())
    try:
        cells = pd.read_csv(
            body,
            sep=separator,
            names=range(width),
            dtype=str,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except pd.errors.ParserError as error:
        detail = re.sub(r"(?:line|row) (\d+)", lambda m: f"line {int(m[1]) + start}", str(error))
        detail = detail.rpartition("error: ")[2].strip()
        raise InputError(f"{path.name} is damaged: {detail}. Correct that line.") from None
    cells.index += start + 1
    if (extra := (cells.iloc[:, len(names) :].fillna("") != "").any(axis=1)).any():
        raise InputError(
            f"{path.name}, line {extra.idxmax()}, has more cells than the header's {len(names)}. "
            f"Quote numbers that hold {SEPARATORS[separator]}, or name every column."
        )
    last, usual = text[text.rfind("\n") + 1 :], max(map(len, split[separator][start:]), default=0)
    row = next(csv.reader([last], delimiter=separator))
    if any(map(is_date, row)) and len(row) < usual:
        raise InputError(f"{path.name} is cut off in its last line. Fetch it again, or delete it.")
    cells = cells.iloc[:, : len(names)].set_axis(names, axis=1)
    return Table(path.name, cells, f"{encoding}, {SEPARATORS[separator]}", separator)


def sheet_names(path: Path) -> list[str]:
    """Return the names of a workbook's sheets."""
    return list(_open_workbook(path).sheet_names)


def _open_workbook(path: Path) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as packed:
                require_size(path.name, sum(member.file_size for member in packed.infolist()))
        return CalamineWorkbook.from_path(path)
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{path.name} is not a readable workbook ({error}). Save it again."
        ) from None


def _read_workbook(path: Path, sheet: str | None) -> Table:
    book = _open_workbook(path)
    names = (
        [choose(sheet, book.sheet_names, "data.sheet", path.name)] if sheet else book.sheet_names
    )
    sheets = {name: book.get_sheet_by_name(name) for name in names}
    heads = {name: _as_text(each.to_python(False, SAMPLE)) for name, each in sheets.items()}
    tables = [name for name in names if fitness(heads[name])[0] > 1] or names[:1]
    if len(tables) > 1:
        raise InputError(f"{path.name} has several tables: {', '.join(tables)}. Set data.sheet.")
    label = f"{path.name} [{tables[0]}]"
    header, start = find_header(label, heads[tables[0]])
    rows = _as_text(sheets[tables[0]].to_python(False)[start:])
    index = range(start + 1, start + 1 + len(rows))
    return Table(label, pd.DataFrame(rows, index, header, dtype=str), "a workbook")


def _as_text(rows: list[list[Any]]) -> Rows:
    return [[_cell_text(cell) for cell in row] for row in rows]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        return "{:02d}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, float):
        # A fourth decimal tells later steps that 1.234 is not a thousand and more.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell).removesuffix(".0"))
    return str(cell)


def _read_parquet(path: Path) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(path)
        meta = file.metadata
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        require_size(path.name, max(size, 8 * meta.num_rows * meta.num_columns), meta.num_rows)
        table = file.read()
        texts = [pa.compute.cast(column, pa.string()).to_pandas() for column in table.columns]
    except pa.ArrowException as error:
        raise InputError(f"{path.name} is not a readable Parquet table ({error}).") from None
    for position, field in enumerate(table.schema):
        if pa.types.is_floating(field.type) or pa.types.is_decimal(field.type):
            texts[position] = texts[position].str.replace(r"(\.\d{3})$", r"\1e0", regex=True)
    cells = pd.concat(texts, axis=1, keys=unique_names(table.column_names))
    return Table(path.name, cells.set_axis(range(1, len(cells) + 1)), "Parquet")
