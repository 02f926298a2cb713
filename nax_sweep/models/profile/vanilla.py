"""The regression that GEFCom2017's organisers used as their benchmark (Hong, 2010).

Load is a trend, the month, each hour of each weekday, and a cubic in temperature for each month and
for each hour.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.series import Drivers, Floats, Ints, Series
from nax_sweep.data.steps import Step
from nax_sweep.data.weather import temperature
from nax_sweep.models.base import Model, on_any_series
from nax_sweep.models.fitted import YearFitted

PENALTY = 1e-6  # months and hours each add up to a constant
FLOOR = 0.05  # of the mean load; a cubic may fall below zero outside the weather that it saw


@dataclass(frozen=True, eq=False)
class FittedHourlyVanilla(YearFitted):
    """The coefficients in the order of `_terms`, and one σ for all hours."""

    norms: Floats  # the first day, and the temperature's mean and spread
    coefficients: tuple[Floats, ...]
    floor: float
    sigma: float

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        terms = zip(_terms(drivers, self.norms), self.coefficients, strict=True)
        load = sum(weights[classes].astype("f") * values for (classes, _, values), weights in terms)
        mu = np.log(np.maximum(load, self.floor))
        return mu, np.broadcast_to(self.sigma, mu.shape)


class HourlyVanilla(Model):
    """Hong's benchmark for hourly load, by least squares."""

    step: ClassVar[Step] = Step.HOUR
    year_ahead: ClassVar[bool] = True

    @property
    def cost(self) -> float:
        return 1.0

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedHourlyVanilla:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        known = history.take(np.isfinite(history.load))
        air, rows = temperature(known.drivers), np.arange(len(known.load))
        norms = np.array([day_number(known.dates)[0], air.mean(), air.std() + 1e-6])
        terms = _terms(known.drivers, norms)
        design = sparse.hstack(
            [
                sparse.csr_array((values[0], (rows, classes)), (len(rows), size))
                for classes, size, values in terms
            ]
        )
        normal = (design.T @ design).toarray() + PENALTY * np.eye(design.shape[1])
        found = np.linalg.solve(normal, design.T @ known.load)
        sigma = float(np.std(design @ found / known.load - 1)) + 1e-6
        coefficients = tuple(np.split(found, np.cumsum([size for _, size, _ in terms])[:-1]))
        return FittedHourlyVanilla(norms, coefficients, FLOOR * float(known.load.mean()), sigma)


def _terms(drivers: Drivers, norms: Floats) -> list[tuple[Ints, int, Floats]]:
    """Each term's class for every hour, its number of classes, and the values to multiply."""
    dates, (first, centre, spread) = drivers.dates, norms.tolist()
    air, ones = (temperature(drivers) - centre) / spread, np.ones((1, len(dates)))
    month, hour = dates.month.to_numpy() - 1, dates.hour.to_numpy()
    powers = (air, air * air, air * air * air)
    return [
        (0 * hour, 1, (day_number(dates)[None] - first) / YEAR),
        (month, 12, ones),
        (24 * dates.day_of_week.to_numpy() + hour, 168, ones),
        *(
            (classes, size, power)
            for classes, size in ((month, 12), (hour, 24))
            for power in powers
        ),
    ]
