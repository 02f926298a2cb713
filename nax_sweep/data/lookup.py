"""Take values out of arrays, by date or by position, without the cost of pandas."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nax_sweep.data.series import Floats, Ints


def values_at(wanted: pd.DatetimeIndex, dates: pd.DatetimeIndex, values: NDArray[Any]) -> Floats:
    """Return the values of some dates, given those of others in order. The rest get NaN."""
    have, asked = (each.to_numpy("datetime64[us]") for each in (dates, wanted))
    if not len(have):
        return np.full(len(asked), np.nan)
    rows = have.searchsorted(asked).clip(max=len(have) - 1)
    return np.where(have[rows] == asked, values[rows], np.nan)


def as_slice(rows: Ints) -> Ints | slice:
    """Return positions as a slice if they are a plain run, as that spares a copy."""
    plain = len(rows) and (np.diff(rows) == 1).all()
    return slice(int(rows[0]), int(rows[-1]) + 1) if plain else rows
