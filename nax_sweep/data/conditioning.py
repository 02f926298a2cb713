"""Make weather scenarios agree with what is known: the days before, or some of their columns."""

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import day_number
from nax_sweep.data.climate import Climate
from nax_sweep.data.hours import as_days, daily_means, day_of_each
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.data.steps import DAY

KNOWN_DAYS, REACH = 2, 21  # the days that tell about the next, and after which nothing is left
PENALTY = 20.0  # in days; it keeps a short pool from showing patterns by chance


def continue_from(known: Drivers, weather: Floats, dates: pd.DatetimeIndex, pool: Drivers) -> None:
    """Move the first days of scenarios towards what the `known` days lead one to expect.

    They spread less, by as much as such days explained in the pool. `known` has one path, or one
    for each scenario.
    """
    known, pool = as_days(known).take(slice(-KNOWN_DAYS, None)), as_days(pool)
    leads = np.asarray((dates.normalize() - known.dates[-1]) // DAY)
    if len(known.dates) < KNOWN_DAYS or not (count := int((leads <= REACH).sum())):
        return
    dates, leads, first = dates[:count], leads[:count], weather[:, :count]
    climate = Climate.of(day_number(pool.dates), pool.weather[0])
    slopes, explained = _persistence(_departures(climate, pool)[0])
    latest = _departures(climate, known).reshape(len(known.weather), -1)
    shift = np.einsum("pk,dkc->pdc", latest, slopes[leads]) * climate.spread(day_number(dates))
    # An hour moves in step with its own spread, so that the night gets no sunshine.
    centre, spread = first.mean(axis=0), first.std(axis=0) + 1e-9
    shift *= spread / daily_means(spread[None], dates)[0, day_of_each(dates)]
    first[:] = centre + shift + (first - centre) * np.sqrt(1 - explained[leads])


def _departures(climate: Climate, days: Drivers) -> Floats:
    day = day_number(days.dates)
    return (days.weather - climate.normal(day)) / climate.spread(day)


def _persistence(departures: Floats) -> tuple[Floats, Floats]:
    """For each lead: the slopes on the last days' columns, and the share that they explain."""
    days, columns = departures.shape
    last = np.hstack(
        [departures[back : days - KNOWN_DAYS + 1 + back] for back in range(KNOWN_DAYS)]
    )
    slopes, explained = (
        np.zeros((REACH + 1, last.shape[1], columns)),
        np.zeros((REACH + 1, columns)),
    )
    for lead in range(1, REACH + 1):
        before, after = last[:-lead], departures[KNOWN_DAYS - 1 + lead :]
        normal = before.T @ before + PENALTY * np.eye(before.shape[1])
        slopes[lead] = np.linalg.solve(normal, before.T @ after) * min(2 - 2 * lead / REACH, 1)
        explained[lead] = _variances(before @ slopes[lead]) / (_variances(after) + 1e-9)
    return slopes, explained.clip(0, 0.95)


def _variances(columns: Floats) -> Floats:
    """As `var`, which is slow down a few long columns."""
    shares = np.full(len(columns), 1 / len(columns))
    return shares @ columns**2 - (shares @ columns) ** 2


def fit_to(given: Floats, measures: Floats, weather: Floats) -> None:
    """Move scenarios until they have the `given` values, and their other columns in step with that.

    Each row of `measures` says which mean of the columns a given column is. The columns go together
    as they do among the scenarios on that date.
    """
    apart = weather - weather.mean(axis=0)
    covariance = np.einsum("pdi,pdj->dij", apart, apart, dtype=float) / len(apart)
    covariance += 1e-6 * np.eye(weather.shape[-1])
    gains = np.linalg.solve(measures @ covariance @ measures.T, measures @ covariance)
    weather += np.einsum("pdg,dgc->pdc", given - weather @ measures.T, gains).astype(weather.dtype)
