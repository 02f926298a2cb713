"""A file of any format that we read, as a table of text cells under its header."""

import csv
import functools
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import islice
from typing import Any

import pandas as pd

from nax_sweep.config.data import DataSettings
from nax_sweep.data.reading import green_button, nem12
from nax_sweep.data.reading.archives import File
from nax_sweep.data.reading.columns import choose
from nax_sweep.data.reading.files import MOST_COLUMNS, read_text, require_size
from nax_sweep.data.reading.header import NoRows, Rows, find_header, fitness, unique_names
from nax_sweep.data.reading.markup import html_tables
from nax_sweep.data.reading.spellings import is_date
from nax_sweep.data.reading.tables import Table, tidied
from nax_sweep.data.reading.zones import declared_in
from nax_sweep.messages.errors import InputError

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
SAMPLE = 300  # lines in which the header is sought
LONGEST_PREAMBLE = 20  # samples
MARKUP = r"(?i)\s*<(\?xml|!doctype|!--|\w+:\w|feed|html|head|meta|body|style|div|table)"
XML, HTML = r"\s*<(\?xml|!DOCTYPE|!--|\w+:\w|feed)", r"(?i:<!doctype html|<html)|<table|<TABLE"


def read_table(file: File, settings: DataSettings) -> Table:
    """Return the table in a file."""
    if file.kind == "workbook":
        return tidied(_read_workbook(file, settings))
    if file.kind == "parquet":
        return tidied(_read_parquet(file))
    if re.match(MARKUP, _start_of(file)):
        return tidied(_read_markup(file, settings))
    text, encoding = read_text(file.name, file.content, settings)
    if nem12.holds(text):
        return tidied(nem12.read(file.name, text))
    return tidied(_read_csv(file, text, encoding, settings))


def _start_of(file: File) -> str:
    """Its first characters of ASCII, in whichever encoding."""
    return file.content[:8000].replace(b"\0", b"").decode("ascii", "ignore")


def _read_markup(file: File, settings: DataSettings) -> Table:
    if re.match(XML, start := _start_of(file)) and not re.search(HTML, start):
        return green_button.read(file.name, file.content)
    tables = html_tables(file.name, read_text(file.name, file.content, settings)[0])
    sheets = {str(number): rows for number, rows in enumerate(tables, start=1)}
    if not sheets:
        raise InputError(f"{file.name} is a web page without a table. Fetch the data itself.")
    return _best_sheet(
        file.name, "an HTML table", list(sheets), lambda n, most: sheets[n][:most], settings
    )


def _read_csv(file: File, text: str, encoding: str, settings: DataSettings) -> Table:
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
    if not isinstance(cells.index, pd.RangeIndex):  # pandas takes a first row's surplus for one
        raise InputError(f"{file.name} is damaged: line {start + 1} has a stray quote. Correct it.")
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
    form, declared = f"{encoding}, {word}s", declared_in(above)
    return Table(file.name, cells, form, separator, declared=declared, title=_title(above))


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
    from python_calamine import CalamineWorkbook

    with _as_workbook(file):
        return CalamineWorkbook.from_filelike(io.BytesIO(file.content))


@contextmanager
def _as_workbook(file: File) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:
        # A fault in its Rust comes as no `Exception`.
        if not isinstance(error, CalamineError | OSError) and "Panic" not in type(error).__name__:
            raise
        text = "{} is not a readable workbook ({}). Save it again."
        raise InputError(text, file.name, error) from None


def _read_workbook(file: File, settings: DataSettings) -> Table:
    book = _open_workbook(file)
    sheet = functools.cache(book.get_sheet_by_name)

    def rows_of(name: str, most: int | None) -> Rows:
        with _as_workbook(file):
            return _as_text(sheet(name).to_python(False, most))

    if not book.sheet_names:
        raise InputError(f"{file.name} has no sheet. Save it again.")
    return _best_sheet(file.name, "a workbook", book.sheet_names, rows_of, settings)


def _best_sheet(
    file: str,
    form: str,
    names: list[str],
    rows_of: Callable[[str, int | None], Rows],
    settings: DataSettings,
) -> Table:
    """The one sheet that has dated rows. `rows_of` gives a sheet's first rows, or all."""
    if settings.sheet:
        names = [choose(settings.sheet, names, "data.sheet", file)]
    tables = [name for name in names if fitness(rows_of(name, SAMPLE))[0] > 1] or names[:1]
    if len(tables) > 1:
        raise InputError(
            "{} has several tables: {}. Set `data.sheet`.", file, ", ".join(tables[:20])
        )
    label, rows = f"{file} [{tables[0]}]", rows_of(tables[0], None)
    filled = (number for number, row in enumerate(rows, start=1) if any(row))
    numbers = list(islice(filled, SAMPLE + (settings.header or 0)))
    head = [rows[number - 1] for number in numbers]
    header, start = _header_in(label, head, numbers, settings)
    first, above = numbers[start - 1], head[: start - 1]
    cells = pd.DataFrame(rows[first:], range(first + 1, len(rows) + 1), header, dtype=str)
    return Table(label, cells, form, declared=declared_in(above), title=_title(above))


def _title(rows: Rows) -> str:
    return "\n".join(" ".join(row) for row in rows[:SAMPLE])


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
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{file.name} is not a readable Parquet table ({error}).") from None
    for position, field in enumerate(table.schema):
        if pa.types.is_floating(field.type) or pa.types.is_decimal(field.type):
            texts[position] = texts[position].str.replace(r"(\.\d{3})$", r"\1e0", regex=True)
    cells = pd.concat(texts, axis=1, keys=unique_names(table.column_names))
    return Table(file.name, cells.set_axis(range(1, len(cells) + 1)), "Parquet")


def _arrow_text(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
        with suppress(pa.ArrowException):  # some writers store text as bytes
            return pa.compute.cast(column, pa.string())
        return pa.nulls(len(column), pa.string())
    return pa.compute.cast(column, pa.string())
