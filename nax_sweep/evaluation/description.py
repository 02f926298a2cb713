"""Statistics of a series, as the papers give them before any forecast."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import SEASONAL_TERMS, YEAR
from nax_sweep.data.outliers import without_outliers
from nax_sweep.data.scale import Scale
from nax_sweep.data.series import Floats, Series
from nax_sweep.data.window import whole_window
from nax_sweep.models.glm import Glm

FEWEST_DAYS = 180  # with fewer, the yearly harmonics cannot be told from the trend
LAGS = 40


@dataclass(frozen=True)
class SeasonalFit:
    """The GLM of a whole series, and tests of its residuals."""

    fit: Floats  # in load units
    target: str  # what it explains, in words
    residuals: Floats
    coefficients: pd.DataFrame
    r2: float
    acf: Floats
    pacf: Floats
    adf: tuple[float, float]  # statistic and p-value


def statistics(series: Series) -> pd.DataFrame:
    """Return the range, mean, median and spread of load and of each other column."""
    values = series.frame().drop(columns=["date", "holiday", "excluded"], errors="ignore")
    values = values.rename(columns={"load": f"load ({series.unit})"})
    return (
        values.agg(["min", "max", "mean", "median", "std"]).T.rename_axis("variable").reset_index()
    )


def correlations(series: Series) -> pd.DataFrame:
    """Of load with each weather column, within each month of the year."""
    frame, rows = series.frame(), []
    for column in series.drivers.columns:
        for month, part in frame.groupby(series.dates.month):
            pair = part[["load", column]]
            found = {way: pair.corr(way).iloc[0, 1] for way in ("pearson", "spearman")}
            rows.append({"weather": column, "month": month, **found})
    return pd.DataFrame(rows, columns=["weather", "month", "pearson", "spearman"])


def seasonal_fit(series: Series) -> SeasonalFit | None:
    """Return the GLM of a series, or None if it is too short or flat."""
    from statsmodels.tsa import stattools

    if np.isfinite(series.load).sum() < FEWEST_DAYS or np.nanstd(series.load) < 1e-9:
        return None
    series = whole_window(series, "auto").history if (series.load <= 0).any() else series
    plain = series.take(~series.drivers.leap_day)
    glm = Glm().fit(without_outliers(plain))
    residuals = np.log(series.load) - glm.log_load(series.drivers)
    known = residuals[np.isfinite(residuals)]
    terms = ("intercept", f"trend, for {YEAR} days", *SEASONAL_TERMS[1:])
    table = {"term": terms, "estimate": glm.coefficients, "standard_error": glm.standard_errors}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        acf = stattools.acf(residuals, nlags=LAGS, missing="conservative")
        pacf, adf = stattools.pacf(known, LAGS, method="ywm"), stattools.adfuller(known)
    fit = (series.scale or Scale()).back(np.exp(glm.log_load(series.drivers)))
    target = "log load" if (series.scale or Scale()).plain else "load, in typical sizes"
    return SeasonalFit(
        fit, target, residuals, pd.DataFrame(table), glm.facts["r2"], acf, pacf, (adf[0], adf[1])
    )
