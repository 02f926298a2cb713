"""The Parquet files of a block. Each holds one kind of table, or of other file, for its series."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from nax_sweep.data.series import Floats
from nax_sweep.files.archive import written
from nax_sweep.messages.errors import InputError
from nax_sweep.models.forecast import Columnar
from nax_sweep.storage.tables import csv_lines, noted

DIGITS = 6  # of a forecast's values. Real load and scores keep all of theirs.
ROUNDED = re.compile(r"point|mean|q\d\d|(lower|upper)\d\d")
OWNER, NOTE = "_series", "note"
GROUP_BYTES = 2_000_000  # reading one series' rows reads about so many


class Noted(NamedTuple):
    """A table that is to be written, and the remark for its every row."""

    columns: Columnar
    remark: str = ""

    @classmethod
    def of(cls, frame: pd.DataFrame, remark: str = "") -> "Noted":
        """Return a frame's columns. Whole numbers with gaps stay whole."""
        columns = {}
        for name, values in frame.items():
            # Numbers in a column of objects would be stored as text.
            values = values.infer_objects() if values.dtype == object else values
            columns[name] = (
                values.array if isinstance(values.dtype, pd.Int64Dtype) else values.to_numpy()
            )
        return cls(columns, remark)

    @property
    def frame(self) -> pd.DataFrame:
        """The table with its remark."""
        return noted(pd.DataFrame(self.columns), self.remark)

    @property
    def rows(self) -> int:
        """How many rows it has."""
        return len(next(iter(self.columns.values()), ()))

    @property
    def size(self) -> int:
        """About how many bytes it takes."""
        return 4 * self.rows * len(self.columns) + 1


def end_to_end(tables: list[Columnar]) -> Columnar:
    """Return tables with the same columns as one."""
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


class Place(NamedTuple):
    """Where the rows of a table are, or the one row of another file."""

    file: str
    group: int
    start: int
    stop: int
    size: int  # bytes


Content = bytes | Noted


def size_of(content: Content) -> int:
    """Return about how many bytes the content takes."""
    return len(content) if isinstance(content, bytes) else content.size


def write_columns(path: Path, contents: list[tuple[str, Content]]) -> list[Place]:
    """Write contents of one kind, each with its owner's name. Return the place of each."""
    places, groups = [], []
    for number, group in enumerate(_groups(contents)):
        rows = [1 if isinstance(each, bytes) else each.rows for _, each in group]
        ends = np.cumsum([0, *rows]).tolist()
        for (_, each), start, stop in zip(group, ends, ends[1:], strict=False):
            places.append(Place(path.name, number, start, stop, size_of(each)))
        owners = pa.array([owner for owner, _ in group]).take(np.arange(len(rows)).repeat(rows))
        groups.append(_arrow([each for _, each in group], rows).add_column(0, OWNER, owners))
    schema = groups[0].schema
    floats = [field.name for field in schema if field.type == pa.float32()]
    options = {"compression": "zstd", "use_byte_stream_split": floats, "write_statistics": False}
    with (
        written(path) as file,
        parquet.ParquetWriter(file, schema, use_dictionary=False, **options) as writer,
    ):
        for table in groups:
            writer.write_table(table, row_group_size=max(len(table), 1))
    return places


def _groups(contents: list[tuple[str, Content]]) -> Iterator[list[tuple[str, Content]]]:
    group, size = list[tuple[str, Content]](), 0
    for each in contents:
        if size >= GROUP_BYTES:
            yield group
            group, size = [], 0
        group.append(each)
        size += size_of(each[1])
    yield group


def _arrow(contents: list[Any], rows: list[int]) -> Any:
    if isinstance(contents[0], bytes):
        return pa.table({"content": pa.array(contents, pa.binary())})
    columns = {}
    for name, values in end_to_end([table.columns for table in contents]).items():
        if values.dtype.kind == "f" and ROUNDED.fullmatch(name):
            columns[name] = pa.array(sensible(values).astype(np.float32))
        elif isinstance(contents[0].columns[name], pd.arrays.IntegerArray):
            columns[name] = pa.array(pd.array(values, "Int64"))
        elif values.dtype.kind in "OU":  # an empty cell reads as a gap, as it does in CSV
            columns[name] = pa.array(pd.Series(values).astype(str).replace("", None), pa.string())
        else:
            columns[name] = pa.array(values)
    if contents[0].remark:
        columns[NOTE] = pa.repeat(contents[0].remark, sum(rows))
    return pa.table(columns)


def sensible(values: Floats) -> Floats:
    """Return values with DIGITS significant digits."""
    values = values.astype(float)
    with np.errstate(all="ignore"):
        digits = DIGITS - 1 - np.floor(np.log10(np.abs(values)))
        scale = 10.0 ** np.abs(digits)  # whole powers of ten are exact
        small, large = np.round(values * scale) / scale, np.round(values / scale) * scale
        return np.where(np.isfinite(scale), np.where(digits >= 0, small, large), values)


def content_at(folder: Path, place: Place) -> bytes:
    """Return the file that is at a place."""
    return bytes(_group(folder / place.file, place.group)["content"][place.start].as_py())


def table_at(folder: Path, place: Place) -> pd.DataFrame:
    """Return the table that is at a place."""
    rows = _frame(folder / place.file, place.group).iloc[place.start : place.stop]
    return rows.reset_index(drop=True)


def lines_at(folder: Path, place: Place) -> Any:
    """Return the rows of that table, as `csv_lines` gives them."""
    return _lines(folder / place.file, place.group)[place.start : place.stop]


@functools.lru_cache(maxsize=16)
def columns_in(path: Path) -> tuple[str, ...]:
    """Return the names of the columns that a file's tables have."""
    return tuple(_opened(path).schema_arrow.names[1:])


def _read(path: Path, group: int) -> Any:
    with _opened(path) as file:
        try:
            return file.read_row_group(group, use_threads=False).drop_columns(OWNER)
        except (OSError, pa.ArrowException) as error:
            raise _damaged(path, error) from None


def _opened(path: Path) -> Any:
    try:
        return parquet.ParquetFile(path)
    except (OSError, pa.ArrowException) as error:
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    text = "{} is missing or damaged ({}). Restore it from a backup, or sweep in another out."
    return InputError(text, path, error)


# A file never changes, and the series of a block are read in turn.
_group = functools.lru_cache(maxsize=32)(_read)


@functools.lru_cache(maxsize=32)
def _frame(path: Path, group: int) -> pd.DataFrame:
    frame = _read(path, group).to_pandas(use_threads=False)
    short = frame.select_dtypes(np.float32)
    exact = pd.DataFrame(sensible(short.to_numpy()), columns=short.columns)
    return pd.concat([frame.drop(columns=short.columns), exact], axis=1)[frame.columns]


@functools.lru_cache(maxsize=12)
def _lines(path: Path, group: int) -> Any:
    whole = {pa.int64(): pd.Int64Dtype()}.get
    return csv_lines(_read(path, group).to_pandas(use_threads=False, types_mapper=whole))
