"""Monthly totals and the peak day, from sample paths of daily load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.models.forecast import PERCENTILES

LAGS = 60


@dataclass(frozen=True)
class Memory:
    """How standardised errors hang together: shares of their variance, and a daily decay."""

    level: float  # lasts all year
    fading: float  # an AR(1) part; the rest is new each day
    rho: float

    @classmethod
    def of(cls, scores: list[Floats]) -> "Memory":
        """Fit to the autocorrelation of out-of-sample errors, one array a year.

        The errors are not centred, so a year that was high throughout counts as level.
        """
        from scipy.optimize import nnls

        def product(lag: int) -> float:
            return float(np.nanmean(np.concatenate([z[lag:] * z[: len(z) - lag] for z in scores])))

        lags = np.arange(1, LAGS + 1)
        found = np.array([product(lag) for lag in lags.tolist()]) / product(0)
        # Short lags weigh more, so that the many long ones do not drown them.
        weight = lags**-0.5
        fits = {
            rho: nnls(np.column_stack([weight, weight * rho**lags]), weight * found)
            for rho in np.arange(0.2, 0.98, 0.02)
        }
        rho = min(fits, key=lambda each: fits[each][1])
        level, fading = fits[rho][0] / max(fits[rho][0].sum(), 1)
        return cls(float(level), float(fading), float(rho))

    def draw(self, paths: int, days: int, rng: np.random.Generator) -> Floats:
        """Standard normal errors, as (paths, days)."""
        fading = rng.standard_normal((days, paths))
        for day in range(1, days):
            fading[day] = self.rho * fading[day - 1] + np.sqrt(1 - self.rho**2) * fading[day]
        fresh = np.sqrt(max(1 - self.level - self.fading, 0)) * rng.standard_normal((days, paths))
        level = np.sqrt(self.level) * rng.standard_normal(paths)
        return (level + np.sqrt(self.fading) * fading + fresh).T


def sample_paths(mu: Floats, sigma: Floats, memory: Memory, paths: int, seed: int) -> Floats:
    """Each path keeps one weather scenario or member throughout."""
    rows = np.arange(max(paths, len(mu))) % len(mu)
    errors = memory.draw(len(rows), mu.shape[1], np.random.default_rng([seed, 1]))
    return np.exp(mu[rows] + sigma[rows] * errors)


def monthly(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> pd.DataFrame:
    """Energy adds up over a month. Daily peaks give the month's peak, and means its mean."""
    way = {"energy": "sum", "peak": "max", "mean": "mean"}[quantity]
    months = pd.DataFrame(paths.T).groupby(dates.strftime("%Y-%m"))
    values = months.agg(way)
    keys = {"month": values.index, "days": months.size().to_numpy(), "statistic": way}
    return pd.DataFrame({**keys, **_distribution(values.to_numpy())})


def peak(dates: pd.DatetimeIndex, paths: Floats) -> pd.DataFrame:
    """The load of the highest day, and the month in which it most often falls."""
    months = pd.Series(dates.strftime("%Y-%m")[paths.argmax(axis=1)]).value_counts(normalize=True)
    keys = {"first": dates[0], "last": dates[-1], "likeliest_month": months.index[0]}
    values = _distribution(paths.max(axis=1)[None])
    return pd.DataFrame({**keys, "month_probability": months.iloc[0], **values})


def _distribution(samples: Floats) -> dict[str, Floats]:
    quantiles = np.quantile(samples, PERCENTILES, axis=1)
    percentiles = {f"q{i:02d}": row for i, row in enumerate(quantiles, start=1)}
    return {"point": quantiles[49], "mean": samples.mean(axis=1), **percentiles}
