"""What forecasts from many origins show: errors by lead, and totals beside what came."""

import numpy as np
import pandas as pd

from nax_sweep.data.series import DAY, Floats, Series
from nax_sweep.evaluation import planning
from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.evaluation.scores import daily_loss

LEAD_COLUMNS = ["weather", "lead_month", "rmse", "apl", "coverage95"]
PART_YEAR, PART_MONTH = " (part year)", " (part month)"
FEWEST_DAYS = 351  # of a whole year: it may lack a week at either end


def by_lead(outcomes: list[Outcome]) -> pd.DataFrame:
    """Return daily forecasts' scores for each month after the origin, pooled over all origins."""
    days = pd.concat(map(_daily_losses, outcomes)).dropna()
    leads = days.groupby(["weather", "lead_month"]).mean().reset_index()
    return leads.assign(rmse=np.sqrt(leads["square"]))[LEAD_COLUMNS]


def _daily_losses(outcome: Outcome) -> pd.DataFrame:
    forecast, actual, dates = outcome.forecast, outcome.actual, outcome.forecast.dates
    months = 12 * (dates.year - dates[0].year) + dates.month - dates[0].month
    lower, upper = forecast.interval()
    return pd.DataFrame(
        {
            "weather": outcome.weather,
            "lead_month": months + (dates.day >= dates[0].day),
            "square": daily_loss("rmse", forecast, actual),
            "apl": daily_loss("apl", forecast, actual),
            "coverage95": (lower <= actual) & (actual <= upper),
        }
    )


def totals(dates: pd.DatetimeIndex, paths: Floats, series: Series) -> pd.DataFrame:
    """Return each month's total, the year's and the peak day of sample paths, beside the actual.

    Days whose load is unknown are left out of both, and what is left is labelled as a part.
    """
    load = pd.Series(series.load, series.dates).reindex(dates).to_numpy()
    known = np.isfinite(load)
    forecast = _targets(dates[known], paths[:, known], series.quantity)
    actual = _targets(dates[known], load[None, known], series.quantity)
    year = _year_label(dates, int(known.sum()))
    periods = [_month_label(month, days) for month, days in forecast[["month", "days"]].values[:-2]]
    return pd.DataFrame(
        {
            "origin": f"{dates[0]:%Y-%m-%d}",
            "target": ["month"] * len(periods) + ["year", "peak"],
            "period": [*periods, year, year],
            "actual": actual["point"],
            "point": forecast["point"],
            "lower90": forecast["q05"],
            "upper90": forecast["q95"],
        }
    )


def held(rows: pd.DataFrame) -> pd.Series:
    """Return whether each row of `totals` lay inside its 90% interval."""
    return rows["actual"].between(rows["lower90"], rows["upper90"])


def _targets(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> pd.DataFrame:
    """The months, then the whole period, then the peak."""
    tables = planning.tables(dates, paths, quantity).values()
    return pd.concat(tables, ignore_index=True)


def _month_label(month: str, days: int) -> str:
    # Some files leave out 29 February.
    usual = 28 if month.endswith("-02") else pd.Period(month).days_in_month
    return month if days >= usual else month + PART_MONTH


def _year_label(dates: pd.DatetimeIndex, known: int) -> str:
    first, last = dates[0], dates[-1]
    calendar_year = first.is_year_start and (last + DAY).is_year_start
    label = str(first.year) if calendar_year else f"{first:%Y-%m-%d}/{last:%Y-%m-%d}"
    return label if known >= FEWEST_DAYS else label + PART_YEAR
