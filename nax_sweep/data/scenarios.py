"""Weather for days that have not happened, drawn from days that have."""

from dataclasses import replace

import numpy as np

from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.series import Drivers, Ints
from nax_sweep.data.settings import ScenarioSettings
from nax_sweep.errors import InputError

BLOCK, SLACK = 7, 3  # the NAX paper's m and Δ, in days


def draw_scenarios(
    earlier: Drivers, calendar: Drivers, settings: ScenarioSettings, seed: int = 0
) -> Drivers:
    """Return `calendar` with many paths of weather, all columns together, from `earlier` alone."""
    if earlier.dates[-1] >= calendar.dates[0]:
        raise ValueError("Scenarios must come from before the first forecast day")
    years = min(len(earlier.dates) // YEAR, settings.years)
    if years == 0:
        raise InputError("Weather scenarios need a whole year of earlier weather. Give more data.")
    pool = earlier.take(slice(-years * YEAR, None)).filled()
    if settings.method == "shifted":
        year, shift = np.mgrid[:years, -settings.shift : settings.shift + 1].reshape(2, -1, 1)
    else:
        year, shift = _blocks(settings, len(calendar.dates), years, np.random.default_rng(seed))
    day = (day_number(calendar.dates) - day_number(pool.dates[:1])).astype(int) % YEAR
    rows = (year * YEAR + day + shift) % (years * YEAR)
    return replace(calendar, weather=pool.weather[0].astype(np.float32).take(rows, axis=0))


def _blocks(
    settings: ScenarioSettings, days: int, years: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    paths, most = settings.paths, days // (BLOCK - SLACK) + 1
    ends = rng.integers(BLOCK - SLACK, BLOCK + SLACK + 1, (paths, most)).cumsum(axis=1)
    lengths = np.diff(np.minimum(ends, days), axis=1, prepend=0).ravel()
    year = rng.integers(years, size=len(lengths)).repeat(lengths)
    shift = rng.integers(-settings.shift, settings.shift + 1, len(lengths)).repeat(lengths)
    return year.reshape(paths, days), shift.reshape(paths, days)
