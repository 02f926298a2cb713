"""From sample paths of hourly load: blocks and the duration curve."""

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.forecasting.periods import distribution, monthly

SHARES = (0, 0.1, 0.5, 1, 2, 5, *range(10, 100, 5), 98, 99, 100)  # per cent of the hours
DURATION_SHARES = (1, 10, 50, 90)  # those that are backtested


def blocks(drivers: Drivers, paths: Floats, settings: ForecastSettings) -> pd.DataFrame:
    """Return each month's energy in the peak and the off-peak block."""
    dates, (first, end) = drivers.dates, settings.peak_hours
    days = {"working": ~drivers.resting, "weekdays": dates.day_of_week < 5, "all": True}
    peak = days[settings.peak_days] & (dates.hour >= first) & (dates.hour < end)
    parts = []
    for name, rows in (("peak", peak), ("off-peak", ~peak)):
        if rows.any():
            months = monthly(dates[rows], paths[:, rows], "energy")
            hours = dates[rows].to_period("M").value_counts().sort_index().to_numpy()
            keys = pd.DataFrame({"month": months["month"], "block": name, "hours": hours})
            parts.append(keys.join(months.drop(columns=["month", "days", "statistic"])))
    return pd.concat(parts).sort_values("month", kind="stable").reset_index(drop=True)


def duration(paths: Floats) -> pd.DataFrame:
    """The load that is exceeded in each share of the hours."""
    places = np.round(np.array(SHARES) / 100 * (paths.shape[1] - 1)).astype(int)
    loads = np.sort(paths, axis=1)[:, ::-1][:, places]
    keys = {"exceeded_percent": np.array(SHARES, float), "exceeded_hours": places}
    return pd.DataFrame({**keys, **distribution(loads.T)})
