"""Weather for days that have not happened, drawn from days that have."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.data.borrowing import NEARLY_A_YEAR
from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.climate import Climate
from nax_sweep.data.hours import day_of_each
from nax_sweep.data.series import Drivers, Floats, Ints, Span
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import Step
from nax_sweep.data.weather import kind_of
from nax_sweep.messages.errors import InputError

BLOCK, SLACK = 7, 3  # the NAX paper's m and Δ, in days
FADE = 24  # hours after a join, over which its jump is spread
MOST_HOURLY_REACH = 25  # days, within which every shift is taken
NEVER_NEGATIVE = ("humidity", "irradiance", "wind", "rain", "cloud")


def draw_scenarios(
    earlier: Drivers, calendar: Drivers, settings: ScenarioSettings, seed: int = 0
) -> Drivers:
    """Return `calendar` with many paths of weather, all columns together, from `earlier` alone."""
    if earlier.dates[-1] >= calendar.dates[0]:
        raise ValueError("Scenarios must come from before the first forecast day")
    return drawn_from(pool_of(earlier, settings.years), calendar, settings, seed)


@shared(8)
def pool_of(earlier: Drivers, most_years: int) -> Drivers:
    """Return the latest whole years of weather, without gaps and without 29 February."""
    step = Step.of(earlier.dates)
    earlier, per_year = _whole_days(earlier, step), step.per_day * YEAR
    if 0 < (lacking := per_year - len(earlier.dates)) <= (YEAR - NEARLY_A_YEAR) * step.per_day:
        earlier = _led_by_its_start(earlier, lacking, step)
    years = min(len(earlier.dates) // per_year, most_years)
    if years == 0:
        raise InputError("Weather scenarios need a whole year of earlier weather. Give more data.")
    return earlier.take(slice(-years * per_year, None)).filled()


def drawn_from(
    pool: Drivers,
    calendar: Drivers,
    settings: ScenarioSettings,
    seed: int,
    shared: Span | None = None,
) -> Drivers:
    """Return `calendar` with weather from a pool.

    Series that are given the same `shared` span get the same past days in each path. One that
    lacks such a day gets that day of another year.
    """
    step = Step.of(pool.dates)
    own_days, own_start = len(pool.dates) // step.per_day, day_number(pool.dates[:1])
    years, start = own_days // YEAR, own_start
    if shared is not None:
        first, last = np.floor(day_number(pd.DatetimeIndex([shared.first, shared.last])))
        years = int(np.clip((last + 1 - first) // YEAR, 1, settings.years))
        start = np.array([last + 1 - years * YEAR])
    rng, reach = np.random.default_rng(seed), settings.reach_for(step)
    days = calendar.dates.normalize().unique()
    if settings.method == "bootstrap":
        year, shift = _blocks(settings, len(days), years, rng)
    else:
        # Runs of hours are costly, and those a day apart are much alike.
        apart = 2 if step.per_day > 1 and reach > MOST_HOURLY_REACH else 1
        year, shift = np.mgrid[:years, -reach : reach + 1 : apart].reshape(2, -1, 1)
    day = (day_number(days) - start).astype(int) % YEAR
    rows = _rows(year * YEAR + shift, day, years * YEAR, int((start - own_start)[0]), own_days)
    if step.per_day > 1:
        rows = rows[rng.permutation(len(rows))[: settings.paths if pool.columns else 1]]
        moved = settings.method == "anomalies" and bool(pool.columns)
        hours = _moved_hours if moved else _hours_of
        return replace(calendar, weather=hours(pool, rows, calendar.dates))
    if settings.method != "anomalies":
        return replace(calendar, weather=pool.weather[0].astype(np.float32).take(rows, axis=0))
    rows = rows[np.resize(rng.permutation(len(rows)), settings.paths)]
    return replace(calendar, weather=_moved_anomalies(pool, calendar, rows))


@shared(2)
def _rows(starts: Ints, day: Ints, span: int, offset: int, own_days: int) -> Ints:
    return ((starts + day) % span + offset) % own_days


def _moved_anomalies(pool: Drivers, calendar: Drivers, rows: Ints) -> Floats:
    """The normal weather of the coming dates, plus the departures from normal of these rows."""
    past, ahead = day_number(pool.dates), day_number(calendar.dates)
    climate = Climate.of(past, pool.weather[0])
    weather = climate.anomalies(past, pool.weather[0]).astype(np.float32).take(rows, axis=0)
    weather *= climate.spread(ahead).astype(np.float32)
    weather += climate.normal(ahead).astype(np.float32)
    keep_possible(weather, pool)
    return weather


def keep_possible(weather: Floats, pool: Drivers) -> None:
    """Raise to zero the columns that cannot be under it."""
    for position, column in enumerate(pool.columns):
        if kind_of(column) in NEVER_NEGATIVE and pool.weather[0, :, position].min() >= 0:
            weather[..., position] = weather[..., position].clip(0)


def _blocks(
    settings: ScenarioSettings, days: int, years: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    paths, most = settings.paths, days // (BLOCK - SLACK) + 1
    ends = rng.integers(BLOCK - SLACK, BLOCK + SLACK + 1, (paths, most)).cumsum(axis=1)
    lengths = np.diff(np.minimum(ends, days), axis=1, prepend=0).ravel()
    year = rng.integers(years, size=len(lengths)).repeat(lengths)
    shift = rng.integers(-settings.reach, settings.reach + 1, len(lengths)).repeat(lengths)
    return year.reshape(paths, days), shift.reshape(paths, days)


def _whole_days(earlier: Drivers, step: Step) -> Drivers:
    """Return the days that have all their steps, without 29 February."""
    day = day_of_each(earlier.dates)
    return earlier.take((np.bincount(day)[day] == step.per_day) & ~earlier.leap_day)


def _led_by_its_start(pool: Drivers, count: int, step: Step) -> Drivers:
    """Return the pool with its first dates again before it, to make up a year."""
    longer = pool.take(np.r_[:count, : len(pool.dates)])
    return replace(longer, dates=(pool.dates[:count] - count * step.length).append(pool.dates))


def _hours_of(pool: Drivers, rows: Ints, dates: pd.DatetimeIndex) -> Floats:
    """Return the weather of the pool's days at `rows`, which has a column for each coming day."""
    days = pool.weather[0].reshape(len(pool.dates) // 24, 24, len(pool.columns)).astype(np.float32)
    weather = days[rows].reshape(len(rows), 24 * rows.shape[1], len(pool.columns))
    source = pool.dates[::24].to_numpy("datetime64[D]").astype(int)[rows]
    for path, day in np.argwhere(np.diff(source, axis=1) != 1):
        fade_in(weather[path, 24 * (day + 1) :], weather[path, 24 * day + 23])
    return weather[:, dates[0].hour :][:, : len(dates)]


def _moved_hours(pool: Drivers, rows: Ints, dates: pd.DatetimeIndex) -> Floats:
    """As `_hours_of`, but each hour keeps only its departure from that hour's normal."""
    past, shape = day_number(pool.dates[::24]), (-1, len(pool.columns))
    days = pool.weather[0].reshape(len(past), -1)
    # A trend, and wider long spells, scored worse here than they do for days.
    climate = Climate.of(past, days, trend=False)
    departures = (days - climate.normal(past)) / climate.spread(past)
    departures *= np.sqrt(1 + YEAR / len(past))  # a few years lie close to their own normal
    weather = _hours_of(replace(pool, weather=departures.reshape(1, *shape)), rows, dates)
    ahead, hours = day_number(dates.normalize().unique()), dates[0].hour + np.arange(len(dates))
    weather *= climate.spread(ahead).reshape(shape)[hours].astype(np.float32)
    weather += climate.normal(ahead).reshape(shape)[hours].astype(np.float32)
    keep_possible(weather, pool)
    return weather


def fade_in(weather: Floats, before: Floats) -> None:
    """Move the first hours of (..., hours, columns), so that they start from the hour `before`."""
    jump = before - weather[..., 0, :]
    fading = np.linspace(1, 0, FADE, endpoint=False)[: weather.shape[-2], None]
    weather[..., :FADE, :] += (jump[..., None, :] * fading).astype(weather.dtype)
