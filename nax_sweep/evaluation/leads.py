"""How errors grow with the months after the origin."""

import numpy as np
import pandas as pd

from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.evaluation.scores import daily_loss

LEAD_COLUMNS = ["weather", "lead_month", "rmse", "apl", "coverage95"]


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
