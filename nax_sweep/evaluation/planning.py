"""Monthly totals and the peak day, from sample paths of daily load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.scenarios import draw_scenarios
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.settings import ScenarioSettings
from nax_sweep.models.base import DailyFitted
from nax_sweep.models.forecast import PERCENTILES, QUANTILE_COLUMNS

LAGS = 60
STATISTICS = {"energy": "sum", "peak": "max", "mean": "mean"}  # of days, by what the load is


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

        if not scores:
            return cls(level=0.2, fading=0.6, rho=0.75)  # about what most grids show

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

    def without_level(self, share: float) -> "Memory":
        """Return the memory that is left when a model carries that share of the level itself."""
        rest = max(1 - share * self.level, 1e-9)
        return Memory((1 - share) * self.level / rest, self.fading / rest, self.rho)

    def draw(self, paths: int, days: int, rng: np.random.Generator) -> Floats:
        """Standard normal errors, as (paths, days)."""
        fading = rng.standard_normal((days, paths))
        for day in range(1, days):
            fading[day] = self.rho * fading[day - 1] + np.sqrt(1 - self.rho**2) * fading[day]
        fresh = np.sqrt(max(1 - self.level - self.fading, 0)) * rng.standard_normal((days, paths))
        level = np.sqrt(self.level) * rng.standard_normal(paths)
        return (level + np.sqrt(self.fading) * fading + fresh).T


def with_scenarios(
    history: Series, calendar: Drivers, settings: ScenarioSettings, seed: int
) -> Drivers:
    """Return the drivers of coming dates, with weather drawn from the history."""
    earlier = history.between(history.dates[0], history.dates[-1]).drivers
    return draw_scenarios(earlier, calendar, settings, seed)


def paths_of(
    fitted: DailyFitted, drivers: Drivers, memory: Memory, count: int, seed: int
) -> Floats:
    """Return at least `count` sample paths of a model's load, as (paths, days)."""
    mu, sigma = fitted.moments(drivers)
    return sample_paths(mu, sigma, memory.without_level(fitted.own_level), count, seed)


def sample_paths(mu: Floats, sigma: Floats, memory: Memory, paths: int, seed: int) -> Floats:
    """Each path keeps one weather scenario or member throughout."""
    rows = np.arange(max(paths, len(mu))) % len(mu)
    errors = memory.draw(len(rows), mu.shape[1], np.random.default_rng([seed, 1]))
    found = np.exp(mu[rows] + sigma[rows] * errors)
    # With the exact daily means, the months' means add up over days and over series.
    return found * (np.exp(mu + sigma**2 / 2).mean(axis=0, dtype=float) / found.mean(axis=0))


def tables(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> dict[str, pd.DataFrame]:
    """Return the `months`, the `total` and the `peak` of sample paths."""
    return {
        "months": monthly(dates, paths, quantity),
        "total": total(dates, paths, quantity),
        "peak": peak(dates, paths),
    }


def monthly(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> pd.DataFrame:
    """Energy adds up over a month. Daily peaks give the month's peak, and means its mean."""
    way = STATISTICS[quantity]
    months = pd.DataFrame(paths.T).groupby(dates.strftime("%Y-%m"))
    values = months.agg(way)
    keys = {"month": values.index, "days": months.size().to_numpy(), "statistic": way}
    return pd.DataFrame({**keys, **_distribution(values.to_numpy())})


def total(dates: pd.DatetimeIndex, paths: Floats, quantity: str) -> pd.DataFrame:
    """Return one row for all the dates, which are combined as in `monthly`."""
    way = STATISTICS[quantity]
    keys = {"first": dates[0], "last": dates[-1], "days": len(dates), "statistic": way}
    return pd.DataFrame({**keys, **_distribution(getattr(paths, way)(axis=1)[None])})


def peak(dates: pd.DatetimeIndex, paths: Floats) -> pd.DataFrame:
    """The load of the highest day, and the month in which it most often falls."""
    months = pd.Series(dates.strftime("%Y-%m")[paths.argmax(axis=1)]).value_counts(normalize=True)
    keys = {"first": dates[0], "last": dates[-1], "likeliest_month": months.index[0]}
    values = _distribution(paths.max(axis=1)[None])
    return pd.DataFrame({**keys, "month_probability": months.iloc[0], **values})


def _distribution(samples: Floats) -> dict[str, Floats]:
    quantiles = np.quantile(samples, PERCENTILES, axis=1)
    percentiles = dict(zip(QUANTILE_COLUMNS, quantiles, strict=True))
    return {"point": quantiles[49], "mean": samples.mean(axis=1), **percentiles}
