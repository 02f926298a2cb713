"""A linear regression on calendar and weather, with AR(1) errors."""

import warnings
from dataclasses import dataclass

import numpy as np

from nax_sweep.data.calendar import day_number
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.base import Model, on_any_series
from nax_sweep.models.fitted import YearFitted
from nax_sweep.models.glm import seasonal_design


@dataclass(frozen=True, eq=False)
class FittedArx(YearFitted):
    """The regression's coefficients, and its last error."""

    origin: float
    calendar: Floats
    weather: Floats
    rho: float
    shock_sigma: float
    last_day: float
    last_error: float

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        ahead = day_number(drivers.dates) - self.last_day
        # The last error fades, and each day's shock adds to the variance until it levels off.
        memory = np.where(ahead > 0, self.rho ** np.ceil(np.abs(ahead)), 0)
        mu = seasonal_design(drivers, self.origin) @ self.calendar + memory * self.last_error
        mu = mu + drivers.weather @ self.weather
        sigma = self.shock_sigma * np.sqrt((1 - memory**2) / (1 - self.rho**2))
        return mu, np.broadcast_to(sigma, mu.shape)


class Arx(Model):
    """The GLM's terms and linear weather, with AR(1) errors."""

    @property
    def carries_errors(self) -> bool:
        return True

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedArx:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        from statsmodels.regression.linear_model import GLSAR

        known = history.take(np.isfinite(history.load))
        days, target = day_number(known.dates), np.log(known.load)
        calendar = seasonal_design(known.drivers, days[0])
        design = np.hstack([calendar, known.drivers.weather[0]])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = GLSAR(target, design, rho=1)
            result = model.iterative_fit(maxiter=20)
        rho = float(np.clip(model.rho[0], -0.999, 0.999))
        return FittedArx(
            origin=days[0],
            calendar=result.params[: calendar.shape[1]],
            weather=result.params[calendar.shape[1] :],
            rho=rho,
            shock_sigma=float(np.sqrt(result.scale)),
            last_day=days[-1],
            last_error=(target - design @ result.params)[-1],
            facts={"rho": rho},
        )
