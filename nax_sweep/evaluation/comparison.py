"""Is one model's lead over another more than noise?"""

import numpy as np
from scipy.special import stdtr

from nax_sweep.data.series import Floats


def diebold_mariano(loss: Floats, other: Floats) -> tuple[float, float]:
    """The statistic, negative if `loss` is lower, and its two-sided p-value.

    The variance is Newey and West's with √n lags, because level errors last for weeks.
    """
    difference = (loss - other)[np.isfinite(loss - other)]
    count = len(difference)
    centred, lags = difference - difference.mean(), int(np.sqrt(count))
    covariances = [centred[lag:] @ centred[: count - lag] / count for lag in range(lags + 1)]
    weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    variance = covariances[0] + 2 * weights @ covariances[1:]
    if variance <= 0:
        return (0.0, 1.0) if not difference.any() else (np.inf * difference.mean(), 0.0)
    statistic = difference.mean() / np.sqrt(variance / count)
    return float(statistic), float(2 * stdtr(count - 1, -abs(statistic)))


def welch(first: Floats, second: Floats) -> float:
    """The two-sided p-value that two sets of seeds have the same mean score."""
    parts = np.array([each.var(ddof=1) / len(each) for each in (first, second)])
    if not parts.sum() > 0:
        return float(first.mean() == second.mean())
    freedom = parts.sum() ** 2 / (parts**2 / [len(first) - 1, len(second) - 1]).sum()
    return float(2 * stdtr(freedom, -abs(first.mean() - second.mean()) / np.sqrt(parts.sum())))
