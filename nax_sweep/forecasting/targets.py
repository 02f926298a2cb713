"""Set the months, the year and the peaks of sample paths beside what came."""

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.forecasting.horizons import horizon_of

PART_YEAR, PART_MONTH = " (part year)", " (part month)"
FEWEST_DAYS = 351  # of a whole year: it may lack a week at either end


def beside_actual_totals(
    drivers: Drivers, paths: Floats, series: Series, settings: ForecastSettings
) -> pd.DataFrame:
    """Return a row of `backtest_totals.csv` for each of the horizon's targets and its periods.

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
