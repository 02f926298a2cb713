"""A pandas table as a table of text cells, so that it is read exactly as its file would be."""

import pandas as pd

from nax_sweep.config.timezones import zone_names
from nax_sweep.data.reading.files import require_rows
from nax_sweep.data.reading.header import unique_names
from nax_sweep.data.reading.tables import Table, tidied

NAME = "the DataFrame"


def table_of(frame: pd.DataFrame) -> Table:
    """Return the frame's cells. Its index counts as columns, unless it only numbers the rows."""
    require_rows(len(frame))
    columns = [*_index_columns(frame.index), *frame.items()]
    names = unique_names([_header(name) for name, _ in columns])
    values = dict(zip(names, (column.reset_index(drop=True) for _, column in columns), strict=True))
    values = {name: _with_plain_type(column) for name, column in values.items()}
    cells = pd.DataFrame({name: column.astype(str) for name, column in values.items()}, dtype=str)
    numbers = [name for name, column in values.items() if pd.api.types.is_numeric_dtype(column)]
    zones = [zone for column in values.values() if (zone := _local_zone(column))]
    table = Table(
        name=NAME,
        cells=cells,
        form=f"{len(frame):,} rows",
        row_word="row",
        typed=frozenset(numbers),
        timezone=zones[0] if zones else None,
    )
    return tidied(table)


def _index_columns(index: pd.Index) -> list[tuple[object, pd.Series]]:
    columns = []
    for level in map(index.get_level_values, range(index.nlevels)):
        if level.name is not None or not pd.api.types.is_numeric_dtype(level):
            columns.append(("date" if level.name is None else level.name, level.to_series()))
    return columns


def _header(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _with_plain_type(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    return column.infer_objects()


def _local_zone(column: pd.Series) -> str | None:
    """The zone of a column of stamps. UTC says when they are, but not where the day starts."""
    if not isinstance(column.dtype, pd.DatetimeTZDtype):
        return None
    name = str(column.dt.tz)
    named = name in zone_names()
    return name if named and name.removeprefix("Etc/") not in ("UTC", "GMT") else None
