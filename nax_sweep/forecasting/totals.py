"""Sample paths of a sum of series: one weather for all of them, and errors that go together."""

from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.memory import Memory
from nax_sweep.models.real import with_mean

MOST_FACTORS = 10  # shared sources of error; what they leave of a part's error is its own
FEWEST_DAYS = 60  # of errors, to learn how they go together
USUAL_CORRELATION = 0.6  # assumed without them


@dataclass(frozen=True, eq=False)
class Errors:
    """How the parts' standardised errors go together, and how long they last."""

    loadings: Floats  # (parts, factors)
    memory: Memory

    @classmethod
    def of(cls, scores: list[pd.Series], memories: list[Memory]) -> "Errors":
        """Learn from each part's earlier errors, by date. They are not centred, as in `Memory`."""
        memory = Memory(*np.mean([astuple(each) for each in memories], axis=0))
        table = pd.concat(scores, axis=1, ignore_index=True, sort=True)
        table = table[table.notna().mean(axis=1) >= 0.5]
        if len(table) < FEWEST_DAYS or table.count().min() == 0:
            return cls(np.full((len(scores), 1), np.sqrt(USUAL_CORRELATION)), memory)
        values = table.fillna(0).to_numpy()
        _, sizes, directions = np.linalg.svd(values / np.linalg.norm(values, axis=0), False)
        loadings = (directions.T * sizes)[:, :MOST_FACTORS]
        return cls(loadings * np.where(loadings.sum(axis=0) < 0, -1, 1), memory)


class Sum:
    """Takes the parts one at a time, so that any number of them fits in memory."""

    def __init__(self, errors: Errors, dates: pd.DatetimeIndex, paths: int, seed: int) -> None:
        self.errors, self.dates = errors, dates
        self.paths = np.zeros((paths, len(dates)))
        self._rng = np.random.default_rng([seed, 2])
        factors = errors.loadings.shape[1]
        self._levels = self._rng.standard_normal((factors, paths))
        self._days = np.stack([self._daily_errors() for _ in range(factors)])

    def add(self, part: int, forecast: Forecast, mean: Floats) -> None:
        """Add a part's paths, scaled to its own forecast's mean so that the means add up.

        Path i of every part's forecast must have the same draw of weather.
        """
        count, loadings = len(self.paths), self.errors.loadings[part]
        unshared = np.sqrt(max(1 - loadings @ loadings, 0))
        level = loadings @ self._levels + unshared * self._rng.standard_normal(count)
        days = np.tensordot(loadings.astype("f"), self._days, 1)
        if unshared > 0.01:
            days += unshared * self._daily_errors()
        paths = forecast.paths_with(level, days, self.errors.memory)
        self.paths += with_mean(paths, mean)

    def _daily_errors(self) -> Floats:
        return self.errors.memory.without_level(1).draw(*self.paths.shape, self._rng).astype("f")
