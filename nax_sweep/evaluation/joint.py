"""Sample paths of a sum of series: one weather for all of them, and errors that go together."""

from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nax_sweep.data.series import Drivers, Floats
from nax_sweep.evaluation.planning import Memory
from nax_sweep.models.base import DailyFitted
from nax_sweep.models.forecast import Mixture, mix

MOST_FACTORS = 10  # shared sources of error; what they leave of a part's error is its own
FEWEST_DAYS = 60  # of errors, to learn how they go together
USUAL_CORRELATION = 0.6  # assumed without them
KERNEL = 0.15  # of the paths' spread, to make a smooth distribution of them


@dataclass(frozen=True, eq=False)
class Errors:
    """How the parts' standardised errors go together, and how long they last."""

    loadings: Floats  # (parts, factors)
    memory: Memory

    @classmethod
    def of(cls, scores: list[pd.Series], memories: list[Memory]) -> "Errors":
        """Learn from each part's earlier errors, by date. They are not centred, as in `Memory`."""
        memory = Memory(*np.mean([astuple(own) for own in memories], axis=0))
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

    def add(self, part: int, fitted: DailyFitted, drivers: Drivers, mean: Floats) -> None:
        """Add a part's paths, scaled to its own forecast's mean so that the means add up.

        Path i of every part's `drivers` must be the same draw of weather.
        """
        count, loadings = len(self.paths), self.errors.loadings[part]
        own = np.sqrt(max(1 - loadings @ loadings, 0))
        level = loadings @ self._levels + own * self._rng.standard_normal(count)
        days = np.tensordot(loadings.astype("f"), self._days, 1)
        if own > 0.01:
            days += own * self._daily_errors()
        share = self.errors.memory.without_level(fitted.own_level).level
        scores = np.sqrt(share) * level[:, None] + np.sqrt(1 - share) * days
        mu, sigma = fitted.steady.moments(drivers)
        rows = np.arange(count) % len(mu)
        logs = mu[rows] + np.broadcast_to(sigma, mu.shape)[rows] * scores
        paths = np.exp(logs + _level_errors(fitted, drivers, level))
        self.paths += paths * (mean / paths.mean(axis=0))

    def forecast(self) -> Mixture:
        """Return the distribution of each date's sum, with the paths' own mean."""
        logs = np.log(self.paths)
        centre, spread = logs.mean(axis=0), logs.std(axis=0) + 1e-9
        found = mix(self.dates, centre + (logs - centre) * np.sqrt(1 - KERNEL**2), KERNEL * spread)
        return replace(found, mu=found.mu + np.log(self.paths.mean(axis=0) / found.mean))

    def _daily_errors(self) -> Floats:
        return self.errors.memory.without_level(1).draw(*self.paths.shape, self._rng).astype("f")


def _level_errors(fitted: DailyFitted, drivers: Drivers, scores: Floats) -> Floats:
    """The model's own lasting errors, dealt out to the paths in the order of their scores."""
    one = replace(drivers, weather=drivers.weather[:1])
    curves = fitted.moments(one)[0] - fitted.steady.moments(one)[0].mean(axis=0)
    curves = curves[curves.mean(axis=1).argsort()]
    return curves[(ndtr(scores) * len(curves)).astype(int).clip(0, len(curves) - 1)]
