"""The one kind of forecast: a joint distribution of load over dates."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import logsumexp, ndtr, ndtri

from nax_sweep.data.scale import TINY
from nax_sweep.data.series import Floats, Ints
from nax_sweep.data.steps import Step
from nax_sweep.files.archive import Stored
from nax_sweep.models.carry import Carry
from nax_sweep.models.memory import Memory, Seeded

PERCENTILES = np.arange(1, 100) / 100
QUANTILE_COLUMNS = [f"q{percent:02d}" for percent in range(1, 100)]
# A table by its columns, which is far quicker to make than a frame.
Columnar = dict[str, NDArray[Any]]
MOST_COMPONENTS = {Step.DAY: 64, Step.HOUR: 16}
KNOTS = np.linspace(-4, 4, 65)  # normal scores, between which a path's load is interpolated
CELLS_A_SIGMA = 4096
KERNEL = 0.15  # of the paths' spread, to make a smooth distribution of them


@dataclass(frozen=True, eq=False)
class Forecast(Stored, ABC):
    """Quantiles, means and sample paths: all that the rest of the program knows of a model."""

    dates: pd.DatetimeIndex

    def __repr__(self) -> str:
        return f"<Forecast of {self.dates[0]:%Y-%m-%d} to {self.dates[-1]:%Y-%m-%d}>"

    @abstractmethod
    def quantiles(self, levels: ArrayLike = PERCENTILES) -> Floats:
        """Load at each level, as (dates, levels)."""

    @abstractmethod
    def cdf(self, load: Floats) -> Floats:
        """Return the probability of at most this load, for a load on each date."""

    @abstractmethod
    def log_density(self, load: Floats) -> Floats:
        """Return the log of the density, for a load on each date."""

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """The expected load."""

    @property
    @abstractmethod
    def spread(self) -> Floats:
        """σ: the standard deviation of log load."""

    @property
    def point(self) -> Floats:
        """The median."""
        return self.quantiles([0.5])[:, 0]

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the lower and the upper end of the central interval of that probability."""
        lower, upper = self.quantiles([(1 - level) / 2, (1 + level) / 2]).T
        return lower, upper

    @property
    def compact(self) -> "Forecast":
        """The same quantiles in little room, to store. Its paths no longer follow the weather."""
        return self

    def carrying(self, carry: Carry) -> "Forecast":
        """Return the forecast that starts from the last known errors, if it does not already."""
        return self

    def starting_with(self, loads: Floats) -> "Forecast":
        """Return the forecast whose first dates have these loads under its mean weather.

        They are (dates, 3): at the normal scores −1, 0 and 1.
        """
        return self

    def paths(self, count: int, seed: int = 0, memory: Memory | None = None) -> Floats:
        """Return at least `count` possible courses of the load, as (paths, dates)."""
        memory = memory or Memory.of([], Step.of(self.dates))
        return self._at(memory.draw(count, len(self.dates), Seeded(seed)))

    def paths_with(self, level: Floats, days: Floats, memory: Memory) -> Floats:
        """Return a path for each normal error of the level, with those of its (paths, dates)."""
        return self._at(memory.mixed(level, days))

    def _at(self, scores: Floats) -> Floats:
        dates = zip(scores.T, self.quantiles(ndtr(KNOTS)), strict=True)
        return np.array([np.interp(errors, KNOTS, loads) for errors, loads in dates]).T

    def frame(self) -> pd.DataFrame:
        """The forecast as a table: date, point, mean, q01 … q99."""
        return pd.DataFrame(self.columns())

    def columns(self) -> Columnar:
        """Return the columns of that table."""
        return with_quantiles({"date": self.dates}, self.mean, self.quantiles())


def with_quantiles(keys: dict[str, Any], mean: Floats, percentiles: Floats) -> Columnar:
    """Return a table of the keys, then `point`, `mean` and `q01` … `q99`."""
    found = {name: np.broadcast_to(np.asarray(value), mean.shape) for name, value in keys.items()}
    found |= {"point": percentiles[:, 49], "mean": mean}
    return found | dict(zip(QUANTILE_COLUMNS, percentiles.T.copy(), strict=True))


@dataclass(frozen=True, eq=False)
class Mixture(Forecast):
    """A mixture of log-normals: one for a plain model, more for members or weather scenarios."""

    mu: Floats  # (components, dates)
    sigma: Floats
    weights: Floats  # (components,)

    def quantiles(self, levels: ArrayLike = PERCENTILES) -> Floats:
        scores = ndtri(np.asarray(levels, float))
        if len(self.weights) == 1:
            return np.exp(self.mu.T + self.sigma.T * scores)
        # All dates are interpolated at once, each with its scores moved past those before it.
        known, logs = self._table
        apart = 32.0 * np.arange(len(known))[:, None]
        asked = np.clip(scores, known[:, :1], known[:, -1:]) + apart
        found = np.interp(asked, (known + apart).ravel(), logs.ravel())
        # Where the CDF is flat, the digits that this costs would count.
        for date in np.flatnonzero(((np.diff(known) < 1e-6) & (abs(known[:, 1:]) < 3)).any(axis=1)):
            found[date] = np.interp(scores, known[date], logs[date])
        return np.exp(found)

    def cdf(self, load: Floats) -> Floats:
        return self.weights @ ndtr((np.log(np.maximum(load, TINY)) - self.mu) / self.sigma)

    def log_density(self, load: Floats) -> Floats:
        load = np.maximum(load, TINY)
        z = (np.log(load) - self.mu) / self.sigma
        each = -0.5 * z**2 - np.log(self.sigma * load * np.sqrt(2 * np.pi))
        return logsumexp(each, axis=0, b=self.weights[:, None]) if len(each) > 1 else each[0]

    @cached_property
    def mean(self) -> Floats:
        return self.weights @ np.exp(self.mu + self.sigma**2 / 2)

    @property
    def spread(self) -> Floats:
        centre = self.weights @ self.mu
        return np.sqrt(self.weights @ (self.sigma**2 + (self.mu - centre) ** 2))

    def take(self, rows: Ints) -> "Mixture":
        """Return the forecast of the dates at these positions."""
        return Mixture(self.dates[rows], self.mu[:, rows], self.sigma[:, rows], self.weights)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        # The CDF's normal score is nearly straight in log load, so a coarse table inverts it well.
        low, high = (self.mu - 4 * self.sigma).min(axis=0), (self.mu + 4 * self.sigma).max(axis=0)
        grid = np.linspace(low, high, 96)
        # The normal CDF is read from a table too, in single precision, which is six times as fast.
        normal, cells = _normal_cdf(), (CELLS_A_SIGMA / self.sigma).astype(np.float32)
        at_low = (low - self.mu) / self.sigma * CELLS_A_SIGMA + len(normal) / 2
        at_low, weights = at_low.astype(np.float32), self.weights.astype(np.float32)
        with np.errstate(invalid="ignore"):
            cdf = [
                weights @ normal.take((above * cells + at_low).astype(np.intp), mode="clip")
                for above in (grid - low).astype(np.float32)
            ]
        found = np.array(cdf, float)
        # Between scenarios that lie far apart it is flat, and a quantile hangs on its last digits.
        flat = ((np.diff(found, axis=0) < 1e-4) & (np.abs(found[1:] - 0.5) < 0.495)).any(axis=0)
        if flat.any():
            mu, sigma = self.mu[:, flat], self.sigma[:, flat]
            found[:, flat] = [self.weights @ ndtr((row - mu) / sigma) for row in grid[:, flat]]
        return ndtri(np.clip(found, 1e-14, 1 - 1e-14)).T.copy(), grid.T.copy()


@functools.cache
def _normal_cdf() -> Floats:
    return ndtr(np.arange(-6 * CELLS_A_SIGMA, 6 * CELLS_A_SIGMA + 1) / CELLS_A_SIGMA).astype("f")


def mix(dates: pd.DatetimeIndex, mu: Floats, sigma: Floats) -> Mixture:
    """Mix equally likely log-normals. Of too many, neighbours are merged, keeping their moments."""
    count, most = len(mu), MOST_COMPONENTS[Step.of(dates)]
    sigma = np.broadcast_to(sigma, mu.shape)
    if count <= most:
        return Mixture(dates, mu.astype(float), sigma.astype(float), np.full(count, 1 / count))
    by_day = np.ascontiguousarray(mu.T)
    if sigma.strides[0] == 0:  # one σ for all rows
        means, spreads = np.sort(by_day, axis=1), sigma[:1].T
    else:
        order = by_day.argsort(axis=1) + count * np.arange(len(dates))[:, None]
        means, spreads = by_day.ravel()[order], sigma.T.ravel()[order]
    centre = means[:, count // 2].astype(float)
    means -= means[:, [count // 2]]
    # Groups shrink towards the tails, where the shape matters most.
    edges = np.unique(np.round(count * np.sin(np.linspace(0, np.pi / 2, most + 1)) ** 2))
    starts, sizes = edges[:-1].astype(int), np.diff(edges)
    first = np.add.reduceat(means, starts, axis=1) / sizes
    second = np.add.reduceat(means**2 + spreads**2, starts, axis=1) / sizes
    variance = np.maximum(second - first**2, TINY)  # rounding can take a tiny one under zero
    return Mixture(dates, (first.T + centre).copy(), np.sqrt(variance).T.copy(), sizes / count)


def smoothed(dates: pd.DatetimeIndex, paths: Floats) -> Mixture:
    """Return the distribution of each date over positive paths, with the paths' own mean."""
    logs = np.log(paths)
    centre, spread = logs.mean(axis=0), logs.std(axis=0) + 1e-9
    found = mix(dates, centre + (logs - centre) * np.sqrt(1 - KERNEL**2), KERNEL * spread)
    return replace(found, mu=found.mu + np.log(paths.mean(axis=0) / found.mean))


def with_mean(paths: Floats, mean: Floats) -> Floats:
    """Return paths with that mean on each date. If none is negative, none becomes so."""
    found = paths.mean(axis=0, dtype=float)
    if paths.min() >= 0:
        return paths * (mean / np.maximum(found, TINY)).astype(paths.dtype)
    return paths + (mean - found).astype(paths.dtype)
