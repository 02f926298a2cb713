"""Hourly weather for days that have not happened: real days of earlier years, without jumps."""

import numpy as np
import pandas as pd

from nax_sweep.data.hours import day_of_each
from nax_sweep.data.series import Drivers, Floats, Ints
from nax_sweep.data.steps import Step

FADE = 24  # hours after a join, over which its jump is spread


def whole_days(earlier: Drivers, step: Step) -> Drivers:
    """Return the days that have all their steps, without 29 February."""
    day = day_of_each(earlier.dates)
    return earlier.take((np.bincount(day)[day] == step.per_day) & ~earlier.leap_day)


def hours_of(pool: Drivers, rows: Ints, dates: pd.DatetimeIndex) -> Floats:
    """Return the weather of the pool's days at `rows`, which has a column for each coming day."""
    days = pool.weather[0].reshape(len(pool.dates) // 24, 24, len(pool.columns)).astype(np.float32)
    weather = days[rows].reshape(len(rows), 24 * rows.shape[1], len(pool.columns))
    source = pool.dates[::24].to_numpy("datetime64[D]").astype(int)[rows]
    for path, day in np.argwhere(np.diff(source, axis=1) != 1):
        fade_in(weather[path], 24 * (day + 1))
    return weather[:, dates[0].hour :][:, : len(dates)]


def fade_in(weather: Floats, join: int) -> None:
    """Take a jump out of weather of (..., hours, columns), by moving the hours after it."""
    jump = weather[..., join - 1, :] - weather[..., join, :]
    fading = np.linspace(1, 0, FADE, endpoint=False)[: weather.shape[-2] - join, None]
    weather[..., join : join + FADE, :] += (jump[..., None, :] * fading).astype(weather.dtype)
