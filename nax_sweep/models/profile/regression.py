"""A ridge regression for each hour of the day, on the daily model's calendar and hourly weather."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from nax_sweep.data import weather
from nax_sweep.data.calendar import YEAR, day_number, harmonics, summer_time
from nax_sweep.data.hours import as_days, daily_means, day_of_each
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.files.archive import Stored
from nax_sweep.models.features import Basis
from nax_sweep.models.plus import terms
from nax_sweep.models.plus.level import Level, fit_level
from nax_sweep.models.plus.terms import Curve, Term

CELLS = 1500  # of the table from which a curve is read
HUBER = 2.0


@dataclass(frozen=True)
class Recipe(Stored):
    """The settings of `profile` that shape its regressions."""

    half_life: float
    trend: float
    shrinkage: float
    drift: float
    sunlit: bool = False  # whether sunshine takes an amount off the load, and not a share


@dataclass(frozen=True, eq=False)
class HourRegressions(Stored):
    """Log load as a sum of terms and curves, whose coefficients differ by the hour of the day."""

    recipe: Recipe
    last_day: float
    months: int
    holidays: tuple[str, ...]
    bases: tuple[Basis, ...] = ()
    coefficients: tuple[Floats, ...] = ()  # (24, columns), of the calendar and then each curve
    level: Level | None = None  # replaces the mean of the level's terms after the last day

    def age(self, days: Drivers) -> Floats:
        """Years since the last training day."""
        return (day_number(days.dates) - self.last_day) / YEAR

    def log_load(self, drivers: Drivers) -> Floats:
        """Return the expected log load, as (paths, hours)."""
        days, day = as_days(drivers), day_of_each(drivers.dates)
        hour = drivers.dates.hour.to_numpy()
        calendar, *rest = self.coefficients
        usual = (
            np.hstack([term.columns for term in self.terms(days, drivers.timezone)]) @ calendar.T
        )
        if self.level is not None:
            age = self.age(days)
            usual += np.where(age > 0, self.level.mean(age) - self.fitted_level(days), 0)[:, None]
        found = np.tile(usual[day, hour].astype(np.float32), (len(drivers.weather), 1))
        for curve, basis, weights in zip(self.curves(drivers), self.bases, rest, strict=True):
            found += _looked_up(basis, weights, curve.values, hour) * np.float32(curve.factor)
        return found

    def fitted_level(self, days: Drivers) -> Floats:
        """Return the level's terms on each day, as the mean over the hours."""
        columns = np.hstack([term.columns for term in self._level_terms(days)])
        return columns @ self.coefficients[0][:, : columns.shape[1]].mean(axis=0)

    def _level_terms(self, days: Drivers) -> list[Term]:
        age = self.age(days)
        return [
            Term("level", np.ones((len(age), 1)), penalty=0.0),
            Term("trend", age[:, None], penalty=10.0),
            Term("monthly steps", terms.monthly_steps(age, self.months), penalty=60.0),
        ]

    def terms(self, days: Drivers, timezone: str | None) -> list[Term]:
        """Return the terms of the level and the calendar, a row a day."""
        recipe, season = self.recipe, harmonics(day_number(days.dates), 4)
        # Each hour's season goes on changing as it has: so rooftop solar deepens the midday dip.
        drifting = np.column_stack([season[:, :4], days.resting]) * self.age(days)[:, None]
        calendar = [
            Term("season", season, penalty=0.3),
            Term("season of days of rest", season * days.resting[:, None], penalty=5.0),
            Term("summer time", summer_time(days.dates, timezone)[:, None], penalty=0.5),
            *terms.calendar_terms(days, self.holidays, rich=True),
        ]
        return [
            *self._level_terms(days),
            Term("drifting shape", drifting / terms.DRIFT_YEARS, penalty=20.0 / recipe.drift),
            *(replace(term, penalty=recipe.shrinkage * term.penalty) for term in calendar),
        ]

    def curves(self, drivers: Drivers) -> list[Curve]:
        """Return the splines of the weather, with a value for each hour."""
        if not drivers.columns:
            return []
        air, dates = weather.temperature(drivers), drivers.dates
        quick, slow, slowest = (_smoothed(air, alpha) for alpha in (0.25, 0.06, 0.012))
        mean = daily_means(air, dates)[:, day_of_each(dates)]
        waves = harmonics(day_number(dates), 1).T
        age = (day_number(dates) - self.last_day) / YEAR / terms.DRIFT_YEARS
        found = [
            Curve("temperature", air, knots=6, penalty=0.2),
            Curve("some hours' temperature", quick, knots=7, penalty=0.05),
            Curve("a day's temperature", slow, knots=7, penalty=0.1),
            Curve("some days' temperature", slowest, knots=5, penalty=0.5),
            Curve("the day's mean", mean, knots=5, penalty=0.5),
            *(Curve("by season", quick, knots=4, penalty=1, factor=wave) for wave in waves),
            Curve("by day of rest", quick, knots=4, penalty=3, factor=1.0 * drivers.resting),
            Curve("drifting", slow, knots=3, penalty=30 / self.recipe.drift, factor=age),
        ]
        for values in weather.other_weather(drivers):
            found.append(Curve("other weather", _smoothed(values, 0.25), knots=6, penalty=0.2))
        for column, name in enumerate(drivers.columns if self.recipe.sunlit else ()):
            if weather.kind_of(name) in ("irradiance", "cloud"):
                # Panels answer at once, by the sun's height, and more as more are put up.
                sky = drivers.weather[..., column]
                found.append(Curve("sunshine", sky, knots=3, penalty=0.2))
                found += [Curve("by season", sky, knots=2, penalty=1, factor=w) for w in waves]
                found.append(Curve("drifting", sky, 2, penalty=3 / self.recipe.drift, factor=age))
        return found


@functools.lru_cache(maxsize=4)
def fit_hours(history: Series, recipe: Recipe) -> HourRegressions:
    """Fit each hour's regression, then learn how the level that they share moves."""
    drivers, days = history.drivers, as_days(history.drivers)
    months, last = 12 * len(days.dates) // YEAR, day_number(days.dates)[-1]
    blank = HourRegressions(recipe, last, months, drivers.holidays_seen)
    calendar, curves = blank.terms(days, drivers.timezone), blank.curves(drivers)
    bases = tuple(Basis.over(curve.values, curve.knots) for curve in curves)
    shared = np.hstack([term.columns for term in calendar])
    penalties = [np.full(term.columns.shape[1], term.penalty) for term in calendar]
    penalties += [
        np.full(basis.size, recipe.shrinkage * curve.penalty)
        for basis, curve in zip(bases, curves, strict=True)
    ]
    splines = [
        basis.design(curve.values[0]) * np.reshape(curve.factor, (-1, 1))
        for basis, curve in zip(bases, curves, strict=True)
    ]
    target, day = np.log(history.load), day_of_each(drivers.dates)
    weight = 0.5 ** (-blank.age(days) / recipe.half_life)
    found, errors = [], np.full((len(days.dates), 24), np.nan)
    for hour in range(24):
        rows = np.flatnonzero((drivers.dates.hour == hour) & np.isfinite(target))
        design = np.hstack([shared[day[rows]], *(spline[rows] for spline in splines)])
        found.append(_robust(design, target[rows], np.concatenate(penalties), weight[day[rows]]))
        errors[day[rows], hour] = target[rows] - design @ found[-1]
    sizes = np.cumsum([shared.shape[1], *(basis.size for basis in bases)])[:-1]
    fitted = replace(blank, bases=bases, coefficients=tuple(np.split(np.array(found), sizes, 1)))
    known = np.isfinite(errors).sum(axis=1)
    mean = np.where(known >= 20, np.nansum(errors, axis=1) / np.maximum(known, 1), np.nan)
    adjusted = mean + fitted.fitted_level(days)
    return replace(fitted, level=fit_level(blank.age(days), adjusted, recipe.trend, moving=True))


def _robust(design: Floats, target: Floats, penalties: Floats, weight: Floats) -> Floats:
    """Fit, then correct the normal equations for the few days that a storm or an outage spoilt."""
    weighted = design * np.sqrt(weight)[:, None]
    normal, moment = weighted.T @ weighted + np.diag(penalties + 1e-8), design.T @ (weight * target)
    errors = np.abs(target - design @ np.linalg.solve(normal, moment))
    limit = HUBER * 1.48 * np.median(errors) + 1e-9
    odd = errors > limit
    less = design[odd].T * (weight[odd] * (1 - limit / errors[odd]))
    return np.linalg.solve(normal - less @ design[odd], moment - less @ target[odd])


def _smoothed(values: Floats, alpha: float) -> Floats:
    """The exponential mean along the hours, starting from the mean of the first days."""
    from scipy.signal import lfilter

    start = values[:, : max(int(1 / alpha), 1)].mean(axis=1, keepdims=True)
    gain, memory = np.array([alpha], values.dtype), np.array([1, alpha - 1], values.dtype)
    return lfilter(gain, memory, values - start, axis=1) + start


def _looked_up(basis: Basis, coefficients: Floats, values: Floats, hour: np.ndarray) -> Floats:
    """Each value on its own hour's curve."""
    span = basis.high - basis.low
    low, high = basis.low - span / 2, basis.high + span / 2
    table = (coefficients @ basis.design(np.linspace(low, high, CELLS + 1)).T).astype(np.float32)
    cell = ((values - low) * (CELLS / (high - low)) + 0.5).clip(0, CELLS).astype(np.intp)
    return table.ravel().take(cell + hour * (CELLS + 1))
