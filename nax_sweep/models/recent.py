"""`recent`: the last year or few, carried on at their level, with intervals from their errors.

It follows no trend, and a late move of the level only in part. That makes it the steady member
beside `nax_plus` on a wild series, and the one that needs no second year and no weather.
"""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, cast

import numpy as np
import pandas as pd
from pydantic import Field

from nax_sweep.config.schema import Count
from nax_sweep.data.calendar import YEAR, day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.base import Scaled, on_any_series
from nax_sweep.models.features import ridge
from nax_sweep.models.fitted import YearFitted
from nax_sweep.models.plus.calibration import Calibration
from nax_sweep.models.plus.level import AHEAD, Level
from nax_sweep.models.plus.model import FEWEST_LEVELS
from nax_sweep.models.plus.regression import Recipe, Regression, fit_regression

RECIPE = Recipe(1.0, True, True, True, shrinkage=5.0, drift=0.1)
LEVEL_HALF_LIFE, RETURN = 0.2, 0.3  # years: of a day's weight in the level; to go back to that
SPELL = 45  # days; an error that lasts this long is one of level
RECORD_YEARS = 4  # the window, in which the level's moves from year to year are measured
LEAST_WANDER, WANDER = 0.005, 2.5  # in log load; and the factor on what the past shows
UNSEEN = 1.4  # a further factor where no second year shows how the level moves
OUT_OF_SAMPLE = 1.4 * np.sqrt(np.pi / 2)  # from the mean size of the fit's errors to next year's σ
SIGMA_PENALTIES = np.array([0, 30, 30, 30, 30, 5, 3])


@dataclass(frozen=True, eq=False)
class FittedRecent(YearFitted):
    """A regression, σ by season and kind of day, and the errors of its level."""

    regression: Regression
    sigmas: Floats
    wander: float = 1.0

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        apart, shared = self.regression.parts(drivers)
        mu, sigma = apart + shared, _kinds(drivers) @ self.sigmas
        sigma = np.maximum(sigma, 0.4 * self.sigmas[0] + 1e-6).astype(mu.dtype)
        if self.wander:
            rows = np.arange(max(len(mu), FEWEST_LEVELS)) % len(mu)
            spread = self.regression.level_spread(drivers)
            errors = Calibration(wander=self.wander).level_errors(len(rows), spread)
            mu = mu[rows] + errors.astype(mu.dtype)
        return mu, np.broadcast_to(sigma, mu.shape)

    @property
    def own_level(self) -> float:
        return self.wander

    @property
    def steady(self) -> YearFitted:
        return replace(self, wander=0.0)


class RecentLoad(Scaled):
    """A model for wild series and short histories. It learns the shape from the last `years`."""

    needs_weather: ClassVar[bool] = False
    needs_a_year: ClassVar[bool] = False
    allows_for_level: ClassVar[bool] = True

    years: Annotated[Count, Field(le=50)] = 1

    def window(self, years: int) -> int:
        return max(self.years, RECORD_YEARS)

    @property
    def cost(self) -> float:
        return 0.15

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedRecent:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        known = np.flatnonzero(np.isfinite(history.load))
        first = len(history.load) - self.years * YEAR
        if (known >= first).sum() < YEAR / 2:  # after a long gap, every season is further back
            first = known[-YEAR:][0]
        late = history.take(slice(max(first, 0), None))
        regression = fit_regression(late, replace(RECIPE, half_life=max(self.years / 2, 1)))
        errors = np.log(late.load) - np.add(*regression.parts(late.drivers))[0]
        levels = pd.Series(errors + regression.fitted_level(late.drivers)).dropna().iloc[-YEAR:]
        weights = 0.5 ** (-regression.age(late.drivers)[levels.index] / LEVEL_HALF_LIFE)
        level = float(np.average(levels, weights=weights))
        spells = levels.rolling(SPELL, min_periods=1, center=True).mean() - level
        moves = _yearly_moves(history)
        wander = np.sqrt(np.mean([*spells**2, *moves**2]) + LEAST_WANDER**2)
        wander *= 1.0 if len(moves) else UNSEEN
        near = np.exp(-AHEAD / RETURN)
        means = near * cast(Level, regression.level).means + (1 - near) * level
        ahead = Level(AHEAD, means, WANDER * wander * np.sqrt(0.3 + 1.4 * AHEAD))
        sizes = np.minimum(np.abs(errors), 4 * np.nanmean(np.abs(errors)))
        sigmas = OUT_OF_SAMPLE * ridge(_kinds(late.drivers), sizes, SIGMA_PENALTIES)
        return FittedRecent(replace(regression, level=ahead), sigmas)


def _yearly_moves(history: Series) -> Floats:
    """How far each spell of the last year lay from the year before, net of their usual gap."""
    logs = pd.Series(np.log(history.load))
    moves = (logs - logs.shift(YEAR - 1)).rolling(SPELL, min_periods=SPELL // 3).median().dropna()
    return np.asarray((moves.iloc[-YEAR:] - moves.iloc[-YEAR:].median()) / 2)


def _kinds(drivers: Drivers) -> Floats:
    days = [drivers.dates.day_of_week >= 5, drivers.holiday != ""]
    season = harmonics(day_number(drivers.dates), 2)
    return np.column_stack([np.ones(len(season)), season, *days])
