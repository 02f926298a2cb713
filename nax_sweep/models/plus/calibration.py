"""Size the interval on out-of-sample errors from earlier years of the training window."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.archive import Stored
from nax_sweep.data.calendar import YEAR
from nax_sweep.data.series import Floats, Series
from nax_sweep.models.plus.regression import Recipe, fit_regression

MOST_YEARS = 5
SEASON = 91  # days; an error that lasts this long is one of level
# What is assumed before any year is seen, with the level as a share of σ. A few years say
# little about how far a level can move, so the assumption counts as three of them.
USUAL_SCALE, USUAL_LEVEL, USUAL_WEIGHT = 1.0, 0.9, 3.0
MATURE_YEARS = 4  # a fit on fewer years errs more than the real one will, so it counts less


@dataclass(frozen=True)
class Calibration(Stored):
    scale: float = 1.0  # on the networks' σ
    level: float = 0.0  # standard deviation of the level's error, half a year ahead

    def sigma(self, own: Floats, age: Floats) -> Floats:
        # The level wanders, so its variance grows in line with the horizon.
        level = self.level**2 * (0.4 + 1.2 * np.maximum(age, 0))
        return np.sqrt((self.scale * own) ** 2 + level.astype(own.dtype))


def calibrate(history: Series, recipe: Recipe, sigma: Floats) -> Calibration:
    """`sigma` is the networks' on each training day."""
    scales, levels, weights = [USUAL_SCALE], [USUAL_LEVEL * sigma.mean()], [USUAL_WEIGHT]
    for start, errors in _rolling_errors(history, recipe).items():
        level = pd.Series(errors).rolling(SEASON, min_periods=1, center=True).mean().to_numpy()
        scales.append(np.sqrt(np.nanmean(((errors - level) / sigma[start : start + YEAR]) ** 2)))
        levels.append(np.sqrt(np.nanmean(level**2)))
        weights.append(min(start / YEAR / MATURE_YEARS, 1) ** 2)
    scale, spread = np.average([scales, levels], axis=1, weights=weights)
    return Calibration(float(scale), float(spread))


@functools.lru_cache(maxsize=32)
def _rolling_errors(history: Series, recipe: Recipe) -> dict[int, Floats]:
    """The regression's errors in each late year, from a fit on the years before it alone."""
    errors = {}
    for start in range(len(history.load) - YEAR, 3 * YEAR // 2, -YEAR)[:MOST_YEARS]:
        before, year = history.take(slice(start)), history.take(slice(start, start + YEAR))
        if np.isfinite(year.load).mean() > 0.5 and np.isfinite(before.load).sum() >= YEAR:
            own, shared = fit_regression(before, recipe).parts(year.drivers)
            errors[start] = np.log(year.load) - (own + shared)[0]
    return errors
