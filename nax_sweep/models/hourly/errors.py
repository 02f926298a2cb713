"""A point forecast made into a distribution by its earlier errors at the same hour and lead."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from nax_sweep.data.origins import HORIZON
from nax_sweep.data.scale import TINY
from nax_sweep.data.series import Floats
from nax_sweep.models.forecast import PERCENTILES, Forecast

# Normal scores at which the errors are kept. Between and beyond them, quantiles are straight.
SCORES = np.array([-2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0])
REACH = 8.0


def error_table(errors: Floats) -> Floats:
    """Quantiles of log errors of (origins, HORIZON), about their median, as (HORIZON, SCORES)."""
    padded = np.pad(errors, ((0, 0), (1, 1)), mode="edge")
    # Neighbouring hours steady the tails, and fill an hour that has few errors.
    pooled = np.vstack([padded[:, :-2], errors, padded[:, 2:]])
    table = np.nanquantile(pooled, ndtr(SCORES), axis=0, method="weibull").T
    return table - table[:, SCORES == 0] + 1e-6 * SCORES


def persistence(errors: Floats) -> Floats:
    """Return the slope of each first-day hour's error on each other's, as (known, later)."""
    day = np.nan_to_num(errors[:, :24])
    return day.T @ day / ((day**2).sum(axis=0)[:, None] + 1e-12)


@dataclass(frozen=True, eq=False)
class ErrorForecast(Forecast):
    """A week of hours from each origin: medians, and quantiles of the log error by lead."""

    median: Floats  # (origins, HORIZON)
    table: Floats
    widths: Floats | None = None  # factors on the table's errors, as `median`

    @property
    def _widths(self) -> Floats:
        return np.ones(self.median.shape) if self.widths is None else self.widths

    def quantiles(self, levels: ArrayLike = PERCENTILES) -> Floats:
        factors = np.exp(self._widths[..., None] * self._errors(ndtri(np.asarray(levels, float))))
        return (self.median[..., None] * factors).reshape(len(self.dates), -1)

    def cdf(self, load: Floats) -> Floats:
        return ndtr(self._score(load))

    def log_density(self, load: Floats) -> Floats:
        load = np.maximum(load, TINY)
        score, step = self._score(load), 1e-5
        slope = np.maximum((self._score(load * np.exp(step)) - score) / step, 1e-9)
        return np.log(slope / load / np.sqrt(2 * np.pi)) - score**2 / 2

    @property
    def mean(self) -> Floats:
        return self.quantiles().mean(axis=1)

    @property
    def spread(self) -> Floats:
        return (self._widths * self._errors(ndtri(PERCENTILES)).std(axis=1)).ravel()

    def _knots(self) -> tuple[Floats, Floats]:
        beyond = (REACH - SCORES[-1]) / (SCORES[-1] - SCORES[-3])
        low, high = (self.table[:, [end]] for end in (0, -1))
        low, high = (
            low + beyond * (low - self.table[:, [2]]),
            high + beyond * (high - self.table[:, [-3]]),
        )
        return np.r_[-REACH, SCORES, REACH], np.hstack([low, self.table, high])

    def _errors(self, scores: Floats) -> Floats:
        knots, table = self._knots()
        return np.array([np.interp(scores, knots, row) for row in table])

    def _score(self, load: Floats) -> Floats:
        knots, table = self._knots()
        errors = np.log(np.maximum(load, TINY).reshape(-1, HORIZON) / self.median) / self._widths
        return np.array(
            [np.interp(*pair, knots) for pair in zip(errors.T, table, strict=True)]
        ).T.ravel()
