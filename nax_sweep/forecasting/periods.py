"""Months, the whole and its peak: sums and maxima over sample paths."""

import numpy as np
import pandas as pd

from nax_sweep.data.series import STATISTICS, Floats
from nax_sweep.models.forecast import PERCENTILES, QUANTILE_COLUMNS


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
