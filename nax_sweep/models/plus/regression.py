"""The weather-aware base: shape from many years, level from recent months, a damped trend."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from nax_sweep.archive import Stored
from nax_sweep.data.calendar import YEAR, day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.features import Basis, Recent, ridge
from nax_sweep.models.plus import terms
from nax_sweep.models.plus.terms import Curve, Term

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
        own = np.hstack([term.columns for term in self.terms(drivers)]) @ calendar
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

    def terms(self, drivers: Drivers) -> list[Term]:
        """Return the terms of the level and the calendar."""
        age = self.age(drivers)
        trend = np.where(age > 0, DAMPING * age, age)
        found = [
            Term("level", np.ones((len(age), 1)), penalty=0.0),
            Term("trend", trend[:, None], penalty=TREND_PENALTY),
        ]
        if self.recipe.moving_level:
            found.append(Term("monthly steps", terms.monthly_steps(age, self.months), penalty=30.0))
            found.append(Term("drifting shape", terms.drifting_shape(drivers, age), penalty=30.0))
        return found + terms.calendar_terms(drivers, self.holidays, self.recipe.rich_calendar)

    def curves(self, drivers: Drivers) -> list[Curve]:
        """Return the splines of the weather."""
        rich = self.recipe.rich_weather
        return terms.weather_curves(drivers, self.recent, self.norms, self.age(drivers), rich)


@functools.lru_cache(maxsize=32)
def fit_regression(history: Series, recipe: Recipe) -> Regression:
    drivers, recent = history.drivers, Recent.of(history)
    holidays = drivers.holidays_seen
    months = 12 * len(history.load) // YEAR
    blank = Regression(recipe, recent, months, holidays, terms.weather_norms(drivers, recent))
    design = blank.terms(drivers)
    sizes = [sum(term.columns.shape[1] for term in design), 8]
    design.append(Term("season", harmonics(day_number(history.dates), 4), penalty=1.0))
    bases, centres = [], []
    for curve in blank.curves(drivers):
        bases.append(Basis.over(curve.values, curve.knots))
        splines = bases[-1].design(curve.values[0])
        centres.append(splines.mean(axis=0))
        columns = (splines - centres[-1]) * np.reshape(curve.factor, (-1, 1))
        design.append(Term(curve.name, columns, curve.penalty))
        sizes.append(bases[-1].size)
    penalties = np.concatenate([np.full(term.columns.shape[1], term.penalty) for term in design])
    weight = 0.5 ** (-blank.age(drivers) / recipe.half_life)
    matrix = np.hstack([term.columns for term in design])
    found = ridge(matrix, np.log(history.load), penalties, weight)
    coefficients = tuple(np.split(found, np.cumsum(sizes)[:-1]))
    return replace(blank, bases=tuple(bases), centres=tuple(centres), coefficients=coefficients)
