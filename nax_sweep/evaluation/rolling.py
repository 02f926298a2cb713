"""What forecasts from many origins show: errors by lead, and totals beside what came."""

import numpy as np
import pandas as pd

from nax_sweep.config import ForecastSettings
from nax_sweep.data.series import DAY, Drivers, Floats, Series
from nax_sweep.evaluation import hourly_planning, planning
from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.evaluation.scores import daily_loss

LEAD_COLUMNS = ["weather", "lead_month", "rmse", "apl", "coverage95"]
PART_YEAR, PART_MONTH = " (part year)", " (part month)"
DURATION_SHARES = (1, 10, 50, 90)  # per cent of the hours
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


def totals(
    drivers: Drivers, paths: Floats, series: Series, settings: ForecastSettings
) -> pd.DataFrame:
    """Return each month's total, the year's and the peak of sample paths, beside the actual.

    Hourly load adds the months' peaks and blocks, and points of the duration curve. Dates whose
    load is unknown are left out of both, and what is left is labelled as a part.
    """
    dates = drivers.dates
    load = pd.Series(series.load, series.dates).reindex(dates).to_numpy()
    known = np.isfinite(load)
    year = _year_label(dates, dates[known].normalize().nunique())
    forecast, actual = (
        _targets(planning_tables(drivers.take(known), own[:, known], series, settings), year)
        for own in (paths, load[None])
    )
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


def planning_tables(
    drivers: Drivers, paths: Floats, series: Series, settings: ForecastSettings
) -> dict[str, pd.DataFrame]:
    """Return the tables that sample paths give, for daily or for hourly load."""
    if series.step == "hour":
        return hourly_planning.tables(drivers, paths, settings)
    return planning.tables(drivers.dates, paths, series.quantity)


def held(rows: pd.DataFrame) -> pd.Series:
    """Return whether each row of `totals` lay inside its 90% interval."""
    return rows["actual"].between(rows["lower90"], rows["upper90"])


def _targets(tables: dict[str, pd.DataFrame], year: str) -> pd.DataFrame:
    """The rows of the tables, each with its `target` and `period`."""
    labels = {
        month: _month_label(month, days)
        for month, days in tables["months"][["month", "days"]].values
    }
    named = {"month": tables["months"], "year": tables["total"], "peak": tables["peak"]}
    if "blocks" in tables:
        named["month_peak"] = tables["month_peaks"]
        named |= {
            f"{name}_block".replace("-", "_"): rows
            for name, rows in tables["blocks"].groupby("block")
        }
        curve = tables["duration"].set_index("exceeded_percent")
        named |= {f"duration{share}": curve.loc[[share]] for share in DURATION_SHARES}
    parts = []
    for target, rows in named.items():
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
