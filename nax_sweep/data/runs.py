"""Runs of flagged days, and whether they come back year after year."""

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import YEAR
from nax_sweep.data.series import Flags

SLACK = 10  # days by which a yearly closure may move


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """Return the start and the end, which is not included, of each run of true values."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def recurs(start: int, end: int, flags: Flags, known: Flags) -> bool | None:
    """Whether half of the other years flag about the same days. None if no other year tells."""
    slack, found = min(SLACK, end - start + 1), []
    for years in (-3, -2, -1, 1, 2, 3):
        first, last = (max(day + round(years * (YEAR + 0.25)), 0) for day in (start, end))
        if (seen := known[first:last].sum()) >= min((end - start) / 2, 2 * SLACK):
            found.append(flags[max(first - slack, 0) : last + slack].sum() >= seen / 2)
    return bool(np.mean(found) >= 0.5) if found else None


def usual_share(flags: Flags, among: Flags, keys: pd.Index) -> pd.Series:
    """Return for each key the share of flagged rows, among some rows."""
    return pd.Series(flags[among], dtype=float).groupby(keys[among].to_numpy()).mean()
