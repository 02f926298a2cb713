"""The regression's terms, each with its ridge penalty. None is particular to one country.

A stored model's coefficients follow the order of these terms and of their columns.
"""

from dataclasses import dataclass

import numpy as np

from nax_sweep.data.calendar import YEAR, day_number, harmonics, year_end
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import day_lengths
from nax_sweep.data.weather import other_weather, temperature
from nax_sweep.models.features import Recent, shifted

MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6
WEEKEND_SHARE = 0.3  # of a holiday's effect: a weekend has less load to lose
DRIFT_YEARS = 3  # the unit of time of effects that change slowly


@dataclass(frozen=True)
class Term:
    """Columns of the regression, a row a day, that share a penalty."""

    name: str
    columns: Floats
    penalty: float


@dataclass(frozen=True)
class Curve:
    """A spline of `values`, times `factor`."""

    name: str
    values: Floats  # (paths, days)
    knots: int
    penalty: float
    factor: Floats | float = 1.0
    shared: bool = True  # whether the networks learn this effect too


@shared(16)
def calendar_terms(drivers: Drivers, holidays: tuple[str, ...], rich: bool) -> list[Term]:
    """Return the terms for weekdays and special days.

    With `rich`, each of `holidays` has an effect of its own, which is shrunk to the usual one.
    """
    dates, day = drivers.dates, day_number(drivers.dates)
    weekday = dates.day_of_week.to_numpy()
    exposure = np.where(weekday < SATURDAY, 1, WEEKEND_SHARE)[:, None]
    any_holiday = (drivers.holiday != "")[:, None]
    terms = [
        Term("weekdays", np.eye(7)[weekday], penalty=0.01),
        Term("any holiday", any_holiday * exposure, penalty=0.01),
    ]
    if not rich:
        return terms
    named = 1.0 * (drivers.holiday[:, None] == np.array(holidays, str))
    working = ~drivers.resting[:, None]
    turn = _turn_of_the_year(drivers)
    day_length = np.log(day_lengths(dates, drivers.timezone) / 24)[:, None]
    return [
        *terms,
        Term("each holiday", named * exposure, penalty=0.2),
        Term("working day after each holiday", shifted(named, 1) * working, penalty=1.0),
        Term("working day before each holiday", shifted(named, -1) * working, penalty=1.0),
        *around_holidays(drivers, holidays),
        Term("turn of the year", turn, penalty=2.0),
        Term("working days at the turn of the year", turn * working, penalty=2.0),
        Term("weekdays by season", _weekdays_by_season(drivers), penalty=8.0),
        Term("clock changes", day_length, penalty=0.001),
        Term("fine season", harmonics(day, 12)[:, 8:], penalty=200.0),
    ]


def around_holidays(drivers: Drivers, holidays: tuple[str, ...]) -> list[Term]:
    """Return the terms for bridge days, long weekends, and the week of each holiday."""
    named = 1.0 * (drivers.holiday[:, None] == np.array(holidays, str))
    weekday = drivers.dates.day_of_week.to_numpy()
    working, weekend = ~drivers.resting[:, None], (weekday >= SATURDAY)[:, None]
    return [
        Term("bridge days", _bridge_days(drivers), penalty=1.0),
        Term("weekend beside each holiday", _long_weekend(named, weekday) * weekend, penalty=2.0),
        Term("week of each holiday", _holiday_week(named) * working, penalty=2.0),
    ]


def _bridge_days(drivers: Drivers) -> Floats:
    """The day after any holiday and the day before; and each again if it joins a weekend."""
    holiday, weekday = drivers.holiday != "", drivers.dates.day_of_week
    after, before = shifted(holiday, 1), shifted(holiday, -1)
    bridges = [after & (weekday == FRIDAY), before & (weekday == MONDAY)]
    return 1.0 * np.column_stack([after, before, *bridges])


def _long_weekend(named: Floats, weekday: Floats) -> Floats:
    """Within two days of each holiday, or on the Sunday after one on a Thursday."""
    near = sum(shifted(named, days) for days in (1, 2, -1, -2))
    return near + shifted(named, 3) * (weekday == SUNDAY)[:, None]


def _holiday_week(named: Floats) -> Floats:
    return 0.5 * np.sum([shifted(named, days) for days in (2, -2, 3, -3)], axis=0)


def _turn_of_the_year(drivers: Drivers) -> Floats:
    """A tent for every other day from 22 December to 7 January, and one for the quiet week."""
    since_21_december = (day_number(drivers.dates)[:, None] + 11) % YEAR
    tents = np.maximum(1 - np.abs(since_21_december - np.arange(1, 18, 2)) / 2, 0)
    return np.column_stack([tents, 2 * year_end(drivers.dates)])


def _weekdays_by_season(drivers: Drivers) -> Floats:
    season, weekday = harmonics(day_number(drivers.dates), 2), drivers.dates.day_of_week
    sizes = {MONDAY: 0.5, FRIDAY: 0.5, SATURDAY: 1.0, SUNDAY: 1.0}
    return np.hstack([size * season * (weekday == day)[:, None] for day, size in sizes.items()])


@shared(16)
def monthly_steps(age: Floats, months: int) -> Floats:
    """Return a column for each month back from the last day: −1 before it, and 0 after it."""
    return np.clip(12 * age[:, None] + np.arange(months) + 1, 0, 1) - 1


@shared(16)
def drifting_shape(drivers: Drivers, age: Floats) -> Floats:
    """Return the season and the days of rest, times their age: how they differed earlier."""
    shape = np.column_stack([harmonics(day_number(drivers.dates), 2), drivers.resting])
    return shape * np.minimum(age, 0)[:, None] / DRIFT_YEARS


def weather_curves(
    drivers: Drivers, recent: Recent, norms: Floats, age: Floats, rich: bool
) -> list[Curve]:
    """Return the weather's splines. `norms` comes from `weather_norms`; `age` is in years."""
    today, yesterday, quick, slow, slowest = recent.lagged(drivers, 0.5, 0.2, 0.06)
    others = other_weather(drivers)
    curves = [Curve("temperature", today, knots=8, penalty=0.02)]
    curves += [Curve("other weather", values, knots=6, penalty=0.2) for values in others]
    if not rich:
        return curves

    waves = harmonics(day_number(drivers.dates), 2).T
    yearly, half_yearly = waves[:2], waves[2:]
    change, *unusual = (
        (values - intercept - slope * today) / spread
        for values, (slope, intercept, spread) in zip(
            [today - slow, *others], norms.tolist(), strict=True
        )
    )

    def temperature_by(name: str, factor: Floats, penalty: float) -> Curve:
        return Curve(f"temperature by {name}", today, knots=4, penalty=penalty, factor=factor)

    curves += [
        Curve("yesterday's temperature", yesterday, knots=5, penalty=0.5),
        Curve("two days' temperature", quick, knots=6, penalty=0.2),
        Curve("a week's temperature", slow, knots=5, penalty=0.5),
        Curve("a month's temperature", slowest, knots=4, penalty=2),
        *(temperature_by("season", wave, penalty=0.5) for wave in yearly),
        *(temperature_by("half year", wave, penalty=30) for wave in half_yearly),
        temperature_by("day of rest", 1.0 * drivers.resting, penalty=5),
        temperature_by("its change", change, penalty=1.5),
    ]
    # Sunshine, for one, takes more off the load with each year of new panels.
    drift = np.minimum(age, 0) / DRIFT_YEARS
    for values in unusual:
        curves += [
            temperature_by("other weather", values, penalty=1.5),
            *(Curve("by season", values, knots=2, penalty=3, factor=wave) for wave in yearly),
            Curve("drifting", values, knots=2, penalty=1, factor=drift, shared=False),
        ]
    return curves


def drifting_temperature(drivers: Drivers, age: Floats, drift: float) -> Curve:
    """Return how the response to temperature changes by the year, as heating and cooling do."""
    values, factor = temperature(drivers), age / DRIFT_YEARS
    return Curve("drifting temperature", values, 3, penalty=20 / drift, factor=factor, shared=False)


def weather_norms(drivers: Drivers, recent: Recent) -> Floats:
    """Return for each further input its line on temperature, and its spread about that line."""
    if not drivers.columns:
        return np.empty((0, 3))
    today, _, slow = (values[0] for values in recent.lagged(drivers, 0.2))
    design, norms = np.column_stack([today, np.ones(len(today))]), []
    for values in [today - slow, *(paths[0] for paths in other_weather(drivers))]:
        line = np.linalg.lstsq(design, values)[0]
        norms.append([*line, max((values - design @ line).std(), 1e-6 * (1 + values.std()))])
    return np.array(norms)
