"""The result tables in `out`."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nax_sweep.data.series import Series
from nax_sweep.files.archive import write_atomically

NEEDS_QUOTES = re.compile(r'[,"\r\n]')


class Source(Protocol):
    """What holds the files of one series."""

    def columns(self, name: str) -> tuple[str, ...]:
        """Return the names of a table's columns: none if it has not been written."""

    def read(self, name: str) -> bytes | None:
        """Return the content of a file, if there is one."""


def remark_on(series: Series, leaks: bool = False, unhealthy: bool = False) -> str:
    """The warnings that every row of every table carries, in short."""
    flags = {
        "simulated data": series.simulated,
        "leak: stopped on the scored year": leaks,
        "warning: sigma not healthy": unhealthy,
    }
    return "; ".join(text for text, flag in flags.items() if flag)


def csv_text(table: pd.DataFrame, remark: str = "") -> str:
    """Return a table as CSV, with the remark in a column `note`, safe to open in a spreadsheet."""
    table = noted(table, remark)
    return (csv_header(table.columns) + joined(csv_lines(table))).decode()


def csv_header(columns: Iterable[str]) -> bytes:
    """Return the first line of a table that has these columns."""
    return (",".join(map(_quoted, columns)) + "\n").encode()


def csv_lines(table: pd.DataFrame) -> Any:
    """Return an Arrow array with the text of each row."""
    if not (columns := [_cells(values) for _, values in table.items()]):
        return pa.array([], pa.string())
    # A row of one empty cell must not read as a blank line.
    gap = {"null_handling": "replace", "null_replacement": '""' * (len(columns) == 1)}
    return pc.binary_join_element_wise(pc.binary_join_element_wise(*columns, ",", **gap), "", "\n")


def joined(lines: Any) -> bytes:
    """Return such lines as one text."""
    whole = pa.ListArray.from_arrays([0, len(lines)], lines)
    return bytes(pc.binary_join(whole, "")[0].as_buffer())


def _cells(values: pd.Series) -> Any:
    if values.dtype in (np.float64, np.float32):
        # Arrow writes the shortest exact digits several times faster than pandas does.
        numbers = values.to_numpy()
        digits = pa.array(numbers, from_pandas=True).cast(pa.string())
        # A column must read as one of floats. Rounded values are too often whole to mark each.
        if (np.any if values.dtype == np.float64 else np.all)(numbers == np.trunc(numbers)):
            whole = pc.ascii_is_decimal(pc.ascii_ltrim(digits, "-"))
            digits = pc.if_else(whole, pc.binary_join_element_wise(digits, ".0", ""), digits)
        return digits
    codes, distinct = pd.factorize(values.astype(str) if values.dtype == object else values)
    words = distinct.astype(str).tolist()
    if values.dtype.kind not in "biufM":  # numbers and times
        words = [_quoted(word) or None for word in words]
    return pa.array(words, pa.string()).take(pa.array(codes, mask=codes < 0))


def _quoted(text: str) -> str:
    text = inert(text)
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def noted(frame: pd.DataFrame, remark: str) -> pd.DataFrame:
    """Return the table with any remark in a column `note`."""
    return frame.assign(note=remark) if remark else frame


def write_csv(path: Path, frame: pd.DataFrame, remark: str = "") -> None:
    """Write `csv_text` atomically."""
    write_atomically(path, csv_text(frame, remark))


def read_csv(path: Path) -> pd.DataFrame:
    """Return a result table, or an empty one if it has not been written."""
    if not path.exists():
        return pd.DataFrame()
    header = header_of(path)
    # An id may by chance look like a number, or like a mark for a gap.
    ids = {name: str for name in ("trial", "run_id") if name in header}
    table = pd.read_csv(path, dtype=ids or None)
    texts = ["series", "total", *["period"] * ("known_days" in header or "total" in header)]
    for name in (name for name in texts if name in header):
        cells = pd.read_csv(path, usecols=[name], dtype=str, keep_default_na=False)[name]
        table[name] = cells.map(_id)
    return table.copy()  # in one block, or pandas warns when a column is added to so many


def with_dates(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table that was read, with its columns of dates as dates."""
    dates = [column for column in ("date", "first", "last") if column in table]
    texts = [name for name in dates if table[name].dtype.kind != "M"]
    return table.assign(**{name: pd.to_datetime(table[name], format="ISO8601") for name in texts})


def _id(cell: str) -> str:
    """The user's own text again, even if it is NA or was made inert."""
    return cell[1:] if cell[:1] == "'" and inert(cell[1:]) == cell else cell


def inert(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    formula = text[:1] in ("=", "+", "-", "@", "\t", "\r") and not re.fullmatch(r"-[\d.e-]+", text)
    return f"'{text}" if formula else text


def join_tables(target: Path, sources: Mapping[str, Source], name: str) -> None:
    """Join the series' tables, given by id, one at a time, as they may not fit in memory."""
    headers = {key: found for key, source in sources.items() if (found := source.columns(name))}
    if not headers:
        target.unlink(missing_ok=True)
        return
    columns = list(dict.fromkeys(chain(*dict.fromkeys(headers.values()))))
    keyed = columns[0] == "series"  # as a total's table of its parts is

    def chunks() -> Iterator[bytes]:
        yield _text([columns if keyed else ["series", *columns]])
        for key, header in headers.items():
            body = (sources[key].read(name) or b"").partition(b"\n")[2]
            if keyed or not body:
                yield body
            elif list(header) == columns and b'"' not in body:
                start = _text([[inert(key), ""]])[:-1]
                yield start + body[:-1].replace(b"\n", b"\n" + start) + b"\n"
            else:
                rows = csv.DictReader(io.StringIO(body.decode()), header)
                yield _text([[inert(key), *(row.get(c, "") for c in columns)] for row in rows])

    write_atomically(target, chunks())


def header_of(path: Path) -> tuple[str, ...]:
    """Return the names of a table's columns: none if it has not been written."""
    if not path.exists():
        return ()
    with path.open(encoding="utf-8", newline="") as file:
        return tuple(next(csv.reader(file), []))


def _text(rows: list[list[str]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
