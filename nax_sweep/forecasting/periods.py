"""Months, peaks, blocks and the duration curve: sums and maxima over sample paths."""

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.calendar import nerc_holidays
from nax_sweep.data.series import STATISTICS, Drivers, Floats
from nax_sweep.models.forecast import PERCENTILES, QUANTILE_COLUMNS

SHARES = (0, 0.1, 0.5, 1, 2, 5, *range(10, 100, 5), 98, 99, 100)  # per cent of the hours
DURATION_SHARES = (1, 10, 50, 90)  # those that are backtested


def period_tables(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> dict[str, pd.DataFrame]:
    """Return the `months`, the `total` and the `peak` of sample paths."""
    return {
        "months": monthly(dates, paths, quantity),
        "total": total(dates, paths, quantity),
        "peak": peak(dates, paths),
    }


def monthly(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> pd.DataFrame:
    """Energy adds up over a month. Daily peaks give the month's peak, and means its mean."""
    way = STATISTICS[quantity]
    starts = np.flatnonzero(~dates.to_period("M").duplicated())
    values = np.array(
        [getattr(month, way)(axis=1) for month in np.split(paths, starts[1:], axis=1)]
    )
    days = np.add.reduceat(~dates.normalize().duplicated(), starts, dtype=int)
    keys = {"month": dates[starts].strftime("%Y-%m"), "days": days, "statistic": way}
    return pd.DataFrame({**keys, **distribution(values)})


def total(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> pd.DataFrame:
    """Return one row for all the dates, which are combined as in `monthly`."""
    way = STATISTICS[quantity]
    keys = {
        "first": dates[0],
        "last": dates[-1],
        "days": dates.normalize().nunique(),
        "statistic": way,
    }
    return pd.DataFrame({**keys, **distribution(getattr(paths, way)(axis=1)[None])})


def peak(dates: pd.DatetimeIndex, paths: Floats) -> pd.DataFrame:
    """The load of the highest day or hour, and the month in which it most often falls."""
    months = pd.Series(dates[paths.argmax(axis=1)].strftime("%Y-%m")).value_counts(normalize=True)
    keys = {"first": dates[0], "last": dates[-1], "likeliest_month": months.index[0]}
    values = distribution(paths.max(axis=1)[None])
    return pd.DataFrame({**keys, "month_probability": months.iloc[0], **values})


def distribution(samples: Floats) -> dict[str, Floats]:
    """Return the columns `point`, `mean` and `q01` … `q99` of samples, as (rows, samples)."""
    quantiles = np.quantile(samples, PERCENTILES, axis=1)
    percentiles = dict(zip(QUANTILE_COLUMNS, quantiles, strict=True))
    return {"point": quantiles[49], "mean": samples.mean(axis=1), **percentiles}


def blocks(drivers: Drivers, paths: Floats, settings: ForecastSettings) -> pd.DataFrame:
    """Return each month's energy in the peak and the off-peak block."""
    dates, (first, end) = drivers.dates, settings.peak_hours
    days = {"working": ~drivers.resting, "weekdays": dates.day_of_week < 5, "all": True}
    days["nerc"] = days["weekdays"] & ~nerc_holidays(dates)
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
