"""From sample paths of hourly load: blocks, peak hours and the duration curve."""

import numpy as np
import pandas as pd

from nax_sweep.config import ForecastSettings
from nax_sweep.data.hours import real_hours
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.evaluation import planning

SHARES = (0, 0.1, 0.5, 1, 2, 5, *range(10, 100, 5), 98, 99, 100)  # per cent of the hours


def tables(drivers: Drivers, paths: Floats, settings: ForecastSettings) -> dict[str, pd.DataFrame]:
    """Return `planning.tables`, and the `blocks`, the `month_peaks` and the `duration` curve.

    A day on which the clock changes counts with its 23 or 25 hours.
    """
    rows = real_hours(drivers.dates, drivers.timezone)
    drivers, paths = drivers.take(rows), paths[:, rows]
    dates = drivers.dates
    found = planning.tables(dates, paths, "energy")
    peaks = planning.monthly(dates, paths, "peak")
    return found | {
        "month_peaks": peaks,
        "blocks": _blocks(drivers, paths, settings),
        "duration": _duration(paths),
    }


def _blocks(drivers: Drivers, paths: Floats, settings: ForecastSettings) -> pd.DataFrame:
    dates, (first, end) = drivers.dates, settings.peak_hours
    days = {"working": ~drivers.resting, "weekdays": dates.day_of_week < 5, "all": True}
    peak = days[settings.peak_days] & (dates.hour >= first) & (dates.hour < end)
    parts = []
    for name, rows in (("peak", peak), ("off-peak", ~peak)):
        if rows.any():
            own = planning.monthly(dates[rows], paths[:, rows], "energy")
            hours = dates[rows].to_period("M").value_counts().sort_index().to_numpy()
            keys = pd.DataFrame({"month": own["month"], "block": name, "hours": hours})
            parts.append(keys.join(own.drop(columns=["month", "days", "statistic"])))
    return pd.concat(parts).sort_values("month", kind="stable").reset_index(drop=True)


def _duration(paths: Floats) -> pd.DataFrame:
    """The load that is exceeded in each share of the hours."""
    places = np.round(np.array(SHARES) / 100 * (paths.shape[1] - 1)).astype(int)
    loads = np.sort(paths, axis=1)[:, ::-1][:, places]
    keys = {"exceeded_percent": np.array(SHARES, float), "exceeded_hours": places}
    return pd.DataFrame({**keys, **planning.distribution(loads.T)})
