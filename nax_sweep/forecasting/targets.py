"""Set the months, the year and the peaks of sample paths beside what came."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.lookup import as_slice, values_at
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.seasons import load_before, period_samples, stretches

PART_YEAR, PART_MONTH = " (part year)", " (part month)"
FEWEST_DAYS = 351  # of a whole year: it may lack a week at either end


Columns = dict[str, list[Any]]  # a table, as JSON holds it


def backtest_tables(
    drivers: Drivers, paths: Floats, series: Series, settings: ForecastSettings
) -> dict[str, Columns]:
    """Return one origin's rows of `backtest_totals.csv` and of `backtest_periods.csv`."""
    load = values_at(drivers.dates, series.dates, series.load)
    return {
        "totals": _totals(drivers, paths, load, series, settings),
        "periods": _periods(drivers, paths, load, series, settings),
    }


def _periods(
    drivers: Drivers, paths: Floats, load: Floats, series: Series, settings: ForecastSettings
) -> Columns:
    """The seasons and years that have ended. Dates without load are left out of both sides."""
    past = series.take(slice(series.dates.searchsorted(drivers.dates[0])))
    before = load_before(past, drivers.dates, paths.mean(axis=0))
    rows = as_slice(drivers.real_rows[np.isfinite(load[drivers.real_rows])])
    periods = list(stretches(drivers.dates[rows], before, settings.seasons))
    forecast, actual = (
        period_samples(periods, side[:, rows], series.quantity) for side in (paths, load[None])
    )
    levels = {"point": 0.5, "q10": 0.1, "q90": 0.9, "lower90": 0.05, "upper90": 0.95}
    return {
        "origin": [f"{drivers.dates[0]:%Y-%m-%d}"] * len(actual.values),
        **{name: forecast.keys[name] for name in ("period", "target", "known_days")},
        "actual": actual.values[:, 0].tolist(),
        **dict(zip(levels, forecast.at(list(levels.values())).T.tolist(), strict=True)),
    }


def _totals(
    drivers: Drivers, paths: Floats, load: Floats, series: Series, settings: ForecastSettings
) -> Columns:
    """A row for each of the horizon's targets and its periods.

    Dates whose load is unknown are left out of both sides, and what is left is labelled as a part.
    """
    dates, horizon = drivers.dates, horizon_of(series)
    known = as_slice(np.flatnonzero(np.isfinite(load)))
    forecast, actual = (
        horizon.targets(horizon.samples(drivers.take(known), side, series.quantity, settings))
        for side in (paths[:, known], load[None, known])
    )
    months, year = forecast["month"].keys, _year_label(dates, forecast["year"].keys["days"])
    labels = dict(
        zip(months["month"], map(_month_label, months["month"], months["days"]), strict=True)
    )
    rows = []
    for target, samples in forecast.items():
        periods = map(labels.get, samples.keys["month"]) if "month" in samples.keys else [year]
        values = np.hstack([actual[target].values, samples.at([0.5, 0.05, 0.95])]).tolist()
        rows += [[target, period, *row] for period, row in zip(periods, values, strict=True)]
    names = "target", "period", "actual", "point", "lower90", "upper90"
    columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    return {"origin": [f"{dates[0]:%Y-%m-%d}"] * len(rows), **columns}


def held(rows: pd.DataFrame) -> pd.Series:
    """Return whether each row of `totals` lay inside its 90% interval."""
    return rows["actual"].between(rows["lower90"], rows["upper90"])


def coming_peaks(periods: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `periods` for the peaks of seasons that had not begun."""
    seasons = ~periods["period"].str.isdecimal()
    return periods[seasons & (periods["target"] == "peak") & (periods["known_days"] == 0)]


def _month_label(month: str, days: int) -> str:
    # Some files leave out 29 February.
    usual = 28 if month.endswith("-02") else calendar.monthrange(int(month[:4]), int(month[5:]))[1]
    return month if days >= usual else month + PART_MONTH


def _year_label(dates: pd.DatetimeIndex, known: int) -> str:
    first, last = dates[0], dates[-1]
    calendar_year = first.is_year_start and (last.normalize() + DAY).is_year_start
    label = str(first.year) if calendar_year else f"{first:%Y-%m-%d}/{last:%Y-%m-%d}"
    return label if known >= FEWEST_DAYS else label + PART_YEAR
