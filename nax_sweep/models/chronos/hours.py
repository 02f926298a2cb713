"""Chronos-2 for the coming week, from the last four weeks of load."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from nax_sweep.data.origins import HORIZON, Origins
from nax_sweep.data.series import Floats
from nax_sweep.data.weather import temperature
from nax_sweep.models.chronos.weights import LEVELS, MEDIAN, Weights
from nax_sweep.models.hourly.base import FittedPredictor, Predictor
from nax_sweep.models.hourly.errors import SCORES

USUAL_SIGMA = 0.05  # of log load: the unit of its widths, so that they mix with other models'
KEPT = 0.9  # of an hour's error, in the next hour


@dataclass(frozen=True, eq=False)
class Hours(Predictor):
    """The network runs for each forecast, with or without temperature and days of rest."""

    weights: Weights
    covariates: bool

    def predict(self, origins: Origins) -> Floats:
        return self.with_widths(origins)[0]

    def with_widths(self, origins: Origins) -> tuple[Floats, Floats]:
        drivers, known = origins.drivers, {}
        if self.covariates:
            known["resting"] = origins.windows(1.0 * drivers.resting)
        if self.covariates and drivers.columns:
            known["temperature"] = origins.windows(temperature(drivers)[0])
        rows = [
            dict(zip(known, values, strict=True)) for values in zip(*known.values(), strict=True)
        ]
        quantiles, scores = (
            self.weights.quantiles(np.log(origins.load), HORIZON, rows),
            ndtri(LEVELS),
        )
        sigmas = quantiles @ scores / (scores @ scores) + 1e-6
        return quantiles[..., MEDIAN], sigmas / USUAL_SIGMA


def fit_hours(weights: Weights, covariates: bool) -> FittedPredictor:
    """Return the model, which learns nothing: its intervals are the network's own."""
    apart = np.abs(np.arange(24) - np.arange(24)[:, None])
    table = np.tile(USUAL_SIGMA * SCORES, (HORIZON, 1))
    return FittedPredictor(Hours(weights, covariates), table, KEPT**apart)
