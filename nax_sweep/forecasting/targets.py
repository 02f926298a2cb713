"""Set the months, the year and the peaks of sample paths beside what came."""

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.seasons import load_before, period_table

PART_YEAR, PART_MONTH = " (part year)", " (part month)"
FEWEST_DAYS = 351  # of a whole year: it may lack a week at either end


def backtest_tables(
    drivers: Drivers, paths: Floats, series: Series, settings: ForecastSettings
) -> Tables:
    """Return one origin's rows of `backtest_totals.csv` and of `backtest_periods.csv`."""
    return {
        "totals": _totals(drivers, paths, series, settings),
        "periods": _periods(drivers, paths, series, settings),
    }


def _periods(
    drivers: Drivers, paths: Floats, series: Series, settings: ForecastSettings
) -> pd.DataFrame:
    """The seasons and years that have ended. Dates without load are left out of both sides."""
    past = series.take(series.dates < drivers.dates[0])
    before = load_before(past, drivers.dates, paths.mean(axis=0))
    load = pd.Series(series.load, series.dates).reindex(drivers.dates).to_numpy()
    rows = drivers.real_rows[np.isfinite(load[drivers.real_rows])]
    forecast, actual = (
        period_table(drivers.dates[rows], side[:, rows], before, series.quantity, settings.seasons)
        for side in (paths, load[None])
    )
    found = forecast[["period", "target", "known_days"]].assign(actual=actual["point"])
    found.insert(0, "origin", f"{drivers.dates[0]:%Y-%m-%d}")
    ends = forecast.rename(columns={"q05": "lower90", "q95": "upper90"})
    return found.join(ends[["point", "q10", "q90", "lower90", "upper90"]])


def _totals(
    drivers: Drivers, paths: Floats, series: Series, settings: ForecastSettings
) -> pd.DataFrame:
    """A row for each of the horizon's targets and its periods.

    Dates whose load is unknown are left out of both sides, and what is left is labelled as a part.
    """
    dates, horizon = drivers.dates, horizon_of(series)
    load = pd.Series(series.load, series.dates).reindex(dates).to_numpy()
    known = np.isfinite(load)
    year = _year_label(dates, dates[known].normalize().nunique())
    both, drivers = (paths[:, known], load[None, known]), drivers.take(known)
    tables = (horizon.tables(drivers, loads, series.quantity, settings) for loads in both)
    forecast, actual = (_labelled(horizon.targets(side), year) for side in tables)
    return pd.DataFrame(
        {
            "origin": f"{dates[0]:%Y-%m-%d}",
            "target": forecast["target"],
            "period": forecast["period"],
            "actual": actual["point"],
            "point": forecast["point"],
            "lower90": forecast["q05"],
            "upper90": forecast["q95"],
        }
    )


def held(rows: pd.DataFrame) -> pd.Series:
    """Return whether each row of `totals` lay inside its 90% interval."""
    return rows["actual"].between(rows["lower90"], rows["upper90"])


def coming_peaks(periods: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `periods` for the peaks of seasons that had not begun."""
    seasons = ~periods["period"].str.isdecimal()
    return periods[seasons & (periods["target"] == "peak") & (periods["known_days"] == 0)]


def _labelled(targets: dict[str, pd.DataFrame], year: str) -> pd.DataFrame:
    """The rows of the tables, each with its `target` and `period`."""
    months = targets["month"][["month", "days"]].values
    labels = {month: _month_label(month, days) for month, days in months}
    parts = []
    for target, rows in targets.items():
        period = rows["month"].map(labels) if "month" in rows else year
        parts.append(rows[["point", "q05", "q95"]].assign(target=target, period=period))
    return pd.concat(parts, ignore_index=True)


def _month_label(month: str, days: int) -> str:
    # Some files leave out 29 February.
    usual = 28 if month.endswith("-02") else pd.Period(month).days_in_month
    return month if days >= usual else month + PART_MONTH


def _year_label(dates: pd.DatetimeIndex, known: int) -> str:
    first, last = dates[0], dates[-1]
    calendar_year = first.is_year_start and (last.normalize() + DAY).is_year_start
    label = str(first.year) if calendar_year else f"{first:%Y-%m-%d}/{last:%Y-%m-%d}"
    return label if known >= FEWEST_DAYS else label + PART_YEAR
