"""Likelihood-ratio tests of an interval's violations: 1 outside, 0 inside, NaN unknown."""

import numpy as np
from scipy.special import chdtrc, xlogy

from nax_sweep.data.series import Floats


def kupiec(violations: Floats, rate: float = 0.05) -> tuple[float, float]:
    """Unconditional coverage: do violations come at the nominal rate? Returns LR and p."""
    known = violations[np.isfinite(violations)]
    return _ratio([known], known, rate, 1)


def christoffersen(violations: Floats, rate: float = 0.05) -> tuple[float, float]:
    """Conditional coverage: at that rate, whatever happened the day before? Returns LR and p."""
    before, after = violations[:-1], violations[1:]
    groups = [after[(before == state) & np.isfinite(after)] for state in (0, 1)]
    return _ratio(groups, np.concatenate(groups), rate, 2)


def _ratio(groups: list[Floats], pooled: Floats, rate: float, freedom: int) -> tuple[float, float]:
    free = sum(_log_likelihood(group, group.mean()) for group in groups if len(group))
    statistic = max(2 * (free - _log_likelihood(pooled, rate)), 0.0)
    return statistic, float(chdtrc(freedom, statistic))


def _log_likelihood(violations: Floats, rate: float) -> float:
    count = violations.sum()
    return float(xlogy(count, rate) + xlogy(len(violations) - count, 1 - rate))
