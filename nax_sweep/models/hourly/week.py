"""Forecast the hours after the last known one, wherever in a day that is."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.data.origins import HORIZON, origins_in
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.hourly.base import FittedPredictor
from nax_sweep.models.hourly.errors import ErrorForecast


def continued(past: Series, ahead: Drivers) -> Series:
    """Return the past with the coming hours after it, whose load is unknown."""
    drivers = replace(
        ahead,
        dates=past.dates.append(ahead.dates),
        weather=np.hstack([past.drivers.weather, ahead.weather]),
        holiday=np.append(past.drivers.holiday, ahead.holiday),
    )
    return replace(
        past, drivers=drivers, load=np.append(past.load, np.full(len(ahead.dates), np.nan))
    )


def from_midday(fitted: FittedPredictor, series: Series, start: pd.Timestamp) -> Forecast:
    """Forecast HORIZON hours from `start`. Models start at midnight, so this takes two steps.

    The rest of the day is the forecast from its midnight, moved by that forecast's latest error.
    The later days are the forecast from the next midnight, with the day so completed.
    """
    midnight, gone = start.normalize(), start.hour
    today = (series.dates >= midnight) & (series.dates < midnight + DAY)
    load = series.load.copy()
    known = np.log(series.load[today][:gone])
    day = _log_load(fitted, series, midnight)[:24]
    if np.isfinite(known).any():
        last = np.flatnonzero(np.isfinite(known))[-1]
        carried = 1.0 if fitted.persistence is None else fitted.persistence[last]
        day = day + carried * (known[last] - day[last])
    load[today & (series.dates >= start)] = np.exp(day[gone : today.sum()])
    later = _log_load(fitted, replace(series, load=load), midnight + DAY)
    median = np.exp(np.r_[day[gone:], later][:HORIZON])

    # The rest of today is as near as the hours after a midnight. Later hours keep their lead.
    hours = np.arange(gone, gone + HORIZON)
    leads = np.where(hours < 24, hours - gone, np.where(hours < HORIZON, hours, hours - 24))
    dates = pd.date_range(start, periods=HORIZON, freq="h")
    return ErrorForecast(dates, median[None], fitted.table[leads])


def _log_load(fitted: FittedPredictor, series: Series, midnight: pd.Timestamp) -> Floats:
    origins, _ = origins_in(series, midnight, midnight + 6 * DAY)
    return fitted.predictor.predict(origins)[0].astype(float)
