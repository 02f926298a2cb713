"""The result tables in `out`."""

import re
from pathlib import Path

import pandas as pd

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
    texts = [name for name in frame if pd.api.types.is_string_dtype(frame[name])]
    frame = frame.assign(**{name: frame[name].map(inert, na_action="ignore") for name in texts})
    return str(frame.rename(columns=inert).to_csv(index=False, lineterminator="\n"))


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
    # An id may by chance look like a number.
    table = pd.read_csv(
        path,
        dtype={"trial": str, "run_id": str},
        converters={"series": _id},
        float_precision="round_trip",
    )
    return table.copy()  # in one block, or pandas warns when a column is added to so many


def _id(cell: str) -> str:
    """The user's own text again, even if it is NA or was made inert."""
    return cell[1:] if cell[:1] == "'" and inert(cell[1:]) == cell else cell


def inert(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    formula = text[:1] in ("=", "+", "-", "@", "\t", "\r") and not re.fullmatch(r"-[\d.e-]+", text)
    return f"'{text}" if formula else text
