"""A forecast with load that the user has scaled, added or taken away."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nax_sweep.data.scale import TINY
from nax_sweep.data.series import Floats
from nax_sweep.models.forecast import PERCENTILES, Forecast
from nax_sweep.models.memory import Memory


@dataclass(frozen=True, eq=False)
class Adjusted(Forecast):
    """Each date's load is the inner forecast's times a factor, plus an amount. Both are certain."""

    inner: Forecast
    factor: Floats
    amount: Floats

    def quantiles(self, levels: ArrayLike = PERCENTILES) -> Floats:
        return self._moved(self.inner.quantiles(levels).T).T

    def cdf(self, load: Floats) -> Floats:
        return self.inner.cdf((load - self.amount) / np.maximum(self.factor, TINY))

    def log_density(self, load: Floats) -> Floats:
        factor = np.maximum(self.factor, TINY)
        return self.inner.log_density((load - self.amount) / factor) - np.log(factor)

    @property
    def mean(self) -> Floats:
        return self._moved(self.inner.mean)

    @property
    def spread(self) -> Floats:
        return self.inner.spread

    @property
    def compact(self) -> Forecast:
        return replace(self, inner=self.inner.compact)

    def paths(self, count: int, seed: int = 0, memory: Memory | None = None) -> Floats:
        return self._moved(self.inner.paths(count, seed, memory))

    def paths_with(self, level: Floats, days: Floats, memory: Memory) -> Floats:
        return self._moved(self.inner.paths_with(level, days, memory))

    def _moved(self, loads: Floats) -> Floats:
        return loads * self.factor + self.amount
