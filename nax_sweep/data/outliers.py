"""Find days that neither the season nor the weather explains."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import day_number, seasonal_terms, year_end
from nax_sweep.data.runs import usual_share
from nax_sweep.data.scale import Scale
from nax_sweep.data.series import Flags, Floats, Series

FENCE = 3  # interquartile ranges beyond the quartiles: the rule that the papers take from Benth
FEWEST_DAYS = 60
USUALLY = 0.4


def find_outliers(series: Series) -> Flags:
    """Flag days whose deseasonalised log load is beyond the fence, with and without weather.

    The second look keeps heat waves: they are what a model most needs to learn.
    """
    known = np.isfinite(series.load)
    if not series.step.screened or known.sum() < FEWEST_DAYS:
        return np.zeros(len(known), bool)
    flags = _beyond_the_fence(series, known, np.empty((len(known), 0)))
    if not flags.any():
        return flags
    # What is odd on most of a weekday's dates, or on most holidays, is the site's own calendar.
    kinds = np.where(series.drivers.holiday != "", 7, series.dates.day_of_week)
    shares = usual_share(flags, known, pd.Index(kinds))
    if not len(usual := shares.index[shares > USUALLY].to_numpy()):
        return flags
    return _beyond_the_fence(series, known, 1.0 * (kinds[:, None] == usual)) & ~np.isin(
        kinds, usual
    )


def _beyond_the_fence(series: Series, known: Flags, more: Floats) -> Flags:
    flags = np.zeros(len(known), bool)
    target = np.log(Scale.of(series.load).forward(series.load[known]))
    terms = np.hstack([seasonal_terms(series.drivers, day_number(series.dates[:1])[0]), more])[
        known
    ]
    seasonal = _residuals(terms, target)
    low, high = np.quantile(seasonal, [0.25, 0.75])
    # Christmas is far from an average holiday, yet it comes back every year.
    festive = ((series.drivers.holiday != "") | year_end(series.dates))[known]
    reach = max(FENCE * (high - low), 1e-6) * np.where(festive, 3, 1)
    if not ((seasonal < low - reach) | (seasonal > high + reach)).any():
        return flags
    weather = np.nan_to_num(series.drivers.filled().weather[0, known])
    weather = (weather - weather.mean(axis=0)) / (weather.std(axis=0) + 1e-9)
    left = _residuals(np.column_stack([terms, weather, weather**2]), target)
    flags[known] = np.all([(r < low - reach) | (r > high + reach) for r in (seasonal, left)], 0)
    return flags


def without_outliers(history: Series) -> Series:
    """Return the history with the load of its outliers unknown."""
    return replace(history, load=np.where(find_outliers(history), np.nan, history.load))


def _residuals(terms: Floats, target: Floats) -> Floats:
    design = np.column_stack([np.ones(len(terms)), terms])
    residuals = target - design @ np.linalg.lstsq(design.T @ design, target @ design)[0]
    return residuals - np.median(residuals)
