"""The result tables in `out`."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from nax_sweep.data.series import Series
from nax_sweep.files.archive import write_atomically

NEEDS_QUOTES = re.compile(r'[,"\r\n]')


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
    columns = [_cells(values) for _, values in table.items()]
    rows = [list(map(_quoted, table)), *zip(*columns, strict=True)]
    # A row of one empty cell must not read as a blank line.
    return "".join([(",".join(row) or '""' * len(row)) + "\n" for row in rows])


def _cells(values: pd.Series) -> list[str]:
    if values.dtype == float:
        # Arrow writes the shortest exact digits several times faster than pandas does.
        numbers = np.asarray(values)
        digits = pa.array(numbers).cast(pa.string()).to_numpy(zero_copy_only=False)
        for row in np.flatnonzero(numbers == np.trunc(numbers)):
            digits[row] += ".0" if digits[row].lstrip("-").isdigit() else ""
        digits[np.isnan(numbers)] = ""
        return list(digits.tolist())
    cells = values.astype(str).fillna("").tolist()
    if values.dtype.kind in "biufM":  # numbers and times
        return list(cells)
    quoted = {cell: _quoted(cell) for cell in set(cells)}
    return [quoted[cell] for cell in cells]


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
    with path.open(encoding="utf-8", newline="") as file:
        header = next(csv.reader(file), [])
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
    return table.assign(**{name: pd.to_datetime(table[name], format="ISO8601") for name in dates})


def _id(cell: str) -> str:
    """The user's own text again, even if it is NA or was made inert."""
    return cell[1:] if cell[:1] == "'" and inert(cell[1:]) == cell else cell


def inert(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    formula = text[:1] in ("=", "+", "-", "@", "\t", "\r") and not re.fullmatch(r"-[\d.e-]+", text)
    return f"'{text}" if formula else text


def join_tables(target: Path, paths: dict[str, Path]) -> None:
    """Join the series' tables, given by id, a file at a time, as they may not fit in memory."""
    headers = {key: _header(path) for key, path in paths.items() if path.exists()}
    if not headers:
        target.unlink(missing_ok=True)
        return
    columns = list(dict.fromkeys(column for header in headers.values() for column in header))
    keyed = columns[0] == "series"  # as a total's table of its parts is

    def chunks() -> Iterator[bytes]:
        yield _text([columns if keyed else ["series", *columns]])
        for key, header in headers.items():
            body = paths[key].read_bytes().partition(b"\n")[2]
            if keyed:
                yield body
            elif header == columns and b'"' not in body:
                start = _text([[inert(key), ""]])[:-1]
                yield b"".join(start + line for line in body.splitlines(keepends=True))
            else:
                rows = csv.DictReader(io.StringIO(body.decode()), header)
                yield _text([[inert(key), *(row.get(c, "") for c in columns)] for row in rows])

    write_atomically(target, chunks())


def _header(path: Path) -> list[str]:
    with path.open(encoding="utf-8", newline="") as file:
        return next(csv.reader(file), [])


def _text(rows: list[list[str]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
