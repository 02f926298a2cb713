"""Learn from a series how its level and slope move, and carry them ahead.

Monthly means of log load, net of weather and calendar, are taken as the sum of a steady slope, a
random walk, swings that fade within months, and noise. How large each is differs between grids,
so many sizes are tried, and each counts by its marginal likelihood.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from nax_sweep.data.series import Floats
from nax_sweep.data.sharing import shared
from nax_sweep.files.archive import Stored

# Standard deviations, in log load. A slope's is per year.
SLOPES = (0.0, 0.012, 0.04)  # none, gentle and steep
WALKS = (0.012, 0.024, 0.048, 0.1, 0.2)  # after a year; a calm past promises no calm future
SWINGS = (0.002, 0.005, 0.012, 0.04)
NOISES = (0.003, 0.006, 0.015)  # of a whole month's mean
SWING_YEARS = 0.5  # after which a swing has faded to 1/e
SPELL_DAYS = 14
AHEAD = np.array([0, 1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72]) / 12  # years


@dataclass(frozen=True, eq=False)
class Level(Stored):
    """The level of log load at some ages, in years after the last training day."""

    ages: Floats
    means: Floats
    spreads: Floats  # standard deviations

    def mean(self, age: Floats) -> Floats:
        """Return the expected level at each age."""
        return np.interp(age, self.ages, self.means)

    def spread(self, age: Floats) -> Floats:
        """Return the level's standard deviation at each age. The past has none."""
        return np.interp(age, self.ages, self.spreads, left=0)


def fit_level(age: Floats, adjusted: Floats, trend: float, moving: bool) -> Level:
    """Return the level ahead, from each training day's age and its log load net of all else.

    `trend` is the prior probability of a slope, and of a slope's being steep. Without
    `moving` there is no random walk.
    """
    priors = np.array([1 - trend, trend * (1 - trend), trend**2])  # of each of SLOPES
    likelihoods, means, variances = _each_size(age, adjusted, moving)
    evidence = np.where(priors[:, None] > 0, likelihoods, -np.inf)
    weights = (priors[:, None] * np.exp(evidence - evidence.max())).ravel()
    mean = np.average(means, axis=0, weights=weights)
    variance = np.average(variances + (means - mean) ** 2, axis=0, weights=weights)
    return Level(AHEAD, mean, np.sqrt(variance))


@shared(16)
def _each_size(age: Floats, adjusted: Floats, moving: bool) -> tuple[Floats, Floats, Floats]:
    """The log likelihood, as (slopes, other sizes), and the mean and variance ahead under each."""
    times, values, days = _monthly_means(age, adjusted)
    seen, centre = len(times), values[-6:].mean()
    noise_shape = np.diag(np.r_[np.ones(seen), np.full(len(AHEAD), 1e-6)])
    shapes = np.array([*_covariance_shapes(np.r_[times, AHEAD]), noise_shape])
    # A month that lacks days is noisier, by the days' own scatter, as errors come in spells.
    scatter = np.nanvar(adjusted - np.interp(age, times, values))
    scraps = np.diag(
        np.r_[SPELL_DAYS * scatter * np.maximum(1 / days - 1 / 30, 0), np.zeros(len(AHEAD))]
    )
    sizes = np.array(list(itertools.product(SLOPES, WALKS if moving else (0.0,), SWINGS, NOISES)))
    # The constant stands for a level of which nothing is known.
    roots = np.linalg.cholesky(np.tensordot(sizes**2, shapes, 1) + (1 + scraps))
    shocks = np.zeros((len(sizes), seen))
    for month in range(seen):
        explained = np.einsum("sm,sm->s", roots[:, month, :month], shocks[:, :month])
        shocks[:, month] = (values[month] - centre - explained) / roots[:, month, month]
    logs = np.log(roots.diagonal(axis1=1, axis2=2)[:, :seen])
    likelihoods = -(shocks**2 / 2 + logs).sum(axis=1).reshape(len(SLOPES), -1)
    means = centre + np.einsum("sam,sm->sa", roots[:, seen:, :seen], shocks)
    return likelihoods, means, (roots[:, seen:, seen:] ** 2).sum(axis=2)


def _monthly_means(age: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean age, mean value and known days of each month back from the last day."""
    known = np.isfinite(values)
    month = np.ceil(12 * age[known]).astype(int)
    _, rows, days = np.unique(month, return_inverse=True, return_counts=True)
    return np.bincount(rows, age[known]) / days, np.bincount(rows, values[known]) / days, 1.0 * days


def _covariance_shapes(times: Floats) -> tuple[Floats, Floats, Floats]:
    """The covariances of a slope, a random walk and fading swings, each of size one."""
    apart = np.abs(times[:, None] - times)
    walk = (np.abs(times)[:, None] + np.abs(times) - apart) / 2
    return np.outer(times, times), walk, np.exp(-apart / SWING_YEARS)
