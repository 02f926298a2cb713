"""A plain regression for what load to expect, by which the data are checked and adjusted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import YEAR, day_number, harmonics, year_end
from nax_sweep.data.series import Drivers, Flags, Floats, Series
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import Step
from nax_sweep.data.weather import temperature

# Each penalty is the variance of the noise over that of the effect, as thought before any data.
NOISE = 0.005  # of log load, allowing for errors that last some days
TREND_PENALTY, STEP_PENALTY = NOISE / 0.02**2, NOISE / 0.005**2
FREE = 1e-3


def by_day(series: Series) -> Series:
    """Return a daily series as it is, and an hourly one as the means of its days."""
    if series.step.per_day == 1:
        return series
    table = pd.DataFrame(np.column_stack([series.load, series.drivers.weather[0]]), series.dates)
    days = table.resample("D")
    means = days.mean().where(days.count() >= 23)
    holiday = series.drivers.holiday[series.dates.searchsorted(means.index)]
    weather = means.to_numpy()[None, :, 1:]
    drivers = replace(series.drivers, dates=means.index, weather=weather, holiday=holiday)
    return replace(
        series, drivers=drivers, load=means[0].to_numpy(), step=Step.DAY, year_ahead=False
    )


def surprises(series: Series, learn: Flags) -> Floats:
    """Return log load less what calendar, weather and trend gave on the days to `learn` from."""
    design, penalties = _usual_terms(series.drivers)
    target = np.log(series.load)
    return target - design @ _solve(design, np.where(learn, target, np.nan), penalties)


def effects(series: Series, columns: Floats, priors: Floats, penalties: Floats) -> Floats:
    """Return each column's effect on log load, beside calendar, weather and a wandering level.

    Each effect is drawn towards its prior by its penalty.
    """
    usual, usual_penalties = _usual_terms(series.drivers)
    months = (day_number(series.dates) - day_number(series.dates[:1])) * 12 / YEAR
    steps = np.clip(months[:, None] - np.arange(months[-1]), 0, 1)
    design = np.hstack([columns, usual, steps])
    penalties = np.r_[penalties, usual_penalties, np.full(steps.shape[1], STEP_PENALTY)]
    found = _solve(design, np.log(series.load) - columns @ priors, penalties)
    return priors + found[: len(priors)]


@shared(6)
def _usual_terms(drivers: Drivers) -> tuple[Floats, Floats]:
    """The columns and their penalties. The first two are the constant and the trend."""
    day, drivers = day_number(drivers.dates), drivers.filled()
    columns = [np.ones(len(day)), (day - day[-1]) / YEAR, harmonics(day, 4)]
    columns += [
        np.eye(7)[drivers.dates.day_of_week],
        drivers.holiday != "",
        year_end(drivers.dates),
    ]
    if drivers.columns:
        today = _standardised(temperature(drivers)[0])
        columns.append(_standardised(drivers.weather[0]))
        for degrees in (today, np.r_[today[:1], today[:-1]]):
            columns += [np.maximum(degrees - knot, 0) for knot in (-4, -0.7, 0, 0.7, 1.4)]
    design = np.column_stack(columns)
    return design, np.r_[0, TREND_PENALTY, np.full(design.shape[1] - 2, 0.05)]


def _standardised(values: Floats) -> Floats:
    values = np.nan_to_num(values)
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-9)


def _solve(design: Floats, target: Floats, penalties: Floats) -> Floats:
    known = np.isfinite(target)
    rows = design[known]
    return np.linalg.solve(rows.T @ rows + np.diag(penalties + 1e-9), rows.T @ target[known])
