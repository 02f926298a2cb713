"""Sample paths that go together across series: one weather for all, and errors that are shared."""

import functools
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats, Span
from nax_sweep.files.archive import Stored
from nax_sweep.models.forecast import Forecast, with_mean
from nax_sweep.models.memory import Memory

MOST_FACTORS = 10  # shared sources of error; what they leave of a series' error is its own
FEWEST_DAYS = 60  # of errors, to learn how they go together
USUAL_CORRELATION = 0.6  # assumed without them
POOL = 8_000_000  # numbers, of which each series takes its own
MOST_NUMBERS = 1_000_003  # in one draw; a prime, so that each path meets any repeat elsewhere


@dataclass(frozen=True, eq=False)
class Share(Stored):
    """What one series has in common with the others. It needs nothing else to draw its paths."""

    loadings: Floats  # on each shared source of error
    stream: int  # of the errors that are its own
    weather: Span  # the past days that all draw from

    def paths(
        self, forecast: Forecast, count: int, seed: int, memory: Memory, mean: Floats
    ) -> Floats:
        """Return the series' paths, with that mean, so that the means add up."""
        normals = _Normals(self, seed)
        level = normals.standard_normal(count)
        days = memory.without_level(1).draw(count, len(forecast.dates), normals)
        return with_mean(forecast.paths_with(level, days, memory), mean)


def shares_of(scores: Mapping[str, pd.Series], weather: Span) -> dict[str, Share]:
    """Learn from each series' standardised errors by date, uncentred, as in `Memory`."""
    table = pd.DataFrame(scores)
    table = table[table.notna().mean(axis=1) >= 0.5]
    table = table.loc[:, table.abs().gt(0).sum() >= FEWEST_DAYS]
    learnt = {}
    if table.shape[1] > 1:
        values = table.fillna(0).to_numpy()
        _, sizes, directions = np.linalg.svd(values / np.linalg.norm(values, axis=0), False)
        loadings = (directions.T * sizes)[:, :MOST_FACTORS]
        # A source's sign is arbitrary, and must not turn on rounding.
        signs = np.where(np.linspace(1, 1.1, len(loadings)) @ loadings < 0, -1, 1)
        learnt = dict(zip(table.columns, (loadings * signs).round(6) + 0.0, strict=True))
    usual = np.sqrt([USUAL_CORRELATION])
    return {
        name: Share(learnt.get(name, usual), zlib.crc32(name.encode()), weather) for name in scores
    }


class _Normals:
    """Standard normal numbers, of which each series' n-th draw goes with the others' n-th."""

    def __init__(self, share: Share, seed: int) -> None:
        self.loadings, self.seed, self.draws = share.loadings.astype(np.float32), seed, 0
        self.own = np.random.default_rng([seed, 3, share.stream])

    def standard_normal(self, size: Any, dtype: Any = float) -> Floats:
        count, self.draws = min(int(np.prod(size)), MOST_NUMBERS), self.draws + 1
        unshared = float(np.sqrt(max(1 - float(self.loadings @ self.loadings), 0)))
        # Its own are a stretch of one long draw, as drawing them would take most of its time.
        first, sign = self.own.integers(POOL - count), self.own.choice([-1, 1]).item()
        numbers = sign * unshared * _pool(self.seed)[first : first + count]
        numbers += self.loadings @ _shared(self.seed, self.draws, count)[: len(self.loadings)]
        return numbers.reshape(size) if count == np.prod(size) else np.resize(numbers, size)


@functools.lru_cache(maxsize=1)
def _pool(seed: int) -> Floats:
    return np.random.default_rng([seed, 4]).standard_normal(POOL, np.float32)


@functools.lru_cache(maxsize=6)
def _shared(seed: int, draw: int, count: int) -> Floats:
    rngs = (np.random.default_rng([seed, 2, draw, factor]) for factor in range(MOST_FACTORS))
    return np.array([rng.standard_normal(count, np.float32) for rng in rngs])
