"""Tell when temperatures are in another unit than a history's."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.hours import day_of_each, day_starts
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
        known = ~np.isnan(weather[:, position])
        surprise = _surprise(history.dates, history.weather[0, :, position], dates[known])
        if surprise is None:
            continue
        # Among a thousand series some have a week of very dry air, with the usual temperature.
        spell = dates[-1] - dates[0] < 14 * DAY and kinds[position] != "temperature"
        if (
            as_given := surprise(mean := weather[known, position].mean())
        ) < LEAST_SURPRISE + 2 * spell:
            continue
        for unit in TO_CELSIUS:
            converted = surprise(_converted(mean, unit, usual))
            if converted < 2 * LEAST_SURPRISE and as_given**2 - converted**2 > LEAST_GAIN**2:
                return (
                    f"{column!r} from {dates[known][0]:%F} to {dates[known][-1]:%F} "
                    f"looks like {unit}, with a mean of {mean:.1f}, but the earlier data "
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


def _surprise(
    dates: pd.DatetimeIndex, values: Floats, given: pd.DatetimeIndex
) -> Callable[[float], float] | None:
    """How far a mean over the given dates is from the past's at that time of year, in sigmas."""
    known, day = ~np.isnan(values), day_of_each(dates)
    counts = np.bincount(day[known], minlength=day[-1] + 1)
    daily = np.bincount(day[known], values[known], len(counts))[counts > 0] / counts[counts > 0]
    # By half days of the year, as 29 February lies between two others.
    past = (2 * day_number(dates)[day_starts(dates)][counts > 0]).astype(int) % (2 * YEAR)
    days = (2 * day_number(given)[day_starts(given)]).astype(int) % (2 * YEAR)
    near = (days[:, None] + np.arange(-2 * NEAR_DAYS, 2 * NEAR_DAYS + 1)) % (2 * YEAR)
    count, sums, squares = (
        np.bincount(past, daily**power, 2 * YEAR)[near].sum(axis=1) for power in range(3)
    )
    if not len(days) or not count.all():
        return None
    normal = sums / count
    spread = np.sqrt(max((squares - normal**2 * count).sum(), 0) / count.sum())
    # Spells last, so a mean over many days varies less than one day, but not by far.
    spread = spread * min(len(days), 30) ** -0.2 + 1e-9
    return lambda mean: abs(mean - normal.mean()) / spread
