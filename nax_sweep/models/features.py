"""Weather features that remember earlier days, and splines of them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from nax_sweep.data.calendar import day_number
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.weather import temperature
from nax_sweep.files.archive import Stored

REMEMBERED = 30


@dataclass(frozen=True, eq=False)
class Recent(Stored):
    """The last temperatures of a training window, so that lags run on into the forecast."""

    values: Floats
    last_day: float

    @classmethod
    def of(cls, history: Series) -> Self:
        """Return the end of a history."""
        values = temperature(history.drivers)[0] if history.drivers.columns else np.empty(0)
        return cls(values[-REMEMBERED:], day_number(history.dates)[-1])

    def lagged(self, drivers: Drivers, *alphas: float) -> list[Floats]:
        """Today's temperature, yesterday's, and an exponential mean for each α."""
        today = temperature(drivers)
        follows = 0 < day_number(drivers.dates[:1])[0] - self.last_day <= 1
        lead = (
            np.tile(self.values, (len(today), 1)) if follows and len(self.values) else today[:, :1]
        )
        whole, skip = np.hstack([lead.astype(today.dtype), today]), lead.shape[1]
        means = [smoothed(whole, alpha)[:, skip:] for alpha in alphas]
        return [today, whole[:, skip - 1 : -1], *means]


def smoothed(values: Floats, alpha: float) -> Floats:
    """The exponential mean along the last axis."""
    if len(values) == 1:  # floats are far quicker than arrays of one
        mean, means = float(values[0, 0]), []
        for value in values[0].tolist():
            means.append(mean := mean + alpha * (value - mean))
        return np.array([means])
    result = values.T.copy()
    for step in range(1, len(result)):
        result[step] = result[step - 1] + alpha * (result[step] - result[step - 1])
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

    def design(self, values: Floats) -> Floats:
        """Return each spline's value, on a new last axis."""
        from scipy.interpolate import BSpline

        step = (self.high - self.low) / (self.knots - 1)
        spline = BSpline(self.low + step * np.arange(-2, self.knots + 2), np.eye(self.size), 2)
        inside = np.clip(values, self.low, self.high)
        return spline(inside) + spline(inside, 1) * (values - inside)[..., None]

    def curve(self, values: Floats, coefficients: Floats) -> Floats:
        """`design(values) @ coefficients`. The many values of scenarios are read from a table."""
        if values.size < 1000:
            return self.design(values) @ coefficients
        span, cells = self.high - self.low, 6000
        table = (
            self.design(np.linspace(self.low - span, self.high + span, cells + 1)) @ coefficients
        )
        at = (values - self.low + span) * (cells / 3 / span) + 0.5
        return table.astype(values.dtype).take(at.astype(np.intp), mode="clip")


def ridge(
    design: Floats, target: Floats, penalty: Floats | float, weight: Floats | None = None
) -> Floats:
    """Weighted ridge regression on the rows whose target is known."""
    weight = np.isfinite(target) * (1.0 if weight is None else weight)
    weighted = design.T * weight
    normal = weighted @ design + np.eye(design.shape[1]) * (penalty + 1e-8)
    return np.linalg.solve(normal, weighted @ np.nan_to_num(target))


def shifted(values: NDArray[Any], days: int) -> NDArray[Any]:
    """Each day gets the value of `days` earlier."""
    result = np.zeros_like(values)
    if days > 0:
        result[days:] = values[:-days]
    else:
        result[:days] = values[-days:]
    return result
