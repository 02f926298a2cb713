"""Tell when temperatures are in another unit than a history's."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.data.steps import DAY
from nax_sweep.data.weather import kind_of, plain

IN_DEGREES = ("temperature", "dew point", "wet bulb")
TO_CELSIUS: dict[str, tuple[float, float]] = {
    "°C": (0.0, 1.0),  # the reading at freezing, and degrees for each of Celsius
    "°F": (32.0, 1.8),
    "kelvin": (273.15, 1.0),
}
NEAR_DAYS = 30  # of the same date in the year
# In standard deviations: how unlikely the readings must be, and how much likelier when converted.
LEAST_SURPRISE, LEAST_GAIN = 3.0, 3.0


def wrong_unit(history: Drivers, dates: pd.DatetimeIndex, weather: Floats) -> str | None:
    """Return a sentence on the first column of `weather` that is in another unit, if any is."""
    kinds = _kinds(history)
    if "temperature" not in kinds:
        return None
    usual = _unit_of(history.weather[0, :, kinds.index("temperature")])
    for position, column in enumerate(history.columns):
        # A day or two of dry air would pass for another unit.
        brief = dates[-1] - dates[0] < 2 * DAY and kinds[position] != "temperature"
        if kinds[position] not in IN_DEGREES or brief:
            continue
        given = pd.Series(weather[:, position], dates).dropna()
        surprise = _surprise(pd.Series(history.weather[0, :, position], history.dates), given)
        if surprise is None or (as_given := surprise(given.mean())) < LEAST_SURPRISE:
            continue
        for unit in TO_CELSIUS:
            converted = surprise(_converted(given.mean(), unit, usual))
            if converted < 2 * LEAST_SURPRISE and as_given**2 - converted**2 > LEAST_GAIN**2:
                return (
                    f"{column!r} from {given.index[0]:%Y-%m-%d} to {given.index[-1]:%Y-%m-%d} "
                    f"looks like {unit}, with a mean of {given.mean():.1f}, but the earlier data "
                    f"are in {usual}. Convert it to {usual}."
                )
    return None


def declares_same_unit(header: str, history: Drivers) -> bool:
    """Whether a column's header names the unit that the history's temperature is in."""
    kinds = _kinds(history)
    named = re.search(r"°\s?([cf])\b", plain(header))
    if named is None or "temperature" not in kinds:
        return False
    return f"°{named[1].upper()}" == _unit_of(history.weather[0, :, kinds.index("temperature")])


def _kinds(history: Drivers) -> list[str | None]:
    kinds = [kind_of(column) for column in history.columns]
    return kinds if "temperature" in kinds or not kinds else ["temperature", *kinds[1:]]


def _unit_of(air: Floats) -> str:
    hottest = np.nanmax(air)
    return "kelvin" if np.nanmin(air) > 200 else "°F" if hottest > 52 else "°C"


def _converted(degrees: float, unit: str, wanted: str) -> float:
    (zero, size), (wanted_zero, wanted_size) = TO_CELSIUS[unit], TO_CELSIUS[wanted]
    return wanted_zero + (degrees - zero) / size * wanted_size


def _surprise(past: pd.Series, given: pd.Series) -> Callable[[float], float] | None:
    """How far a mean over the given dates is from the past's at that time of year, in sigmas."""
    daily = past if (past.index.hour == 0).all() else past.resample("D").mean()
    daily, days = daily.dropna(), given.index.normalize().unique()
    apart = np.abs(day_number(daily.index)[:, None] % YEAR - day_number(days) % YEAR)
    near = (apart <= NEAR_DAYS) | (apart >= YEAR - NEAR_DAYS)
    if days.empty or not near.any(axis=0).all():
        return None
    values = daily.to_numpy()
    normal = values @ near / near.sum(axis=0)
    squares = values**2 @ near - normal**2 * near.sum(axis=0)
    spread = np.sqrt(max(squares.sum(), 0) / near.sum())
    # Spells last, so a mean over many days varies less than one day, but not by far.
    spread = spread * min(len(days), 30) ** -0.2 + 1e-9
    return lambda mean: abs(mean - normal.mean()) / spread
