"""The weather-aware base: shape from many years, level from recent months."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from nax_sweep.data.calendar import YEAR, day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.files.archive import Stored
from nax_sweep.models.features import Basis, Recent, ridge
from nax_sweep.models.plus import terms
from nax_sweep.models.plus.level import Level, fit_level
from nax_sweep.models.plus.terms import Curve, Term

TREND_PENALTY = 40.0  # it shapes only the past, where the monthly steps take up the rest
DAMPING = 0.5  # the share of the trend that a model of version 1 carries into the future
HUBER = 1.5  # errors beyond so many standard deviations count for less


@dataclass(frozen=True)
class Recipe(Stored):
    """The settings of `nax_plus` that shape its regression."""

    half_life: float  # years after which a day counts half
    moving_level: bool
    rich_calendar: bool
    rich_weather: bool
    trend: float = 0.5
    shrinkage: float = 1.0
    drift: float = 1.0
    drifting_weather: bool = False  # models of version 1 lack that curve


@dataclass(frozen=True, eq=False)
class Regression(Stored):
    """Log load as a sum of terms and curves."""

    recipe: Recipe
    recent: Recent
    months: int
    holidays: tuple[str, ...]
    norms: Floats
    bases: tuple[Basis, ...] = ()
    centres: tuple[Floats, ...] = ()
    coefficients: tuple[Floats, ...] = ()  # of the calendar, the season, then each curve
    level: Level | None = None  # replaces the level's terms after the last training day

    def age(self, drivers: Drivers) -> Floats:
        """Years since the last training day."""
        return (day_number(drivers.dates) - self.recent.last_day) / YEAR

    def parts(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """Log load in two parts: level and calendar; season and weather, which networks learn."""
        calendar, season, *rest = self.coefficients
        apart = np.hstack([term.columns for term in self.terms(drivers)]) @ calendar
        if self.level is not None:
            age = self.age(drivers)
            apart += np.where(age > 0, self.level.mean(age) - self.fitted_level(drivers), 0)
        shared = harmonics(day_number(drivers.dates), 4) @ season
        parts = [
            np.tile(each.astype(drivers.weather.dtype), (len(drivers.weather), 1))
            for each in (apart, shared)
        ]
        for curve, basis, centre, weights in zip(
            self.curves(drivers), self.bases, self.centres, rest, strict=True
        ):
            # B-splines add up to one, so a constant can be taken off their coefficients.
            values = basis.curve(curve.values, weights - centre @ weights)
            parts[curve.shared] += values * np.asarray(curve.factor, values.dtype)
        return parts[0], parts[1]

    def level_spread(self, drivers: Drivers) -> Floats:
        """Return how unsure the level is on each date."""
        age = self.age(drivers)
        return np.zeros(len(age)) if self.level is None else self.level.spread(age)

    def fitted_level(self, drivers: Drivers) -> Floats:
        """Return the level's terms on each day."""
        columns = np.hstack([term.columns for term in self._level_terms(drivers)])
        return columns @ self.coefficients[0][: columns.shape[1]]

    def _level_terms(self, drivers: Drivers) -> list[Term]:
        age = self.age(drivers)
        trend = np.where(age > 0, DAMPING * age, age)
        found = [
            Term("level", np.ones((len(age), 1)), penalty=0.0),
            Term("trend", trend[:, None], penalty=TREND_PENALTY),
        ]
        if self.recipe.moving_level:
            steps = terms.monthly_steps(age, self.months)
            found.append(Term("monthly steps", steps, penalty=30.0))
        return found

    def terms(self, drivers: Drivers) -> list[Term]:
        """Return the terms of the level and the calendar."""
        recipe, found = self.recipe, self._level_terms(drivers)
        if recipe.moving_level:
            shape = terms.drifting_shape(drivers, self.age(drivers))
            found.append(Term("drifting shape", shape, penalty=30.0 / recipe.drift))
        calendar = terms.calendar_terms(drivers, self.holidays, recipe.rich_calendar)
        return found + [replace(term, penalty=recipe.shrinkage * term.penalty) for term in calendar]

    def curves(self, drivers: Drivers) -> list[Curve]:
        """Return the splines of the weather."""
        if not drivers.columns:
            return []
        recipe, age = self.recipe, self.age(drivers)
        found = terms.weather_curves(drivers, self.recent, self.norms, age, recipe.rich_weather)
        if recipe.drifting_weather:
            found.append(terms.drifting_temperature(drivers, age, recipe.drift))
        return found


@functools.lru_cache(maxsize=64)
def fit_regression(history: Series, recipe: Recipe) -> Regression:
    """Fit the terms and curves together, then learn how the level that they found moves."""
    drivers, recent = history.drivers, Recent.of(history)
    holidays = drivers.holidays_seen
    months = 12 * len(history.load) // YEAR
    blank = Regression(recipe, recent, months, holidays, terms.weather_norms(drivers, recent))
    design = blank.terms(drivers)
    sizes = [sum(term.columns.shape[1] for term in design), 8]
    design.append(Term("season", harmonics(day_number(history.dates), 4), recipe.shrinkage))
    bases, centres = [], []
    for curve in blank.curves(drivers):
        bases.append(Basis.over(curve.values, curve.knots))
        splines = bases[-1].design(curve.values[0])
        centres.append(splines.mean(axis=0))
        columns = (splines - centres[-1]) * np.reshape(curve.factor, (-1, 1))
        design.append(Term(curve.name, columns, recipe.shrinkage * curve.penalty))
        sizes.append(bases[-1].size)
    penalties = np.concatenate([np.full(term.columns.shape[1], term.penalty) for term in design])
    weight = 0.5 ** (-blank.age(drivers) / recipe.half_life)
    matrix = np.hstack([term.columns for term in design])
    target = np.log(history.load)
    found = _robust_ridge(matrix, target, penalties, weight)
    coefficients = tuple(np.split(found, np.cumsum(sizes)[:-1]))
    fitted = replace(blank, bases=tuple(bases), centres=tuple(centres), coefficients=coefficients)
    adjusted = target - matrix @ found + fitted.fitted_level(drivers)
    level = fit_level(blank.age(drivers), adjusted, recipe.trend, recipe.moving_level)
    return replace(fitted, level=level)


def _robust_ridge(design: Floats, target: Floats, penalties: Floats, weight: Floats) -> Floats:
    """Fit twice, so that a storm or a lockdown does not bend the season that it fell in."""
    errors = np.abs(target - design @ ridge(design, target, penalties, weight))
    limit = HUBER * 1.48 * np.nanmedian(errors) + 1e-9  # 1.48 medians are a standard deviation
    return ridge(design, target, penalties, weight * limit / np.fmax(errors, limit))
