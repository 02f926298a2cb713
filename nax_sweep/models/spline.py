"""A ridge regression on splines of the weather: the strongest simple rival."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nax_sweep.config.schema import NonNegative, Positive
from nax_sweep.data.calendar import YEAR, day_number, harmonics, year_end
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.sharing import shared
from nax_sweep.data.weather import other_weather
from nax_sweep.models.base import Scaled, on_any_series
from nax_sweep.models.features import Basis, Recent, ridge, shifted
from nax_sweep.models.fitted import YearFitted

KNOTS = (7, 4, 4)  # temperature, yesterday's, its exponential mean
OTHER_KNOTS = 5


@dataclass(frozen=True, eq=False)
class FittedSpline(YearFitted):
    """The regression's splines and coefficients, and one σ for all days."""

    origin: float
    recent: Recent
    major: tuple[str, ...]
    bases: tuple[Basis, ...]
    coefficients: Floats
    sigma: float

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        calendar = _calendar(drivers, self.origin, self.major)
        ends = np.cumsum([calendar.shape[1], *(basis.size for basis in self.bases)])
        first, *rest = np.split(self.coefficients, ends[:-1])
        terms = zip(self.bases, _features(drivers, self.recent), rest, strict=True)
        mu: Any = sum(basis.curve(values, weights) for basis, values, weights in terms)
        mu += (calendar @ first).astype(mu.dtype)
        return mu, np.broadcast_to(mu.dtype.type(self.sigma), mu.shape)


class Spline(Scaled):
    """A ridge regression on splines of the weather. `alpha` is its penalty."""

    alpha: NonNegative = 0.01
    sigma_factor: Positive = 1.15  # in-sample errors are smaller than next year's

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedSpline:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        drivers, target = history.drivers, np.log(history.load)
        origin, recent = day_number(history.dates)[0], Recent.of(history.drivers)
        features = [values[0] for values in _features(drivers, recent)]
        knots = (*KNOTS, *[OTHER_KNOTS] * (len(features) - len(KNOTS)))
        bases = tuple(map(Basis.over, features, knots))
        splines = np.hstack(list(map(Basis.design, bases, features)))

        def solve(major: tuple[str, ...]) -> tuple[FittedSpline, Floats]:
            design = np.hstack([_calendar(drivers, origin, major), splines])
            coefficients = ridge(design, target, self.alpha * (np.arange(design.shape[1]) > 0))
            fitted = FittedSpline(origin, recent, major, bases, coefficients, 0.0)
            return fitted, target - design @ coefficients

        # A major holiday is one on which load falls further than on the average holiday.
        errors = np.nan_to_num(solve(())[1])
        names = drivers.holidays_seen
        fitted, errors = solve(tuple(n for n in names if errors[drivers.holiday == n].mean() < 0))
        return replace(fitted, sigma=self.sigma_factor * float(np.nanstd(errors)))


def _calendar(drivers: Drivers, origin: float, major: tuple[str, ...]) -> Floats:
    return _terms(drivers.dates, drivers.holiday, origin, major)


@shared(128)
def _terms(
    dates: pd.DatetimeIndex, holiday: NDArray[np.str_], origin: float, major: tuple[str, ...]
) -> Floats:
    day, weekday, big = day_number(dates), dates.day_of_week, np.isin(holiday, major)
    return np.column_stack(
        [
            *(np.ones(len(day)), (day - origin) / YEAR, harmonics(day, 4)),
            *(weekday == each for each in (0, 4, 5, 6)),
            *(holiday != "", big, shifted(big, 1), shifted(big, -1)),
            year_end(dates),
        ]
    )


def _features(drivers: Drivers, recent: Recent) -> list[Floats]:
    return [*recent.lagged(drivers, 0.3), *other_weather(drivers)]
