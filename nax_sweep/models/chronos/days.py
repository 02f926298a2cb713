"""Chronos-2 for days. It forecasts the load of normal weather and no holidays; we add the rest.

One pass of the network then serves any number of weather scenarios, and what is saved needs
neither PyTorch nor the weights.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nax_sweep.data.calendar import YEAR, day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Series, interpolate
from nax_sweep.data.steps import DAY
from nax_sweep.files.archive import Stored
from nax_sweep.models.chronos.weights import LEVELS, Weights
from nax_sweep.models.fitted import YearFitted
from nax_sweep.models.plus.regression import Recipe, Regression, fit_regression

RECIPE = Recipe(4.0, True, True, True, shrinkage=2.0)
AHEAD, WEEKS = 368, 364  # days: those that the network gives, and those that repeat after them


@dataclass(frozen=True, eq=False)
class Effects(Stored):
    """What holidays, and the weather's departure from normal, add to log load."""

    regression: Regression
    normal: Floats  # each weather column's coefficients of the season

    def on(self, drivers: Drivers) -> Floats:
        """Return them as (paths, days)."""
        normal = (_season(drivers.dates) @ self.normal)[None].astype(drivers.weather.dtype)
        plain = replace(drivers, weather=normal, holiday=np.full(len(drivers.dates), ""))
        # The last real temperatures are no part of normal weather.
        blind = replace(self.regression.recent, values=self.regression.recent.values[:0])
        usual = replace(self.regression, recent=blind).parts(plain)
        return np.add(*self.regression.parts(drivers)) - np.add(*usual)


@dataclass(frozen=True, eq=False)
class FittedDays(YearFitted):
    """μ and σ without the effects, for each day of the history and AHEAD of it."""

    effects: Effects
    first: str
    centres: Floats
    sigmas: Floats

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        days = np.asarray((drivers.dates - pd.Timestamp(self.first)) // DAY)
        beyond = np.maximum(days + 1 - len(self.centres), 0)
        years = np.ceil(np.maximum(-days, 0) / WEEKS) - np.ceil(beyond / WEEKS)
        places = days + WEEKS * years.astype(int)
        mu = self.effects.on(drivers) + self.centres[places].astype(drivers.weather.dtype)
        sigma = self.sigmas[places] * np.sqrt(1 + beyond / YEAR)
        return mu, np.broadcast_to(sigma.astype(mu.dtype), mu.shape)


def fit_days(history: Series, weights: Weights) -> FittedDays:
    """Return the forecast that follows a history."""
    normal = np.linalg.lstsq(_season(history.dates), history.drivers.weather[0])[0]
    effects = Effects(fit_regression(history, RECIPE), normal)
    plain = pd.Series(np.log(history.load) - effects.on(history.drivers)[0], history.dates)
    past = plain.asfreq("D").to_numpy()  # with 29 February, or the weekdays would slip
    quantiles = weights.quantiles(past[None], AHEAD)[0]
    # A normal curve through the inner quantiles: the outer ones follow single odd days.
    levels, scores = np.array(LEVELS), ndtri(LEVELS)
    middle, inner = np.abs(levels - 0.5) < 0.21, np.abs(levels - 0.5) < 0.31
    centres = quantiles[:, middle].mean(axis=1)
    sigmas = quantiles[:, inner] @ scores[inner] / (scores[inner] @ scores[inner]) + 1e-6
    return FittedDays(
        effects,
        f"{history.dates[0]:%F}",
        np.r_[interpolate(past[:, None])[:, 0], centres],
        np.r_[np.full(len(past), sigmas[:7].mean()), sigmas],
    )


def _season(dates: pd.DatetimeIndex) -> Floats:
    return np.column_stack([np.ones(len(dates)), harmonics(day_number(dates), 2)])
