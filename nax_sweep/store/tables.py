"""The result tables in `out`."""

import csv
import io
import re
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nax_sweep.archive import write_atomically
from nax_sweep.data.series import Series


def note(series: Series, leaks: bool = False, unhealthy: bool = False) -> str:
    """The warnings that every row of every table carries, in short."""
    flags = {
        "simulated data": series.simulated,
        "leak: stopped on the scored year": leaks,
        "warning: sigma not healthy": unhealthy,
    }
    return "; ".join(text for text, flag in flags.items() if flag)


def csv_text(frame: pd.DataFrame, remark: str = "") -> str:
    """Return a table as CSV, with the remark in a column `note`, safe to open in a spreadsheet."""
    frame = noted(frame, remark)
    columns = [_cells(column) for _, column in frame.items()]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(inert, frame.columns))
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def _cells(column: pd.Series) -> list[object]:
    if column.dtype == float:
        # Arrow writes the shortest exact digits several times faster than pandas does.
        digits = pa.array(column.to_numpy(), from_pandas=True).cast(pa.string())
        whole = pc.match_substring_regex(digits, r"^-?\d+$")
        return list(
            pc.if_else(whole, pc.binary_join_element_wise(digits, ".0", ""), digits).to_pylist()
        )
    if pd.api.types.is_string_dtype(column):
        column = column.map(inert, na_action="ignore")
    return list(column.astype(str).fillna("").tolist())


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
    if "series" in header:
        names = pd.read_csv(path, usecols=["series"], dtype=str, keep_default_na=False)["series"]
        table["series"] = names.map(_id)
    return table.copy()  # in one block, or pandas warns when a column is added to so many


def _id(cell: str) -> str:
    """The user's own text again, even if it is NA or was made inert."""
    return cell[1:] if cell[:1] == "'" and inert(cell[1:]) == cell else cell


def inert(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    formula = text[:1] in ("=", "+", "-", "@", "\t", "\r") and not re.fullmatch(r"-[\d.e-]+", text)
    return f"'{text}" if formula else text
