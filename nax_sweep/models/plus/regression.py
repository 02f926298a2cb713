"""The weather-aware base: shape from many years, level from recent months."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nax_sweep.data.calendar import YEAR, day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.sharing import shared
from nax_sweep.files.archive import Stored
from nax_sweep.models.features import Basis, Recent, gram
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
        columns = [term.columns for term in self.terms(drivers)]
        each = np.split(calendar, np.cumsum([part.shape[1] for part in columns])[:-1])
        apart: Any = sum(map(np.matmul, columns, each))
        if self.level is not None:
            age = self.age(drivers)
            apart += np.where(age > 0, self.level.mean(age) - self.fitted_level(drivers), 0)
        learnt = harmonics(day_number(drivers.dates), 4) @ season
        parts = [
            np.tile(part.astype(drivers.weather.dtype), (len(drivers.weather), 1))
            for part in (apart, learnt)
        ]
        for curve, basis, centre, weights in zip(
            self.curves(drivers), self.bases, self.centres, rest, strict=True
        ):
            # B-splines add up to one, so a constant can be taken off their coefficients.
            values = basis.curve(curve.values, weights - centre @ weights)
            values *= np.asarray(curve.factor, values.dtype)
            parts[curve.shared] += values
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
            shape = terms.drifting_shape(drivers.calendar, self.age(drivers))
            found.append(Term("drifting shape", shape, penalty=30.0 / recipe.drift))
        calendar = terms.calendar_terms(drivers.calendar, self.holidays, recipe.rich_calendar)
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


def fit_regression(history: Series, recipe: Recipe) -> Regression:
    """Fit the terms and curves together, then learn how the level that they found moves."""
    fitted, adjusted = _fit(history.drivers, np.log(history.load), replace(recipe, trend=0.0))
    level = fit_level(fitted.age(history.drivers), adjusted, recipe.trend, recipe.moving_level)
    return replace(fitted, recipe=recipe, level=level)


@shared(64)
def _fit(drivers: Drivers, target: Floats, recipe: Recipe) -> tuple[Regression, Floats]:
    """The regression without its level ahead, and log load net of all but the level."""
    blank, matrix, sizes = _design(drivers, replace(recipe, shrinkage=1.0, drift=1.0))
    blank = replace(blank, recipe=recipe)
    penalties = [np.full(term.columns.shape[1], term.penalty) for term in blank.terms(drivers)]
    penalties.append(np.full(8, recipe.shrinkage))  # the season
    for curve, basis in zip(blank.curves(drivers), blank.bases, strict=True):
        penalties.append(np.full(basis.size, recipe.shrinkage * curve.penalty))
    weight = 0.5 ** (-blank.age(drivers) / recipe.half_life)
    found = _robust_ridge(matrix, target, np.concatenate(penalties), weight)
    fitted = replace(blank, coefficients=tuple(np.split(found, np.cumsum(sizes)[:-1])))
    return fitted, target - matrix @ found + fitted.fitted_level(drivers)


@shared(8)
def _design(drivers: Drivers, recipe: Recipe) -> tuple[Regression, Floats, list[int]]:
    """A regression without coefficients, its columns, and how many each part has."""
    recent, months = Recent.of(drivers), 12 * len(drivers.dates) // YEAR
    norms = terms.weather_norms(drivers, recent)
    blank = Regression(recipe, recent, months, drivers.holidays_seen, norms)
    columns = [np.hstack([term.columns for term in blank.terms(drivers)])]
    columns.append(harmonics(day_number(drivers.dates), 4))
    bases, centres = [], []
    for curve in blank.curves(drivers):
        bases.append(Basis.over(curve.values, curve.knots))
        splines = bases[-1].design(curve.values[0])
        centres.append(splines.mean(axis=0))
        columns.append((splines - centres[-1]) * np.reshape(curve.factor, (-1, 1)))
    blank = replace(blank, bases=tuple(bases), centres=tuple(centres))
    return blank, np.hstack(columns), [part.shape[1] for part in columns]


def _robust_ridge(design: Floats, target: Floats, penalties: Floats, weight: Floats) -> Floats:
    """Fit twice, so that a storm or a lockdown does not bend the season that it fell in."""
    weight, known = weight * np.isfinite(target), np.nan_to_num(target)
    normal = _normal_matrix(design, weight) + np.diag(penalties + 1e-8)
    errors = np.abs(target - design @ np.linalg.solve(normal, (weight * known) @ design))
    limit = HUBER * 1.48 * np.nanmedian(errors) + 1e-9  # 1.48 medians are a standard deviation
    lost = weight * (1 - limit / np.fmax(errors, limit))
    # Only the days that now count for less change the first fit's matrix.
    normal -= gram(design[lost > 0], lost[lost > 0])
    return np.linalg.solve(normal, ((weight - lost) * known) @ design)


@shared(8)
def _normal_matrix(design: Floats, weight: Floats) -> Floats:
    """Settings that differ only in their penalties share it."""
    return gram(design, weight)
