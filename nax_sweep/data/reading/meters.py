"""Turn a meter's running total into load."""

import numpy as np
import pandas as pd

from nax_sweep.data.reading.resample import loss
from nax_sweep.data.series import Floats
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

FEWEST_DAYS = 14  # to tell a running total unasked
MOST_FALLS = 0.03  # of the steps: resets and slips
LEAST_RISES = 0.1  # of the steps; the rest may be idle
PLAUSIBLE = 2.5  # times the steps around it, for the step across a reset or a roll-over


def as_load(
    rows: pd.DataFrame, cumulative: bool | str, energy: bool, notes: list[str]
) -> pd.DataFrame:
    """Return one series' rows, in order, with load where they have a running total.

    A reading closes its row: the load of a day is its reading less that of the day before.
    """
    if cumulative is False or (cumulative == "auto" and not (energy and _climbs(rows))):
        return rows
    if not energy:
        raise InputError("A running total is energy. Set `data.unit`, such as `data.unit=kWh`.")
    # Each pass through the hour that the clock repeats comes whole.
    again = rows.groupby(level=0).cumcount().to_numpy()
    order = np.lexsort((rows.index, again, rows.index.floor("h")))
    hours = np.minimum(rows["minutes"].to_numpy()[order] / 60, 24)
    hours = np.where(hours == 24, 1, hours)  # shorter rows have been divided by their length
    totals, stamps = _without_slips(rows["load"].to_numpy()[order] * hours), rows.index[order]
    steps = np.diff(totals, prepend=np.nan)
    apart = np.r_[0, (stamps[1:] - stamps[:-1]).total_seconds() / 60]
    late = apart - rows["minutes"].to_numpy()[order]
    skipped = (late == 60) & (stamps.hour <= 3) & (stamps.day_of_week == 6)  # by the clock
    steps[(late > 0) & ~skipped] = np.nan
    for row in (falls := np.flatnonzero(steps < 0)):
        around = pd.Series(steps[max(row - 7, 0) : row + 8]).loc[lambda step: step >= 0]
        steps[row] = _across(totals[row - 1], totals[row], around)
    text = "Running total: each row's load is its reading less the one before."
    why = " If the column is load, set `data.cumulative=false`."
    notes.append(Fact(text + why * (cumulative == "auto"), kind="load"))
    if len(falls):
        text = "Resets: the total falls in {}: {}. Where the step is not plain, it is a gap."
        notes.append(loss(text, stamps[falls], "row"))
    return rows.assign(load=(steps / hours)[order.argsort()])


def _climbs(rows: pd.DataFrame) -> bool:
    """Load that grows steadily rises by even steps, or falls now and then. A total does neither."""
    totals = rows["load"][rows["load"] > 0]
    if totals.empty or (totals.index[-1] - totals.index[0]).days < FEWEST_DAYS:
        return False
    steps = np.diff(totals.to_numpy())
    rises = steps[steps > 0]
    if len(rises) < LEAST_RISES * len(steps) or (steps < 0).sum() > max(MOST_FALLS * len(rises), 1):
        return False
    return bool(np.median(np.abs(np.diff(rises))) > 1e-3 * np.median(rises))


def _without_slips(totals: Floats) -> Floats:
    """A reading of zero is no reading, nor is one out of line with both its neighbours."""
    known = pd.Series(totals)[totals > 0]
    before, after = known.shift(1), known.shift(-1)
    slip = (after >= before) & ((known < before) | (known > after))
    return np.asarray(known[~slip].reindex(range(len(totals))))


def _across(before: float, after: float, around: pd.Series) -> float:
    """The step over a roll-over at a power of ten, or after a reset to zero, if it is plausible."""
    rolled = 10 ** np.ceil(np.log10(before)) - before + after
    if rolled <= PLAUSIBLE * around.max() and rolled - after <= around.max():
        return float(rolled)
    return after if around.median() / PLAUSIBLE <= after <= PLAUSIBLE * around.max() else np.nan
