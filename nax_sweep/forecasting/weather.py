"""The one place where a forecast gets weather that is not known."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.data import sharing
from nax_sweep.data.borrowing import filled_out
from nax_sweep.data.conditioning import KNOWN_DAYS, continue_from, fit_to
from nax_sweep.data.scenarios import drawn_from, fade_in, keep_possible, pool_of
from nax_sweep.data.series import Drivers, Floats, Series, Span
from nax_sweep.data.steps import DAY, Step

LATELY = 28  # days, from which a forecast of the coming week takes the columns that it lacks
NORMAL_PATHS = 256


def with_weather(
    history: Series,
    calendar: Drivers,
    settings: ScenarioSettings,
    seed: int,
    given: Floats | None = None,
    measures: Floats | None = None,
    shared: Span | None = None,
) -> Drivers:
    """Return the drivers with scenarios from earlier days, which go on from the last known weather.

    `given` has the first dates' weather, as (members, dates, `measures`). Path i has member i, in
    turn. Series with the same `shared` span get the same past days in each path.
    """
    pool = _pool(history, calendar.dates[0].normalize() - DAY, settings.years)
    if not pool.columns:
        return drawn_from(pool, calendar, settings, seed, shared)
    known = _last_known(history, calendar)
    weather = _drawn(
        pool, known, replace(calendar, inputs={}), settings, seed, given, measures, shared
    )
    return replace(calendar, weather=weather)


@sharing.shared(8)
def _drawn(
    pool: Drivers,
    known: Drivers,
    calendar: Drivers,
    settings: ScenarioSettings,
    seed: int,
    given: Floats | None,
    measures: Floats | None,
    shared: Span | None,
) -> Floats:
    """No load shapes the scenarios, so series under the same weather have the same."""
    weather, count, step = (
        drawn_from(pool, calendar, settings, seed, shared).weather,
        0,
        Step.of(pool.dates),
    )
    if given is not None and measures is not None and (count := given.shape[1]):
        # As many paths for each member, as far as there are few.
        paths = len(weather) + -len(weather) % len(given) * (len(weather) < 20 * len(given))
        weather = weather[np.arange(paths) % len(weather)]
        fit_to(given[np.arange(paths) % len(given)], measures, weather[:, :count])
        known = _followed_by(known, replace(calendar, weather=weather).take(slice(count)))
    if count < len(calendar.dates) and len(known.dates):
        continue_from(known, weather[:, count:], calendar.dates[count:], pool)
        hour_before = calendar.dates[count] - step.length == known.dates[-1]
        if step.per_day > 1 and hour_before:  # the warmth does not jump within an hour
            fade_in(weather[:, count:], known.weather[:, -1])
    keep_possible(weather, pool)
    return weather


def completed(history: Series, given: Floats, measures: Floats) -> Floats:
    """Return each member's weather, with the columns that it lacks as they have lately gone."""
    per_day = history.step.per_day
    lately = history.drivers.filled().weather[0, -LATELY * per_day :]
    rows = np.arange(0, len(lately), per_day)[:, None] + np.arange(given.shape[1])
    members = []
    for member in given:
        fit_to(member, measures, weather := lately[rows % len(lately)])
        members.append(weather.mean(axis=0))
    keep_possible(found := np.array(members), history.drivers.filled())
    return found


def with_normal_weather(history: Series, calendar: Drivers, years: int) -> Drivers:
    """Return dates of one calendar year, even a past one, with scenarios of a fixed climate.

    It is that of the middle of the latest years, so no trend of the weather passes for growth.
    """
    pool = _pool(history, history.dates[-1].normalize(), years)
    leap_year = 4 * round(pool.dates.mean().year / 4)  # in which every date has its place
    moved = calendar.dates + pd.DateOffset(years=leap_year - calendar.dates[0].year)
    settings = ScenarioSettings(years=years, paths=NORMAL_PATHS)
    drawn = drawn_from(pool, replace(calendar, dates=moved), settings, seed=0)
    return replace(calendar, weather=drawn.weather)


def _pool(history: Series, last: pd.Timestamp, years: int) -> Drivers:
    """The latest years of weather up to a day: its own, or for a short series with its loan's."""
    known = history.between(history.dates[0], last)
    both = filled_out(known)[0].drivers, known.all_weather
    return pool_of(replace(max(both, key=lambda drivers: len(drivers.dates)), inputs={}), years)


def _last_known(history: Series, calendar: Drivers) -> Drivers:
    """The last days before the calendar that have a real temperature."""
    real = np.isfinite(history.drivers.weather[0, :, 0]) & (history.dates < calendar.dates[0])
    end = np.flatnonzero(real)[-1] + 1 if real.any() else 0
    known = replace(history.drivers, inputs={}).take(slice(end)).filled()
    return known.take(slice(-KNOWN_DAYS * history.step.per_day, None))


def _followed_by(known: Drivers, given: Drivers) -> Drivers:
    if not len(known.dates) or given.dates[0] - known.dates[-1] > DAY:
        return given
    before = np.broadcast_to(known.weather, (len(given.weather), *known.weather.shape[1:]))
    return Drivers(
        known.dates.append(given.dates),
        np.hstack([before, given.weather]),
        given.columns,
        np.append(known.holiday, given.holiday),
    )
