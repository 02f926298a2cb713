"""`profile`: the hours' own regressions, moved towards the daily model's forecast of each day."""

import functools
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from nax_sweep.config.schema import Count, Positive
from nax_sweep.data.calendar import day_number, harmonics
from nax_sweep.data.expected import by_day
from nax_sweep.data.hours import as_days, daily_means, day_of_each
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import Step
from nax_sweep.models.base import Scaled, on_any_series
from nax_sweep.models.features import ridge
from nax_sweep.models.fitted import YearFitted
from nax_sweep.models.plus import regression as daily
from nax_sweep.models.plus.calibration import Calibration, calibrate
from nax_sweep.models.plus.model import FEWEST_LEVELS, Share
from nax_sweep.models.profile.regression import HourRegressions, Recipe, fit_hours

OUT_OF_SAMPLE = 1.45  # next year's errors are larger than those of the fit
UNSEEN, SECOND_YEAR = 1.25, 450  # a further factor, for a history of fewer days than that
MEAN_TO_SIGMA = np.sqrt(np.pi / 2)  # from the mean size of normal errors


@dataclass(frozen=True, eq=False)
class FittedProfile(YearFitted):
    """Hourly regressions, any daily one beside them, and the size of their errors."""

    hours: HourRegressions
    days: daily.Regression | None
    daily_weight: float
    sigmas: Floats  # (24, terms): each hour's σ through the year
    calibration: Calibration

    def log_load(self, drivers: Drivers) -> Floats:
        """Return the expected log load, as (paths, hours)."""
        mu = self.hours.log_load(drivers)
        if self.days is None or not self.daily_weight:
            return mu
        day = day_of_each(drivers.dates)
        gap = sum(self.days.parts(as_days(drivers))) - np.log(
            daily_means(np.exp(mu), drivers.dates)
        )
        whole = np.bincount(day) == 24
        return mu + (self.daily_weight * whole * gap).astype(mu.dtype)[:, day]

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        mu, dates = self.log_load(drivers), drivers.dates
        sigma = (_season(drivers) * self.sigmas[dates.hour]).sum(axis=1)
        sigma = np.maximum(sigma, 0.4 * self.sigmas[dates.hour, 0] + 1e-6).astype(mu.dtype)
        if self.calibration.wander and self.hours.level is not None:
            # Each row gets its own error of the level, which it keeps through the year.
            rows = np.arange(max(len(mu), FEWEST_LEVELS)) % len(mu)
            spread = self.hours.level.spread(self.hours.age(drivers))
            mu = mu[rows] + self.calibration.level_errors(len(rows), spread).astype(mu.dtype)
        return mu, np.broadcast_to(sigma, mu.shape)

    @property
    def own_level(self) -> float:
        return 1.0 if self.calibration.wander else 0.0

    @property
    def steady(self) -> YearFitted:
        return replace(self, calibration=Calibration())


class Profile(Scaled):
    """Hourly load up to a year ahead. Its keywords are the `model.*` settings."""

    step: ClassVar[Step] = Step.HOUR
    year_ahead: ClassVar[bool] = True
    needs_weather: ClassVar[bool] = False
    needs_a_year: ClassVar[bool] = False
    allows_for_level: ClassVar[bool] = True

    history_years: Annotated[Count, Field(le=50)] = 8
    half_life: Positive = 8.0
    trend: Share = 0.5
    shrinkage: Positive = 0.5
    drift: Positive = 1.0
    daily_weight: Share = 0.5  # 1 is the daily model's forecast times a shape, 0 the hours alone

    def window(self, years: int) -> int:
        return self.history_years

    @property
    def cost(self) -> float:
        return 2.0

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedProfile:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        linear = history.scale is not None and history.scale.linear
        recipe = Recipe(self.half_life, self.trend, self.shrinkage, self.drift, sunlit=linear)
        hours = fit_hours(history, recipe)
        days, calibration = None, Calibration(wander=1.0)
        if history.drivers.columns:
            choices = self.half_life, True, True, True, self.trend, self.shrinkage, self.drift, True
            daily_recipe, by_days = daily.Recipe(*choices), _by_day(history)
            # On the linear scale, a day's mean is not the mean of what its hours' models get.
            days = None if linear else daily.fit_regression(by_days, daily_recipe)
            calibration = calibrate(by_days, daily_recipe, np.ones(len(by_days.load)))
        # A fit to a single year takes much of that year's chance for its season.
        unseen = UNSEEN if len(history.load) < SECOND_YEAR * 24 else 1.0
        calibration = replace(calibration, wander=calibration.wander * unseen**2)
        blank = FittedProfile(hours, days, self.daily_weight, np.empty(0), calibration)
        errors = np.abs(np.log(history.load) - blank.log_load(history.drivers)[0])
        errors = np.minimum(errors, 6 * np.nanmean(errors))
        season, weight = _season(history.drivers), 0.5 ** (-hours.age(history.drivers) / 3)
        rows = [history.dates.hour == hour for hour in range(24)]
        sizes = np.array([ridge(season[hour], errors[hour], 1e-3, weight[hour]) for hour in rows])
        return replace(blank, sigmas=unseen * OUT_OF_SAMPLE * MEAN_TO_SIGMA * sizes)


@functools.lru_cache(maxsize=4)
def _by_day(history: Series) -> Series:
    days = by_day(history)
    days = replace(days, drivers=replace(days.drivers, timezone=None))
    return days.between(days.dates[0], days.dates[-1])


def _season(drivers: Drivers) -> Floats:
    day = day_number(drivers.dates)
    return np.column_stack([np.ones(len(day)), harmonics(day, 2), drivers.holiday != ""])
