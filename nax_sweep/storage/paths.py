"""`forecast_paths.parquet`: a row for each date of each sample path."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from nax_sweep.data.series import Floats
from nax_sweep.files.archive import write_atomically, written


def path_table(dates: pd.DatetimeIndex, paths: Floats, count: int) -> pd.DataFrame:
    """Return `count` of the paths: a fair choice, and the same one for every series."""
    chosen = paths[np.random.default_rng(0).permutation(len(paths))[:count]]
    numbers = np.arange(1, len(chosen) + 1, dtype=np.int32).repeat(len(dates))
    loads = chosen.astype(float).ravel()
    return pd.DataFrame({"path": numbers, "date": np.tile(dates, len(chosen)), "load": loads})


def write_paths(path: Path, table: pd.DataFrame, unit: str, remark: str) -> None:
    """Write the table, with its unit and any remark as pandas' `attrs`."""
    table.attrs = {"unit": unit, "note": remark}
    table.to_parquet(content := io.BytesIO(), index=False)
    write_atomically(path, content.getvalue())


def join_paths(target: Path, files: Mapping[str, Path]) -> None:
    """Join the series' files, given by id, one at a time."""
    from pyarrow import parquet

    if not (files := {name: path for name, path in files.items() if path.exists()}):
        target.unlink(missing_ok=True)
        return
    schema = parquet.read_schema(next(iter(files.values()))).insert(0, pa.field("series", "string"))
    with written(target) as file, parquet.ParquetWriter(file, schema) as writer:
        for name, path in files.items():
            table = parquet.read_table(path)
            writer.write_table(table.add_column(0, "series", pa.repeat(name, len(table))))
