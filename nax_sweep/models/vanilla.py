"""Hong's regression benchmark, made daily: each month has its own cubics in temperature."""

from dataclasses import dataclass, replace

import numpy as np

from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.base import DailyFitted, Model
from nax_sweep.models.features import Recent, ridge

PENALTY = 0.001  # a month spans few temperatures, so its own cubic is barely determined
LAG_PENALTY = 100.0  # yesterday's effect is much the same in all months


@dataclass(frozen=True, eq=False)
class FittedVanilla(DailyFitted):
    origin: float
    recent: Recent
    centre: float
    scale: float
    coefficients: Floats
    sigma: float

    def terms(self, drivers: Drivers) -> tuple[Floats, Floats, list[Floats]]:
        """The calendar's columns; a constant and the months; the powers that those multiply."""
        dates = drivers.dates
        months = np.column_stack([np.ones(len(dates)), np.eye(12)[dates.month - 1]])
        trend = (day_number(dates) - self.origin) / YEAR
        weekdays = np.eye(7)[dates.day_of_week]
        calendar = np.column_stack([months, trend, weekdays, drivers.holiday != ""])
        lags = [(values - self.centre) / self.scale for values in self.recent.lagged(drivers)]
        return calendar, months, [power for x in lags for power in (x, x * x, x * x * x)]

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        calendar, months, powers = self.terms(drivers)
        first, rest = np.split(self.coefficients, [calendar.shape[1]])
        slopes = rest.reshape(len(powers), -1) @ months.T
        mu = calendar @ first + sum(map(np.multiply, powers, slopes))
        return mu, np.broadcast_to(self.sigma, mu.shape)


class Vanilla(Model):
    def fit(self, history: Series, seed: int = 0) -> FittedVanilla:
        recent, target = Recent.of(history), np.log(history.load)
        today, origin = recent.lagged(history.drivers)[0], day_number(history.dates)[0]
        blank = FittedVanilla(origin, recent, today.mean(), today.std() or 1.0, np.empty(0), 0.0)
        calendar, months, powers = blank.terms(history.drivers)
        design = np.hstack([calendar, *(months * power.T for power in powers)])
        lagged = np.tile([PENALTY, *[LAG_PENALTY] * 12], 3)
        penalty = np.r_[0, np.full(design.shape[1] - len(lagged) - 1, PENALTY), lagged]
        coefficients = ridge(design, target, penalty)
        errors = (target - design @ coefficients)[np.isfinite(target)]
        freedom = max(len(errors) - np.linalg.matrix_rank(design), 1)
        return replace(
            blank, coefficients=coefficients, sigma=float(np.sqrt(errors @ errors / freedom))
        )
