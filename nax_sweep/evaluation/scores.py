"""Scores of a forecast. Lower is better, except for coverage."""

import numpy as np

from nax_sweep.data.series import Flags, Floats
from nax_sweep.evaluation.coverage import christoffersen, kupiec
from nax_sweep.models.forecast import PERCENTILES, Forecast

SCORES = (
    "rmse",
    "mape",
    "apl",
    "winkler95",
    "coverage95",
    "uc",
    "cc",
    "uc_p",
    "cc_p",
    "nll",
    "wape",
)


def rmse(actual: Floats, point: Floats) -> float:
    """Root of the mean of (actual − point)²."""
    return float(np.sqrt(np.mean((actual - point) ** 2)))


def mape(actual: Floats, point: Floats) -> float:
    """Mean of |actual − point| / actual, in per cent. NaN unless all load is above zero."""
    return float(100 * np.mean(np.abs(actual - point) / actual)) if (actual > 0).all() else np.nan


def wape(actual: Floats, point: Floats) -> float:
    """Sum of |actual − point| over the sum of |actual|, in per cent. It takes any load."""
    return per_cent(np.abs(actual - point).sum(), actual)


def per_cent(error: float, actual: Floats) -> float:
    """Return an error in per cent of the sum of |actual|, or NaN if there was no load."""
    return float(100 * error / size) if (size := np.abs(actual).sum()) else np.nan


def pinball(actual: Floats, quantiles: Floats, levels: Floats = PERCENTILES) -> Floats:
    """max(τ·e, (τ − 1)·e) for each date and level τ, where e = actual − quantile."""
    error = actual[:, None] - quantiles
    return np.maximum(levels * error, (levels - 1) * error)


def winkler(actual: Floats, lower: Floats, upper: Floats, level: float = 0.95) -> float:
    """Mean width of the interval, plus 2 / (1 − level) times any miss (Winkler, 1972)."""
    return float(np.mean(_winkler(actual, lower, upper, level)))


def _winkler(actual: Floats, lower: Floats, upper: Floats, level: float = 0.95) -> Floats:
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return upper - lower + 2 * miss / (1 - level)


def daily_loss(name: str, forecast: Forecast, actual: Floats) -> Floats:
    """Return each date's part in the score of that name: for the RMSE, its squared error."""
    if name == "apl":
        return pinball(actual, forecast.quantiles()).mean(axis=1)
    if name == "nll":
        return -forecast.log_density(actual)
    if name == "winkler95":
        return _winkler(actual, *forecast.interval())
    error = np.abs(actual - forecast.point)
    if name == "mape" and not (actual <= 0).any():
        return error / actual
    return error**2 if name == "rmse" else error


def score(forecast: Forecast, actual: Floats) -> dict[str, float]:
    """Return all of SCORES by name, given the actual load of each date. NaN is not scored."""
    return score_parts(forecast, actual, [np.ones(len(actual), bool)])[0]


def score_parts(forecast: Forecast, actual: Floats, parts: list[Flags]) -> list[dict[str, float]]:
    """Score several sets of a forecast's dates, working out its quantiles once."""
    point, (lower, upper) = forecast.point, forecast.interval()
    loss = pinball(actual, forecast.quantiles()).mean(axis=1)
    density = forecast.log_density(actual)
    outside = np.where(np.isfinite(actual), (actual < lower) | (actual > upper), np.nan)
    results = []
    for part in parts:
        rows = part & np.isfinite(actual)
        (uc, uc_p), (cc, cc_p) = kupiec(outside[part]), christoffersen(outside[part])
        values = (
            rmse(actual[rows], point[rows]),
            mape(actual[rows], point[rows]),
            loss[rows].mean(),
            winkler(actual[rows], lower[rows], upper[rows]),
            1 - outside[rows].mean(),
            *(uc, cc, uc_p, cc_p, -density[rows].mean()),
            wape(actual[rows], point[rows]),
        )
        results.append(dict(zip(SCORES, map(float, values), strict=True)))
    return results
