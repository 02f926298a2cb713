"""The GPX: a linear part with an AR(1) term, and a Gaussian process on its residuals."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nax_sweep.config.schema import Whole
from nax_sweep.data.calendar import day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.base import Model, on_any_series
from nax_sweep.models.fitted import YearFitted
from nax_sweep.models.glm import least_squares, seasonal_design
from nax_sweep.models.process import Process

MOST_PATHS = 200  # each path costs a kernel matrix
PATHS_FOR_VARIANCE = 4  # the variance hardly differs between paths, and costs far more


@dataclass(frozen=True, eq=False)
class FittedGpx(YearFitted):
    """The linear part's coefficients, and the process on its residuals."""

    origin: float
    coefficients: Floats
    gamma: float
    scale: Floats  # standardises the distance
    process: Process
    last_day: float
    last_log_load: float

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        paths = _locations(drivers, MOST_PATHS) / self.scale
        linear = seasonal_design(drivers, self.origin) @ self.coefficients
        steps = linear + np.array([self.process.mean(path) for path in paths])
        follows = day_number(drivers.dates[:1])[0] - self.last_day <= 1
        before = (
            self.last_log_load if follows else steps[:, :7].mean(axis=1)[:, None] / (1 - self.gamma)
        )
        # The paper's recursions, unrolled: day i holds γ^(i−j) of each earlier day j's residual.
        days = np.arange(len(linear))
        carry = np.tril(self.gamma ** np.abs(days[:, None] - days))
        mu = steps @ carry.T + before * self.gamma ** (days + 1)
        covariance = np.mean([self.process.covariance(p) for p in paths[:PATHS_FOR_VARIANCE]], 0)
        return mu, np.broadcast_to(np.sqrt((carry @ covariance * carry).sum(axis=1)), mu.shape)


class Gpx(Model):
    """A linear part, and a Gaussian process on weather and season."""

    # Fitted first, as in the paper, the AR term takes up the weather's own persistence.
    linear: Literal["joint", "first"] = "joint"
    bootstrap: Annotated[Whole, Field(le=10_000)] = 0  # samples for standard errors

    @property
    def cost(self) -> float:
        return 0.6 * (1 + self.bootstrap)

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedGpx:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        days, log_load = day_number(history.dates), np.log(history.load)
        yesterday = np.append(np.nan, log_load[:-1])
        design = np.column_stack([seasonal_design(history.drivers, days[0]), yesterday])
        known, points = np.isfinite(log_load + yesterday), _locations(history.drivers, 1)[0]
        scale = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1)
        points, design, target = points[known] / scale, design[known], log_load[known]
        if self.linear == "joint":
            process = Process.fit(points, target, design)
            linear = least_squares(*process.whitened(target, design))
        else:
            linear = least_squares(target, design)
            process = Process.fit(points, linear.resid)
        gamma, names = float(linear.params[-1]), ("gp_sigma_f", "gp_length", "gp_sigma")
        facts = dict(zip(names, (process.sigma_f, process.length, process.sigma), strict=True))
        facts |= {"gamma": gamma, "gamma_se": float(linear.bse[-1])}
        if self.bootstrap > 1:
            errors = process.standard_errors(self.bootstrap, np.random.default_rng(seed))
            facts |= {f"{name}_se": error for name, error in zip(names, errors, strict=True)}
        last = np.flatnonzero(np.isfinite(log_load))[-1]
        return FittedGpx(
            *(days[0], linear.params[:-1], gamma, scale, process, days[last], log_load[last]),
            facts=facts,
        )


def _locations(drivers: Drivers, most: int) -> Floats:
    """Weather and the place in the year, as (paths, days, columns)."""
    weather, season = drivers.weather[:most], harmonics(day_number(drivers.dates), 1)
    return np.concatenate([weather, np.broadcast_to(season, (len(weather), *season.shape))], axis=2)
