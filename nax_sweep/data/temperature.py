"""Tell from its values whether a column could be the air's temperature, and in which unit."""

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import day_number, harmonics

# What the air ever reads, in each unit. The first that fits is taken.
RANGES = {"°C": (-70, 55), "°F": (-95, 135), "kelvin": (200, 335), "tenths of °C": (-700, 550)}
LEAST_CYCLE = 0.2  # the share of the variance of days that the season explains, even in the tropics
MONTHS_FOR_CYCLE = 11


def unit_of(values: pd.Series) -> str | None:
    """Return the unit in which all but a few of the values are plausible, if there is one."""
    numbers = values.to_numpy(float)
    if not len(numbers := numbers[~np.isnan(numbers)]):
        return None
    low, high = np.quantile(numbers, [0.02, 0.98])
    return next((unit for unit, (a, b) in RANGES.items() if a <= low and high <= b), None)


def strays(values: pd.Series) -> pd.Series:
    """Return the values that no air has in the unit of the rest, such as a mark for "missing"."""
    low, high = RANGES[unit_of(values) or "°C"]
    # A mild summer in °F passes for °C, so the bounds are generous.
    numbers = values.to_numpy()
    return values[(numbers < min(low, -95)) | (numbers > max(high, 135))]


def objection(values: pd.Series) -> str | None:
    """Return why values by their stamps are not a temperature, or None if they could be one."""
    days = values.dropna()
    if not (days.index.is_normalized and days.index.is_unique):
        days = days.groupby(days.index.normalize()).mean()
    if days.empty:
        return "it has no values"
    if unit_of(values) is None:
        return f"it runs from {values.min():,.6g} to {values.max():,.6g}"
    if len(days) > 1 and values.nunique() == 1:
        return f"it is always {days.iloc[0]:g}"
    if days.index.month.nunique() >= MONTHS_FOR_CYCLE and _seasonal_share(days) < LEAST_CYCLE:
        return "it has no yearly cycle"
    return None


def _seasonal_share(days: pd.Series) -> float:
    design = np.column_stack([np.ones(len(days)), harmonics(day_number(days.index), 2)])
    left = days.to_numpy() - design @ np.linalg.lstsq(design, days.to_numpy())[0]
    return float(1 - left.var() / (days.var(ddof=0) + 1e-12))
