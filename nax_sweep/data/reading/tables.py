"""A CSV, Excel or Parquet file as a table of text cells under its header."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import islice
from pathlib import PurePosixPath
from typing import Any, Self

import pandas as pd

from nax_sweep.config.data import DataSettings
from nax_sweep.data.reading.archives import File
from nax_sweep.data.reading.columns import choose
from nax_sweep.data.reading.files import read_text, require_size
from nax_sweep.data.reading.header import NoRows, Rows, find_header, fitness, unique_names
from nax_sweep.data.reading.spellings import is_date, is_number
from nax_sweep.data.reading.zones import Declared, declared_in
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.plural import counted

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
SAMPLE = 300  # lines in which the header is sought
LONGEST_PREAMBLE = 20  # samples
MOST_COLUMNS = 12_000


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
    declared: Declared | None = None  # the zone that the lines above the header state
    melted: str = ""  # the header of the first column of hours, which may have their unit

    @property
    def stem(self) -> str:
        """The file's name without folders and suffixes."""
        return PurePosixPath(self.name).name.split(".")[0]

    def take(self, rows: Any) -> Self:
        """Return the table with the flagged rows."""
        return replace(self, cells=self.cells[rows])

    def preview(self) -> str:
        """Return the header and the first rows, cell by cell."""
        head = self.cells.iloc[:3, :8]
        lines = [
            ("header", head.columns),
            *((f"{self.row_word} {n}", row) for n, row in head.iterrows()),
        ]
        more = " | …" if len(self.columns) > 8 else ""
        shown = [
            f"  {place}: {' | '.join(cell[:30] for cell in row)}{more}" for place, row in lines
        ]
        return "\n".join([f"{self.name} was understood as ({self.form}):", *shown])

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
        return InputError("{}: {!r} in {!r} {}. {}", place, value, column, problem, remedy)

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
                raise self.error(
                    line, column, "is not a date", Fact("Correct it, or set `data.date_format`.")
                )
        first = undated.idxmax()
        notes.append(
            f"Skipped {counted(undated.sum(), 'line')} without a date, such as line {first}."
        )
        return replace(self, cells=self.cells[~undated])


def read_table(file: File, settings: DataSettings) -> Table:
    """Return the table in a file."""
    if file.kind == "workbook":
        return tidied(_read_workbook(file, settings))
    return tidied(_read_parquet(file) if file.kind == "parquet" else _read_csv(file, settings))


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


def _read_csv(file: File, settings: DataSettings) -> Table:
    text, encoding = read_text(file.name, file.content, settings)
    if re.match(r"(?i)\s*<(!doctype|html|\?xml|table)", text):
        raise InputError(f"{file.name} is a web page, not a table. Save it as CSV, or as .xlsx.")
    if settings.separator == "space":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    word, names, start, above, below = _head_of(file.name, text, settings)
    separator = SEPARATORS[word]
    width = max(len(row) for row in [names, *below]) + 1
    if width > MOST_COLUMNS:
        raise InputError(
            f"{file.name} has over {MOST_COLUMNS:,} columns. Keep those that you need."
        )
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
        raise InputError(f"{file.name} is damaged: {detail}. Correct that line.") from None
    cells.index += start + 1
    if (extra := (cells.iloc[:, len(names) :].fillna("") != "").any(axis=1)).any():
        said = (
            "{}, line {}, has more cells than the header's {}. Quote numbers that hold {}s, or "
            "name every column. If the header is another line, set `data.header`; if the cells are "
            "split wrongly, `data.separator`."
        )
        raise InputError(said, file.name, extra.idxmax(), len(names), word)
    last, usual = text[text.rfind("\n") + 1 :], max(map(len, below), default=0)
    row = next(csv.reader([last], delimiter=separator))
    if any(map(is_date, row)) and len(row) < usual:
        raise InputError(f"{file.name} is cut off in its last line. Fetch it again, or delete it.")
    cells = cells.iloc[:, : len(names)].set_axis(names, axis=1)
    return Table(file.name, cells, f"{encoding}, {word}s", separator, declared=declared_in(above))


def _head_of(
    name: str, text: str, settings: DataSettings
) -> tuple[str, list[str], int, Rows, Rows]:
    """The separator's name, the header, how many lines precede the data, and rows on both sides."""
    lines = _filled_lines(text)
    words = [settings.separator] if settings.separator else list(SEPARATORS)[:-1]
    passed: list[tuple[int, str]] = []
    sample = list(islice(lines, SAMPLE + (settings.header or 0)))
    for attempt in range(LONGEST_PREAMBLE):
        split = {word: _split(name, sample[-SAMPLE:], word) for word in words}
        word = max(split, key=lambda word: fitness(split[word]))
        rows, numbers = _split(name, sample, word), [number for number, _ in sample]
        try:
            names, start = _header_in(name, rows, numbers, settings)
            break
        except NoRows as error:
            if not (more := list(islice(lines, SAMPLE - 20))) or attempt + 1 == LONGEST_PREAMBLE:
                first = [f"  line {n}: {line[:100]}" for n, line in [*passed, *sample][:3]]
                raise InputError("{}\n{}", error.fact, "\n".join(first)) from None
            passed, sample = passed + sample[:-20], sample[-20:] + more
    above = [*_split(name, passed[:SAMPLE], word), *rows[: start - 1]]
    return word, names, numbers[start - 1], above, rows[start:]


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that has more than separators, with its number."""
    number, place = 1, 0
    for match in re.finditer(r"""(?m)^[\t ,;|"]*[^\s,;|"].*""", text):
        number, place = number + text.count("\n", place, match.start()), match.start()
        yield number, match[0]


def _split(name: str, lines: list[tuple[int, str]], word: str) -> Rows:
    mark = SEPARATORS[word]
    try:
        return [
            next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for _, line in lines
        ]
    except csv.Error:
        raise InputError(f"{name} is not a table. Save it as CSV, or as .xlsx.") from None


def _header_in(
    name: str, rows: Rows, numbers: list[int], settings: DataSettings
) -> tuple[list[str], int]:
    """The header among rows with these line numbers, and how many of them precede the data."""
    if settings.header is None:
        return find_header(name, rows, settings.date_format is not None)
    if settings.header not in numbers:
        raise InputError("Line {} of {} is empty. Correct `data.header`.", settings.header, name)
    position = numbers.index(settings.header)
    return unique_names(rows[position]), position + 1


def sheet_names(file: File) -> list[str]:
    """Return the names of a workbook's sheets."""
    return list(_open_workbook(file).sheet_names)


def _open_workbook(file: File) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(file.content))
    except (CalamineError, OSError) as error:
        raise InputError(
            f"{file.name} is not a readable workbook ({error}). Save it again."
        ) from None


def _read_workbook(file: File, settings: DataSettings) -> Table:
    book = _open_workbook(file)
    names = book.sheet_names
    if settings.sheet:
        names = [choose(settings.sheet, names, "data.sheet", file.name)]
    sheets = {name: book.get_sheet_by_name(name) for name in names}
    heads = {name: _as_text(sheet.to_python(False, SAMPLE)) for name, sheet in sheets.items()}
    tables = [name for name in names if fitness(heads[name])[0] > 1] or names[:1]
    if len(tables) > 1:
        text = "{} has several tables: {}. Set `data.sheet`."
        raise InputError(text, file.name, ", ".join(tables))
    label, rows = f"{file.name} [{tables[0]}]", _as_text(sheets[tables[0]].to_python(False))
    filled = (number for number, row in enumerate(rows, start=1) if any(row))
    numbers = list(islice(filled, SAMPLE + (settings.header or 0)))
    head = [rows[number - 1] for number in numbers]
    header, start = _header_in(label, head, numbers, settings)
    first = numbers[start - 1]
    cells = pd.DataFrame(rows[first:], range(first + 1, len(rows) + 1), header, dtype=str)
    return Table(label, cells, "a workbook", declared=declared_in(head[: start - 1]))


def _as_text(rows: list[list[Any]]) -> Rows:
    return [[_cell_text(cell) for cell in row] for row in rows]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        return "{:02d}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, float):
        # A fourth decimal tells later steps that 1.234 is not a thousand and more.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell).removesuffix(".0"))
    return str(cell)


def _read_parquet(file: File) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        packed = parquet.ParquetFile(io.BytesIO(file.content))
        meta = packed.metadata
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        require_size(file.name, max(size, 8 * meta.num_rows * meta.num_columns), meta.num_rows)
        table = packed.read()
        texts = [_arrow_text(column).to_pandas() for column in table.columns]
    except pa.ArrowException as error:
        raise InputError(f"{file.name} is not a readable Parquet table ({error}).") from None
    for position, field in enumerate(table.schema):
        if pa.types.is_floating(field.type) or pa.types.is_decimal(field.type):
            texts[position] = texts[position].str.replace(r"(\.\d{3})$", r"\1e0", regex=True)
    cells = pd.concat(texts, axis=1, keys=unique_names(table.column_names))
    return Table(file.name, cells.set_axis(range(1, len(cells) + 1)), "Parquet")


def _arrow_text(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_timestamp(column.type):
        column = pa.compute.cast(column, pa.timestamp("s", column.type.tz), safe=False)
    return pa.compute.cast(column, pa.string())
