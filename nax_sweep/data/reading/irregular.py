"""Readings that fall between the usual stamps."""

import numpy as np
import pandas as pd

from nax_sweep.data.reading.resample import some_days
from nax_sweep.messages.plural import counted

LATE = 60  # seconds by which a meter's stamp may trail its slot, or lead it


def on_the_step(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return one series' rows with those between two stamps folded in, weighted by time."""
    if rows.empty or rows["minutes"].min() >= 1440:
        return rows
    step = 60 * rows["minutes"].to_numpy()
    seconds = (rows.index - rows.index.normalize()).total_seconds().to_numpy()
    phase = pd.Series(seconds.round(-1) // 60 * 60 % step).mode().iloc[0]
    into = (seconds - phase) % step
    if not into.any():
        return rows
    slots = rows.index - pd.to_timedelta(into, unit="s")
    nearest = slots + pd.to_timedelta(np.where(into > step - LATE, step, 0), unit="s")
    if (np.minimum(into, step - into) < LATE).all() and nearest.nunique() == rows.index.nunique():
        return rows.set_axis(nearest)
    touched = slots.isin(slots[into > 0])
    notes.append(
        f"Irregular: {counted(int((into > 0).sum()), 'reading')} between the usual stamps, "
        f"weighted by time: {some_days(rows.index[into > 0])}."
    )
    folded = _weighted(rows[touched], slots[touched], into[touched], step[touched])
    return pd.concat([rows[~touched], folded]).sort_index(kind="stable")


def _weighted(
    rows: pd.DataFrame, slots: pd.DatetimeIndex, into: np.ndarray, step: np.ndarray
) -> pd.DataFrame:
    """A reading lasts until the next one. The first in a slot also covers the slot's start."""
    order = np.lexsort((into, slots))
    rows, into, step = rows.set_axis(slots).iloc[order], into[order], step[order]
    first, last = ~rows.index.duplicated(), ~rows.index.duplicated(keep="last")
    lasts = np.where(last, step, np.roll(into, -1)) - np.where(first, 0, into)
    numbers = rows.drop(columns="minutes").select_dtypes("number")
    sums = numbers.mul(lasts, axis=0).groupby(level=0).sum(min_count=1)
    means = sums / numbers.notna().mul(lasts, axis=0).groupby(level=0).sum()
    return rows[first].assign(**{name: means[name] for name in means})
