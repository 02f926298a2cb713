"""Turn a forecast on a model's own scale, of an open site, into one of the real load."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from nax_sweep.data.scale import TINY, Scale
from nax_sweep.data.series import Floats, Ints
from nax_sweep.models.carry import Carry
from nax_sweep.models.forecast import KNOTS, PERCENTILES, Forecast, Mixture, smoothed, with_mean
from nax_sweep.models.memory import Memory

EVEN_LEVELS = (np.arange(200) + 0.5) / 200


@dataclass(frozen=True, eq=False)
class RealForecast(Forecast):
    """The load is the inner forecast's, taken back from its scale, times one of the shares."""

    inner: Forecast
    scale: Scale
    shares: Floats  # (equally likely cases, dates); 0 where the site is closed
    means: Floats | None = None  # where they are known better than the quantiles tell

    def quantiles(self, levels: ArrayLike = PERCENTILES) -> Floats:
        found = self.scale.back(self.inner.quantiles(levels)) * self.shares[0][:, None]
        if (unsure := np.ptp(self.shares, axis=0) > 0).any():
            loads = self.scale.back(self.inner.quantiles(EVEN_LEVELS)[unsure])
            pooled = np.hstack([loads * shares[unsure, None] for shares in self.shares])
            found[unsure] = np.quantile(pooled, np.asarray(levels, float), axis=1, method="hazen").T
        return found + 0.0  # no −0

    def cdf(self, load: Floats) -> Floats:
        """A load of exactly zero counts half, so that its normal score is not an extreme one."""
        each = []
        for shares in self.shares:
            below = self.inner.cdf(self.scale.forward(load / np.maximum(shares, TINY)))
            at_zero = np.heaviside(load, 0.5)
            below = below * at_zero if self.scale.never_negative else below
            each.append(np.where(shares > 0, below, at_zero))
        return np.asarray(np.mean(each, axis=0))

    def log_density(self, load: Floats) -> Floats:
        """At a load of zero that has a probability of its own, the log of that."""
        density = np.zeros(len(load))
        for shares in np.maximum(self.shares, TINY):
            usual = load / shares
            inner = np.exp(self.inner.log_density(self.scale.forward(usual)))
            inner *= self.scale.slope(usual) / shares
            if self.scale.never_negative:
                floor = self.inner.cdf(self.scale.forward(np.zeros(len(load))))
                inner = np.where(load == 0, floor, inner * (load > 0))
            density += np.where(shares > TINY, inner, load == 0) / len(self.shares)
        return np.where(np.isnan(load), np.nan, np.log(np.maximum(density, TINY)))

    @cached_property
    def mean(self) -> Floats:
        if self.means is not None:
            return self.means
        if self.scale.plain:
            return self.inner.mean * self.shares.mean(axis=0)
        loads = self.scale.back(self.inner.quantiles(ndtr(KNOTS)))
        return np.average(loads, axis=1, weights=np.exp(-(KNOTS**2) / 2)) * self.shares.mean(axis=0)

    @property
    def spread(self) -> Floats:
        """σ on the model's own scale, while the site is open."""
        return self.inner.spread

    @cached_property
    def compact(self) -> Forecast:
        return replace(self, inner=self.inner.compact)

    def carrying(self, carry: Carry) -> Forecast:
        return replace(self, inner=self.inner.carrying(carry))

    def starting_with(self, loads: Floats) -> Forecast:
        shares = self.shares[:, : len(loads)]
        # Where the site may be closed, its usual load cannot be told from these.
        usual = np.where((np.ptp(shares, axis=0) == 0) & (shares[0] > 0), shares[0], np.nan)
        inner = self.inner.starting_with(self.scale.forward(loads / usual[:, None]))
        return replace(self, inner=inner)

    def take(self, rows: Ints) -> "RealForecast":
        """Return the forecast of the dates at these positions."""
        inner = cast(Mixture, self.inner).take(rows)
        return RealForecast(inner.dates, inner, self.scale, self.shares[:, rows])

    def paths(self, count: int, seed: int = 0, memory: Memory | None = None) -> Floats:
        return with_mean(self._real(self.inner.paths(count, seed, memory)), self.mean)

    def paths_with(self, level: Floats, days: Floats, memory: Memory) -> Floats:
        return self._real(self.inner.paths_with(level, days, memory))

    def _real(self, paths: Floats) -> Floats:
        return self.scale.back(paths) * self.shares[np.arange(len(paths)) % len(self.shares)]


def of_paths(dates: pd.DatetimeIndex, paths: Floats) -> Forecast:
    """Return the distribution of each date over sample paths of any load."""
    if (scale := Scale.of(paths)).plain:
        return smoothed(dates, paths)
    is_open = np.where(paths.any(axis=0, keepdims=True), 1.0, 0.0)
    inner = smoothed(dates, scale.forward(paths))
    return RealForecast(dates, inner, scale, is_open, paths.mean(axis=0))
