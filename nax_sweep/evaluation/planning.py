"""Monthly totals and the peak day, from sample paths of daily load."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.data.scenarios import draw_scenarios
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.settings import ScenarioSettings
from nax_sweep.models.base import DailyFitted
from nax_sweep.models.forecast import PERCENTILES, QUANTILE_COLUMNS

LAGS = 60
USUAL_WITHIN, HOUR_RHO = 0.4, 0.85  # of hourly errors: their share within the day, and its decay
STATISTICS = {"energy": "sum", "peak": "max", "mean": "mean"}  # of days, by what the load is


@dataclass(frozen=True)
class Memory:
    """How standardised errors hang together: shares of their variance, and a daily decay."""

    level: float  # lasts all year
    fading: float  # an AR(1) part; the rest is new each day
    rho: float
    within: float = 0.0  # of hourly errors, the share that does not last the day; the rest is above

    @classmethod
    def of(cls, scores: list[Floats], hourly: bool = False) -> "Memory":
        """Fit to the autocorrelation of out-of-sample errors, one array a year.

        The errors are not centred, so a year that was high throughout counts as level.
        """
        from scipy.optimize import nnls

        if hourly:
            days = [pd.DataFrame(own.reshape(-1, 24)).mean(axis=1).to_numpy() for own in scores]
            squares = [np.nanmean(np.concatenate(own) ** 2) for own in (days, scores) if own]
            within = 1 - squares[0] / squares[1] if squares else USUAL_WITHIN
            return replace(cls.of(days), within=max(float(within), 0.01))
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
        return Memory((1 - share) * self.level / rest, self.fading / rest, self.rho, self.within)

    def draw(self, paths: int, days: int, rng: np.random.Generator) -> Floats:
        """Standard normal errors, as (paths, days); or for so many hours, if some is `within`."""
        if self.within:
            from scipy.signal import lfilter

            daily = replace(self, within=0.0).draw(paths, -(-days // 24), rng).astype("f")
            shocks = rng.standard_normal((paths, days + 24), np.float32)
            hours = lfilter([np.sqrt(1 - HOUR_RHO**2)], [1, -HOUR_RHO], shocks)[:, 24:]
            hours *= np.sqrt(self.within)
            return hours + np.sqrt(1 - self.within) * daily.repeat(24, axis=1)[:, :days]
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
    earlier = history.between(history.dates[0], history.dates[-1].normalize()).drivers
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
    starts = np.flatnonzero(~dates.to_period("M").duplicated())
    values = np.array([getattr(own, way)(axis=1) for own in np.split(paths, starts[1:], axis=1)])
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
