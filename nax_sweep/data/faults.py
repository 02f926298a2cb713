"""Find spans of load that are not what they seem: stuck, in another unit, or at another level."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import YEAR
from nax_sweep.data.expected import by_day, surprises
from nax_sweep.data.runs import runs_of
from nax_sweep.data.scale import Scale
from nax_sweep.data.series import Series, Span
from nax_sweep.data.sharing import shared

STUCK_RUN = {"day": 7, "hour": 24}  # equal readings in a row
# A lockdown or an energy crisis moves a large grid by up to about a tenth, and models follow that.
LEAST_SHIFT = 0.12  # in log load
SHIFT_SIGMAS = 5
SHORTEST_SHIFT = 7  # days
USUAL_RETURN, USUAL_WEIGHT = 4 / 11, 2  # the chance that a shift goes back; as so many past ones
SETTLED = 90  # days, after which a shift grows ever less likely to go back
OUTAGE_SIGMAS = 6
LEVEL_DAYS = 4 * YEAR  # of history, to judge the last year by


@dataclass(frozen=True)
class Change:
    """Days on which load was a multiple of what it should be."""

    span: Span
    factor: float
    lasts: bool  # whether it runs on to the last day of load
    returns: float = 0.0  # the chance that it will then go back


def stuck_spans(series: Series) -> list[Span]:
    """Return the runs in which the load repeats one value."""
    rows = np.flatnonzero(np.abs(series.load) > 0)  # a closure is not stuck
    starts = np.flatnonzero(np.diff(series.load[rows], prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(rows))
    stuck = lengths[long := lengths >= STUCK_RUN[series.step]].sum()
    # Coarse readings repeat all the time, and a flat series is not a fault.
    if len(lengths) < 0.5 * (len(rows) - stuck) or stuck > len(rows) / 2:
        return []
    ends = zip(starts[long], (starts + lengths - 1)[long], strict=True)
    return [Span.of(series.dates[rows[[first, last]]]) for first, last in ends]


def unit_changes(series: Series) -> list[Change]:
    """Return the spans whose load is a hundred or more times off that of most days, all at once."""
    if not (series.scale or Scale.of(series.load)).plain:
        return []  # near zero, any step is a large factor
    days = by_day(series)
    if not (np.abs(np.diff(np.log10(days.load[np.isfinite(days.load)]))) > 1.6).any():
        return []
    digits = pd.Series(np.log10(days.load), days.dates).dropna()
    jumps = digits.diff()
    sudden = (jumps.abs() > 1.6) & ((jumps - jumps.round()).abs() < 0.3)
    if not sudden.any():
        return []
    powers = jumps.round().where(sudden, 0).cumsum()
    powers -= powers.mode().iloc[0]
    return [
        Change(Span.of(run.index), 10.0 ** run.iloc[0], run.index[-1] == digits.index[-1])
        for _, run in powers.groupby(sudden.cumsum())
        # One odd day in the middle is an outlier.
        if run.iloc[0] != 0 and (len(run) > 1 or run.index[-1] == digits.index[-1])
    ]


def level_shift(series: Series) -> Change | None:
    """Return the span in the last year whose level is far from the rest, if there is one.

    It takes an earlier year to tell a shift from the season.
    """
    days = by_day(series)
    known = np.flatnonzero(np.isfinite(days.load))
    if len(known) < 1.5 * YEAR:
        return None
    days = days.take(slice(max(known[-1] - LEVEL_DAYS, 0), known[-1] + 1))
    judged = min(YEAR, len(days.load) - YEAR)
    earlier = np.arange(len(days.load)) < len(days.load) - judged
    if np.isfinite(days.load[earlier]).sum() < 0.8 * YEAR:
        return None
    found = surprises(days, earlier)
    # An old outage would bend the season, and make the same days of later years look shifted.
    if np.nanmax(found) - np.nanmin(found) > 3 * LEAST_SHIFT:
        errors = pd.Series(found, days.dates)
        sizes = (errors - errors.rolling("91D", center=True).median()).abs()
        if (outage := sizes > max(OUTAGE_SIGMAS * 1.48 * sizes.median(), 3 * LEAST_SHIFT)).any():
            found = surprises(days, earlier & ~outage.to_numpy())
    recent = found[~np.isnan(found)][-judged - 90 :]
    if _most_apart(recent) < LEAST_SHIFT:
        return None
    start, end = _most_unlike_the_rest(recent, judged)
    if len(recent) - end < SHORTEST_SHIFT - 2:
        end = len(recent)
    if end - start < SHORTEST_SHIFT:  # a flat load has no such run
        return None
    if (
        abs(size := recent[start:end].mean() - np.r_[recent[:start], recent[end:]].mean())
        < LEAST_SHIFT
    ):
        return None
    errors = pd.Series(found, days.dates).dropna()
    inside = errors.iloc[-len(recent) :].iloc[start:end]
    usual = errors.drop(inside.index).rolling(min(len(inside), 28)).mean().std()
    # One turn of the year differs from the next by its weekdays, more than the regression knows.
    ordinary = (inside.index.day_of_year > 7) & (inside.index.day_of_year < 354)
    least = LEAST_SHIFT if ordinary.sum() >= SHORTEST_SHIFT else 2 * LEAST_SHIFT
    # Net load scatters far more in the sunny season than in the whole year.
    usual *= 2 if series.scale and series.scale.linear else 1
    if abs(size) < max(least, SHIFT_SIGMAS * usual):
        return None
    earlier_errors = errors[errors.index < inside.index[0]].to_numpy()
    returns = _chance_of_return(earlier_errors, size) * min(SETTLED / len(inside), 1)
    returns = returns if ordinary.sum() >= SHORTEST_SHIFT else 1.0
    return Change(Span.of(inside.index), float(np.exp(size)), end == len(recent), returns)


def _chance_of_return(errors: np.ndarray, size: float) -> float:
    """Backtest the rule that a shift lasts: how often did one of half this size go back?"""
    values = pd.Series(errors * np.sign(size))
    before = values.rolling(SETTLED, min_periods=30).median().shift(SHORTEST_SHIFT)
    shifted = values.rolling(SHORTEST_SHIFT).median() - before > abs(size) / 2
    later = values.rolling(SETTLED).median().shift(-SETTLED - 30) - before
    went_back, judged = [], -SETTLED
    for start, _ in runs_of(shifted.to_numpy()):
        if start - judged > 30 and np.isfinite(later[start]):
            went_back.append(later[judged := start] < abs(size) / 4)
    return float((USUAL_WEIGHT * USUAL_RETURN + sum(went_back)) / (USUAL_WEIGHT + len(went_back)))


def _most_apart(values: np.ndarray) -> float:
    """A bound on how far a run's mean is from the rest's, which are all made of such short runs."""
    sums, shortest = np.r_[0, values.cumsum()], SHORTEST_SHIFT - 2
    means = [(sums[days:] - sums[:-days]) / days for days in range(shortest, 2 * shortest)]
    return float(np.ptp(np.concatenate(means)))


def _most_unlike_the_rest(values: np.ndarray, within: int) -> tuple[int, int]:
    """The start and end, among the last values, of the run that explains most of the variance."""
    count = len(values)
    sums = np.r_[0, (values - values.mean()).cumsum()]
    edges = np.arange(max(count - within, 30), count + 1)
    gain = (sums[edges] - sums[edges, None]) ** 2 * _weights_of_runs(count, edges)
    start, end = np.unravel_index(gain.argmax(), gain.shape)
    return int(edges[start]), int(edges[end])


@shared(2)
def _weights_of_runs(count: int, edges: np.ndarray) -> np.ndarray:
    length = edges - edges[:, None]
    return np.asarray((length >= SHORTEST_SHIFT) / np.maximum(length * (count - length), 1))
