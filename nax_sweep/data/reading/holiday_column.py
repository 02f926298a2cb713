"""Holidays that a column of the load file marks."""

import re

import pandas as pd

from nax_sweep.data.reading.columns import HOLIDAY_WORDS, choose, matches
from nax_sweep.data.reading.numbers import MISSING, NO, YES
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.weather import plain


def holiday_column(table: Table, name: str | None) -> str | None:
    """Return the column that `data.holidays` names, or without that one named for holidays."""
    if name is None:
        return next((c for c in table.columns if re.fullmatch(HOLIDAY_WORDS, plain(c))), None)
    # A code such as DE is also a part of "demand", so only a full name beats a code.
    if (is_code(name) and name not in table.columns) or not matches(name, table.columns):
        return None
    return choose(name, table.columns, "data.holidays", table.name)


def is_code(name: str | None) -> bool:
    """Whether `data.holidays` looks like a calendar's code, or asks for none."""
    return re.fullmatch(r"[A-Za-z]{2}(-\w{1,4})?|none", name or "") is not None


def holiday_cells(cells: pd.Series) -> pd.Series:
    """Return each cell as "" (no holiday), "yes", or the holiday's own name."""
    lower = cells.str.lower()
    no = lower.isin(NO) | (lower.str.fullmatch(rf"{MISSING}|0+([.,]0*)?") & (lower != "x"))
    return cells.mask(lower.isin(YES) | lower.str.fullmatch(r"[\d.,]+"), "yes").mask(no, "")
