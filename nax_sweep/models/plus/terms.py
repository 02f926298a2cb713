"""The regression's terms, each with its ridge penalty. None is particular to one country."""

from typing import NamedTuple

import numpy as np

from nax_sweep.data.calendar import YEAR, day_lengths, day_number, harmonics, year_end
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.data.weather import other_weather
from nax_sweep.models.features import Recent, shifted

Block = tuple[Floats, float]  # columns, and their penalty


class Curve(NamedTuple):
    """A spline of `values`, times `factor`."""

    values: Floats  # (paths, days)
    knots: int
    penalty: float
    factor: Floats | float = 1.0
    shared: bool = True  # whether the networks learn this effect too


def calendar_blocks(drivers: Drivers, holidays: tuple[str, ...], rich: bool) -> list[Block]:
    """Weekdays and special days. Each holiday's effect is learnt, and shrunk to the usual one."""
    dates, holiday = drivers.dates, drivers.holiday != ""
    weekday = dates.day_of_week.to_numpy()
    working = ((weekday < 5) & ~holiday)[:, None]
    weight = np.where(weekday < 5, 1, 0.3)[:, None]  # a weekend has less load to lose
    blocks = [(np.column_stack([np.eye(7)[weekday], holiday[:, None] * weight]), 0.01)]
    if not rich:
        return blocks
    each = 1.0 * (drivers.holiday[:, None] == np.array(holidays, str))
    near = {days: shifted(each, days) for days in (-3, -2, -1, 1, 2, 3)}
    after, before = shifted(holiday, 1), shifted(holiday, -1)
    bridges = [after, before, after & (weekday == 4), before & (weekday == 0)]
    weekend = near[1] + near[2] + near[-1] + near[-2] + near[3] * (weekday == 6)[:, None]
    week = 0.5 * (near[2] + near[-2] + near[3] + near[-3])
    day = day_number(dates)
    turn = np.maximum(1 - np.abs((day[:, None] + 11) % YEAR - np.arange(1, 18, 2)) / 2, 0)
    turn = np.column_stack([turn, 2 * year_end(dates)])
    season = harmonics(day, 2)
    by_season = [season * (weekday == each)[:, None] / (1 + (each < 5)) for each in (0, 4, 5, 6)]
    return [
        *blocks,
        (each * weight, 0.2),
        (np.column_stack([near[1] * working, near[-1] * working, *bridges]), 1.0),
        (np.hstack([weekend * (weekday >= 5)[:, None], week * working]), 2.0),
        (np.hstack([turn, turn * working]), 2.0),
        (np.hstack(by_season), 8.0),
        (np.log(day_lengths(dates, drivers.timezone) / 24)[:, None], 0.001),
        (harmonics(day, 12)[:, 8:], 200.0),
    ]


def slow_blocks(drivers: Drivers, age: Floats, months: int, moving: bool) -> list[Block]:
    """The level: a random walk by month, and seasons that drift. `age` is 0 on the last day."""
    if not moving:
        return []
    walk = np.clip(12 * age[:, None] + np.arange(months) + 1, 0, 1) - 1
    drifting = np.column_stack([harmonics(day_number(drivers.dates), 2), drivers.resting])
    return [(walk, 30.0), (drifting * np.minimum(age, 0)[:, None] / 3, 30.0)]


def weather_curves(
    drivers: Drivers, recent: Recent, norms: Floats, age: Floats, rich: bool
) -> list[Curve]:
    """`norms` comes from `weather_norms`."""
    today, yesterday, quick, slow, slowest = recent.lagged(drivers, 0.5, 0.2, 0.06)
    others = other_weather(drivers)
    curves = [Curve(today, 8, 0.02), *(Curve(values, 6, 0.2) for values in others)]
    if not rich:
        return curves
    season = harmonics(day_number(drivers.dates), 2).T
    resting = 1.0 * drivers.resting
    change, *unusual = (
        (values - intercept - slope * today) / spread
        for values, (slope, intercept, spread) in zip(
            [today - slow, *others], norms.tolist(), strict=True
        )
    )
    curves += [
        Curve(yesterday, 5, 0.5),
        Curve(quick, 6, 0.2),
        Curve(slow, 5, 0.5),
        Curve(slowest, 4, 2),
    ]
    curves += [
        Curve(today, 4, penalty, wave)
        for wave, penalty in zip(season, (0.5, 0.5, 30, 30), strict=True)
    ]
    curves += [Curve(today, 4, 5, resting), Curve(today, 4, 1.5, change)]
    for values in unusual:
        curves += [
            Curve(today, 4, 1.5, values),
            *(Curve(values, 2, 3, wave) for wave in season[:2]),
        ]
        # Sunshine, for one, takes more off the load with each year of new panels.
        curves.append(Curve(values, 2, 1, np.minimum(age, 0) / 3, shared=False))
    return curves


def weather_norms(drivers: Drivers, recent: Recent) -> Floats:
    """For each further input: its line on temperature, and its spread about that line."""
    today, _, slow = (values[0] for values in recent.lagged(drivers, 0.2))
    design, norms = np.column_stack([today, np.ones(len(today))]), []
    for values in [today - slow, *(each[0] for each in other_weather(drivers))]:
        line = np.linalg.lstsq(design, values)[0]
        norms.append([*line, max((values - design @ line).std(), 1e-6 * (1 + values.std()))])
    return np.array(norms)
