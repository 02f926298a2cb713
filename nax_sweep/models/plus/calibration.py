"""Size the interval on out-of-sample errors from earlier years of the training window."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from nax_sweep.data.calendar import YEAR
from nax_sweep.data.series import Floats, Series
from nax_sweep.data.sharing import shared
from nax_sweep.files.archive import Stored
from nax_sweep.models.plus.regression import Recipe, fit_regression

MOST_YEARS = 5
SEASON = 61  # days; an error that lasts this long is one of level
# What is assumed before any year is seen. A few years say little about how far a level can move,
# so the assumption counts as three of them.
USUAL_SCALE, USUAL_WANDER, USUAL_WEIGHT = 1.0, 1.0, 3.0
MATURE_YEARS = 4  # a fit on fewer years errs more than the real one will, so it counts less
# The level's errors follow a Student t, in units of its spread: most years are calm, and a few
# break. The t is cut off, as it would have no variance.
TAIL_FREEDOM, TAIL_SCALE, TAIL_END = 1.5, 0.5, 10.0
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Calibration(Stored):
    """How the networks' σ and the level's own uncertainty become the forecast's."""

    scale: float = 1.0  # on the networks' σ
    wander: float = 0.0  # on the level's spread
    level: float = 0.0  # in models of version 1, the level's error half a year ahead

    def sigma(self, daily: Floats, age: Floats) -> Floats:
        """Return σ of the daily errors, from the networks' σ and each day's age in years."""
        level = self.level**2 * (0.4 + 1.2 * np.maximum(age, 0))
        return np.sqrt((self.scale * daily) ** 2 + level.astype(daily.dtype))

    def level_errors(self, count: int, spread: Floats) -> Floats:
        """Return equally likely errors of the level, as (count, days), for its spread by day."""
        # In this order, any run of rows spreads evenly over the quantiles.
        ranks = (np.arange(count) * GOLDEN % 1).argsort().argsort()
        draws = TAIL_SCALE * stdtrit(TAIL_FREEDOM, (ranks + 0.5) / count)
        return np.outer(self.wander * draws.clip(-TAIL_END, TAIL_END), spread)


@dataclass(frozen=True)
class _YearOfErrors:
    start: int  # its first day in the history
    daily: Floats  # errors about the level's
    wander: float  # the level's errors, relative to the spread that was expected


def calibrate(history: Series, recipe: Recipe, sigma: Floats) -> Calibration:
    """Return the calibration for a history. `sigma` is the networks' on each of its days."""
    scales, wanders, weights = [USUAL_SCALE], [USUAL_WANDER], [USUAL_WEIGHT]
    for year in _rolling_errors(history, recipe):
        scales.append(_root_mean_square(year.daily / sigma[year.start : year.start + YEAR]))
        wanders.append(year.wander)
        weights.append(min(year.start / YEAR / MATURE_YEARS, 1) ** 2)
    scale = np.average(scales, weights=weights)
    # One year with a break must not widen all later ones without limit.
    wander = np.exp(np.average(np.log(wanders), weights=weights))
    return Calibration(float(scale), float(wander))


@shared(64)
def _rolling_errors(history: Series, recipe: Recipe) -> list[_YearOfErrors]:
    """The regression's errors in each late year, from a fit on the years before it alone."""
    years = []
    for start in range(len(history.load) - YEAR, 3 * YEAR // 2, -YEAR)[:MOST_YEARS]:
        before, year = history.take(slice(start)), history.take(slice(start, start + YEAR))
        if np.isfinite(year.load).mean() > 0.5 and np.isfinite(before.load).sum() >= YEAR:
            regression = fit_regression(before, recipe)
            apart, learnt = regression.parts(year.drivers)
            errors = np.log(year.load) - (apart + learnt)[0]
            level = pd.Series(errors).rolling(SEASON, min_periods=1, center=True).mean().to_numpy()
            wander = _root_mean_square(level / regression.level_spread(year.drivers))
            years.append(_YearOfErrors(start, errors - level, wander))
    return years


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.nanmean(values**2))) + 1e-9
