"""Hong's regression benchmark, made daily: each month has its own cubics in temperature."""

from dataclasses import dataclass, replace

import numpy as np

from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.weather import other_weather
from nax_sweep.models.base import Model, on_any_series
from nax_sweep.models.features import Recent, ridge
from nax_sweep.models.fitted import YearFitted

PENALTY = 0.001  # a month spans few temperatures, so its own cubic is barely determined
TREND_PENALTY = 5.0  # in a single year, the months cannot be told from a trend
TREND = 13  # its column
MONTH_PENALTY = 100.0  # all other weather has much the same effect in every month


@dataclass(frozen=True, eq=False)
class FittedVanilla(YearFitted):
    """The regression's coefficients, and one σ for all days."""

    origin: float
    recent: Recent
    centres: Floats
    scales: Floats
    coefficients: Floats
    sigma: float

    def terms(self, drivers: Drivers) -> tuple[Floats, Floats, list[Floats]]:
        """The calendar's columns; a constant and the months; the powers that those multiply."""
        weather = _weather(drivers, self.recent)
        dates = drivers.dates
        months = np.column_stack([np.ones(len(dates)), np.eye(12)[dates.month - 1]])
        trend = (day_number(dates) - self.origin) / YEAR
        weekdays = np.eye(7)[dates.day_of_week]
        calendar = np.column_stack([months, trend, weekdays, drivers.holiday != ""])
        norms = zip(weather, self.centres.tolist(), self.scales.tolist(), strict=True)
        scaled = [(values - centre) / scale for values, centre, scale in norms]
        return calendar, months, [power for x in scaled for power in (x, x * x, x * x * x)]

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        calendar, months, powers = self.terms(drivers)
        first, rest = np.split(self.coefficients, [calendar.shape[1]])
        slopes = rest.reshape(len(powers), -1) @ months.T
        mu = calendar @ first + sum(map(np.multiply, powers, slopes))
        return mu, np.broadcast_to(self.sigma, mu.shape)


class Vanilla(Model):
    """Hong's benchmark, with cubics in temperature for each month."""

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedVanilla:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        recent, target = Recent.of(history.drivers), np.log(history.load)
        weather = np.vstack(_weather(history.drivers, recent))
        norms = weather.mean(axis=1), weather.std(axis=1) + 1e-6
        blank = FittedVanilla(day_number(history.dates)[0], recent, *norms, np.empty(0), 0.0)
        calendar, months, powers = blank.terms(history.drivers)
        design = np.hstack([calendar, *(months * power.T for power in powers)])
        shared = np.tile([PENALTY, *[MONTH_PENALTY] * 12], len(powers) - 3)
        penalty = np.r_[0, np.full(design.shape[1] - len(shared) - 1, PENALTY), shared]
        penalty[TREND] = TREND_PENALTY
        coefficients = ridge(design, target, penalty)
        errors = (target - design @ coefficients)[np.isfinite(target)]
        freedom = max(len(errors) - np.linalg.matrix_rank(design), 1)
        return replace(
            blank, coefficients=coefficients, sigma=float(np.sqrt(errors @ errors / freedom))
        )


def _weather(drivers: Drivers, recent: Recent) -> list[Floats]:
    return [*recent.lagged(drivers), *other_weather(drivers)]
