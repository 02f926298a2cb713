"""Whether a forecast's σ can be believed."""

import numpy as np
from scipy.special import ndtri

from nax_sweep.data.series import Floats
from nax_sweep.models.forecast import Forecast

# Errors are autocorrelated, so a year holds about 75 independent days, and its coverage has a
# standard error near 2.5 points. The gate is four of those below 95%.
LEAST_COVERAGE = 0.85
LEAST_Z_STD = 0.5  # below this, intervals are over twice as wide as they need be
MOST_ON_FLOOR = 0.05


def normal_scores(forecast: Forecast, actual: Floats) -> Floats:
    """The errors as standard normal values, if the forecast is right. A closed day has none."""
    scores = ndtri(np.clip(forecast.cdf(actual), 1e-12, 1 - 1e-12))
    return np.where(forecast.mean == 0, np.nan, scores)


def diagnose(forecast: Forecast, actual: Floats, floor_share: float) -> dict[str, float]:
    """Return the columns of `trials.csv` that describe a forecast's σ."""
    sigma, scores = forecast.spread, normal_scores(forecast, actual)
    return {
        "sigma_mean": float(sigma.mean()),
        "sigma_min": float(sigma.min()),
        "sigma_max": float(sigma.max()),
        "sigma_floor_share": floor_share,
        "z_std": float(np.nanstd(scores)) if np.isfinite(scores).any() else 1.0,
    }


def is_healthy(coverage: float, z_std: float, floor_share: float) -> bool:
    """Whether σ passes, by the 95% coverage, the errors' spread and the days on its floor."""
    return coverage >= LEAST_COVERAGE and z_std >= LEAST_Z_STD and floor_share <= MOST_ON_FLOOR
