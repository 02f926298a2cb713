"""Weather features that remember earlier days, and splines of them."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from nax_sweep.data.calendar import day_number
from nax_sweep.data.series import Drivers, Floats, Ints
from nax_sweep.data.sharing import shared
from nax_sweep.data.weather import temperature
from nax_sweep.files.archive import Stored

REMEMBERED = 30
CELLS = 6000  # in the table of a curve


@dataclass(frozen=True, eq=False)
class Recent(Stored):
    """The last temperatures of a training window, so that lags run on into the forecast."""

    values: Floats
    last_day: float

    @classmethod
    def of(cls, history: Drivers) -> Self:
        """Return the end of a history's drivers."""
        values = temperature(history)[0] if history.columns else np.empty(0)
        return cls(values[-REMEMBERED:], day_number(history.dates)[-1])

    @shared(32)
    def lagged(self, drivers: Drivers, *alphas: float) -> list[Floats]:
        """Today's temperature, yesterday's, and an exponential mean for each α."""
        today = temperature(drivers)
        follows = 0 < day_number(drivers.dates[:1])[0] - self.last_day <= 1
        lead = (
            np.tile(self.values, (len(today), 1)) if follows and len(self.values) else today[:, :1]
        )
        whole, skip = np.hstack([lead.astype(today.dtype), today]), lead.shape[1]
        means = [smoothed(whole, alpha)[:, skip:] for alpha in alphas]
        return [np.ascontiguousarray(each) for each in (today, whole[:, skip - 1 : -1], *means)]


def smoothed(values: Floats, alpha: float) -> Floats:
    """The exponential mean along the last axis."""
    if len(values) == 1:  # floats are far quicker than arrays of one
        mean, means = float(values[0, 0]), []
        for value in values[0].tolist():
            means.append(mean := mean + alpha * (value - mean))
        return np.array([means])
    result = np.multiply(values.T, alpha, order="C")
    result[0] = values[:, 0]
    for step in range(1, len(result)):
        result[step] += (1 - alpha) * result[step - 1]
    return result.T


@dataclass(frozen=True, eq=False)
class Basis(Stored):
    """Quadratic B-splines on even knots, which go on straight beyond the training range."""

    low: float
    high: float
    knots: int

    @classmethod
    def over(cls, values: Floats, knots: int) -> Self:
        """Return a basis with so many knots over the range of the values."""
        return cls(float(values.min()), float(max(values.max(), values.min() + 1e-6)), knots)

    @property
    def size(self) -> int:
        """The number of splines."""
        return self.knots + 1

    @shared(64)
    def design(self, values: Floats) -> Floats:
        """Return each spline's value, on a new last axis."""
        inside = np.clip(values, self.low, self.high).astype(float)
        at = (inside - self.low) / (step := (self.high - self.low) / (self.knots - 1))
        first = np.nan_to_num(at).astype(np.intp).clip(max=self.knots - 2)
        u, beyond = at - first, (values - inside) / step
        # Three splines reach each value. Beyond the range they go on with their slopes.
        left, right = (1 - u) * ((1 - u) / 2 - beyond), u * (u / 2 + beyond)
        found, places = np.zeros(values.size * self.size), first.ravel()
        places = places + self.size * np.arange(values.size)
        for offset, part in enumerate([left, 1 - left - right, right]):
            found[places + offset] = part.ravel()
        return found.reshape(*values.shape, self.size)

    def curve(self, values: Floats, coefficients: Floats) -> Floats:
        """`design(values) @ coefficients`. The many values of scenarios are read from a table."""
        if values.size < 1000:
            return self.design(values) @ coefficients
        table = (_table_of(self.knots) @ coefficients).astype(values.dtype)
        return table.take(self._cells(values), mode="wrap")  # the quickest; all are in range

    @shared(16)
    def _cells(self, values: Floats) -> Ints:
        span = self.high - self.low
        at = (values - self.low + span) * (CELLS / 3 / span) + 0.5
        return np.fmin(np.fmax(at, 0, out=at), CELLS, out=at).astype(np.intp)


@functools.cache
def _table_of(knots: int) -> Floats:
    """The splines over their range, and as far again on both sides."""
    return Basis(0.0, 1.0, knots).design(np.linspace(-1, 2, CELLS + 1))


def ridge(
    design: Floats, target: Floats, penalty: Floats | float, weight: Floats | None = None
) -> Floats:
    """Weighted ridge regression on the rows whose target is known."""
    weight = np.isfinite(target) * (1.0 if weight is None else weight)
    normal = gram(design, weight) + np.eye(design.shape[1]) * (penalty + 1e-8)
    return np.linalg.solve(normal, (weight * np.nan_to_num(target)) @ design)


def gram(design: Floats, weight: Floats) -> Floats:
    """Return the weighted products of the columns. Of a symmetric product BLAS does half."""
    rooted = design * np.sqrt(weight)[:, None]
    return rooted.T @ rooted


def shifted(values: NDArray[Any], days: int) -> NDArray[Any]:
    """Each day gets the value of `days` earlier."""
    result = np.zeros_like(values)
    if days > 0:
        result[days:] = values[:-days]
    else:
        result[:days] = values[-days:]
    return result
