"""The papers' GLM: log load on trend, two harmonics, weekend and holiday."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nax_sweep.data.calendar import day_number, seasonal_terms
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.base import Model, on_any_series
from nax_sweep.models.fitted import YearFitted


@dataclass(frozen=True, eq=False)
class FittedGlm(YearFitted):
    """The GLM's coefficients, and one σ for all days."""

    origin: float
    coefficients: Floats  # the intercept, then SEASONAL_TERMS
    standard_errors: Floats
    sigma: float

    def log_load(self, drivers: Drivers) -> Floats:
        """Return the expected log load of each date."""
        return seasonal_design(drivers, self.origin) @ self.coefficients

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        mu = self.log_load(drivers)[None]
        return mu, np.full_like(mu, self.sigma)


class Glm(Model):
    """Trend, season, weekend and holiday, by least squares. It needs no weather."""

    needs_weather: ClassVar[bool] = False

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedGlm:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        origin = day_number(history.dates[:1])[0]
        result = least_squares(np.log(history.load), seasonal_design(history.drivers, origin))
        sigma, facts = float(np.sqrt(result.scale)), {"r2": float(result.rsquared)}
        return FittedGlm(origin, result.params, result.bse, sigma, facts=facts)


def seasonal_design(drivers: Drivers, origin: float) -> Floats:
    """Return a constant and the seasonal terms, a row a date."""
    return np.column_stack([np.ones(len(drivers.dates)), seasonal_terms(drivers, origin)])


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """An ordinary least-squares fit, under the names that statsmodels gives its parts."""

    params: Floats
    bse: Floats  # standard errors
    resid: Floats
    scale: float  # the residuals' variance
    rsquared: float


def least_squares(target: Floats, design: Floats) -> LeastSquares:
    """Fit on the rows that have no gap. statsmodels agrees, but is slow to import."""
    known = ~np.isnan(target + design.sum(axis=1))
    target, design = target[known], design[known]
    # A series without holidays has an empty column, which the pseudo-inverse handles.
    inverse = np.linalg.pinv(design, rcond=1e-15)
    params = inverse @ target
    resid = target - design @ params
    with np.errstate(all="ignore"):
        scale = resid @ resid / (len(target) - np.linalg.matrix_rank(design))
        rsquared = 1 - resid @ resid / np.sum((target - target.mean()) ** 2)
    return LeastSquares(params, np.sqrt(scale * (inverse**2).sum(axis=1)), resid, scale, rsquared)
