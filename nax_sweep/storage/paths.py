"""`forecast_paths.parquet`: a row for each date of each sample path."""

import io
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nax_sweep.data.series import Floats
from nax_sweep.files.archive import written
from nax_sweep.storage.tables import Source


def path_table(dates: pd.DatetimeIndex, paths: Floats, count: int) -> pd.DataFrame:
    """Return `count` of the paths: a fair choice, and the same one for every series."""
    chosen = paths[np.random.default_rng(0).permutation(len(paths))[:count]]
    numbers = np.arange(1, len(chosen) + 1, dtype=np.int32).repeat(len(dates))
    loads = chosen.astype(float).ravel()
    return pd.DataFrame({"path": numbers, "date": np.tile(dates, len(chosen)), "load": loads})


def paths_file(table: pd.DataFrame, unit: str, remark: str) -> bytes:
    """Return the table as a file, with its unit and any remark as pandas' `attrs`."""
    table.attrs = {"unit": unit, "note": remark}
    table.to_parquet(content := io.BytesIO(), index=False)
    return content.getvalue()


def join_paths(target: Path, sources: Mapping[str, Source], name: str) -> None:
    """Join the series' files, given by id, one at a time."""
    from pyarrow import parquet

    def tables() -> Iterator[Any]:
        for key, source in sources.items():
            if content := source.read(name):
                table = parquet.read_table(pa.BufferReader(content))
                yield table.add_column(0, "series", pa.repeat(key, len(table)))

    if (first := next(rest := tables(), None)) is None:
        target.unlink(missing_ok=True)
        return
    with written(target) as file, parquet.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], rest):
            writer.write_table(table)
