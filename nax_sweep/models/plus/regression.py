"""The weather-aware base: shape from many years, level from recent months, a damped trend."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from nax_sweep.archive import Stored
from nax_sweep.data.calendar import YEAR, day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.features import Basis, Recent, ridge
from nax_sweep.models.plus import terms

TREND_PENALTY = 40.0
DAMPING = 0.5  # the share of the trend that is carried into the future


@dataclass(frozen=True)
class Recipe(Stored):
    half_life: float  # years after which a day counts half
    moving_level: bool
    rich_calendar: bool
    rich_weather: bool


@dataclass(frozen=True, eq=False)
class Regression(Stored):
    recipe: Recipe
    recent: Recent
    months: int
    holidays: tuple[str, ...]
    norms: Floats
    bases: tuple[Basis, ...] = ()
    centres: tuple[Floats, ...] = ()
    coefficients: tuple[Floats, ...] = ()  # of the calendar, the season, then each curve

    def age(self, drivers: Drivers) -> Floats:
        """Years since the last training day."""
        return (day_number(drivers.dates) - self.recent.last_day) / YEAR

    def parts(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """Log load in two parts: level and calendar; season and weather, which networks learn."""
        calendar, season, *rest = self.coefficients
        own = np.hstack([block for block, _ in self.blocks(drivers)]) @ calendar
        shared = harmonics(day_number(drivers.dates), 4) @ season
        parts = [
            np.tile(each.astype(drivers.weather.dtype), (len(drivers.weather), 1))
            for each in (own, shared)
        ]
        for curve, basis, centre, weights in zip(
            self.curves(drivers), self.bases, self.centres, rest, strict=True
        ):
            # B-splines add up to one, so a constant can be taken off their coefficients.
            values = basis.curve(curve.values, weights - centre @ weights)
            parts[curve.shared] += values * np.asarray(curve.factor, values.dtype)
        return parts[0], parts[1]

    def blocks(self, drivers: Drivers) -> list[terms.Block]:
        age = self.age(drivers)
        trend = np.where(age > 0, DAMPING * age, age)
        return [
            (np.ones((len(age), 1)), 0.0),
            (trend[:, None], TREND_PENALTY),
            *terms.slow_blocks(drivers, age, self.months, self.recipe.moving_level),
            *terms.calendar_blocks(drivers, self.holidays, self.recipe.rich_calendar),
        ]

    def curves(self, drivers: Drivers) -> list[terms.Curve]:
        rich = self.recipe.rich_weather
        return terms.weather_curves(drivers, self.recent, self.norms, self.age(drivers), rich)


@functools.lru_cache(maxsize=32)
def fit_regression(history: Series, recipe: Recipe) -> Regression:
    drivers, recent = history.drivers, Recent.of(history)
    holidays = drivers.holidays_seen
    months = 12 * len(history.load) // YEAR
    blank = Regression(recipe, recent, months, holidays, terms.weather_norms(drivers, recent))
    blocks, curves = blank.blocks(drivers), blank.curves(drivers)
    sizes = [sum(block.shape[1] for block, _ in blocks), 8]
    blocks.append((harmonics(day_number(history.dates), 4), 1.0))
    bases, centres = [], []
    for curve in curves:
        bases.append(Basis.over(curve.values, curve.knots))
        design = bases[-1].design(curve.values[0])
        centres.append(design.mean(axis=0))
        blocks.append(((design - centres[-1]) * np.reshape(curve.factor, (-1, 1)), curve.penalty))
        sizes.append(bases[-1].size)
    penalties = np.concatenate([np.full(block.shape[1], penalty) for block, penalty in blocks])
    weight = 0.5 ** (-blank.age(drivers) / recipe.half_life)
    found = ridge(
        np.hstack([block for block, _ in blocks]), np.log(history.load), penalties, weight
    )
    coefficients = tuple(np.split(found, np.cumsum(sizes)[:-1]))
    return replace(blank, bases=tuple(bases), centres=tuple(centres), coefficients=coefficients)
