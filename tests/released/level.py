"""A user's own model, as `docs/architecture.md` showed it in release 0.2.0. Do not change it."""

from dataclasses import dataclass

import numpy as np

from nax_sweep import DailyFitted, Model


@dataclass(frozen=True, eq=False)
class FittedLevel(DailyFitted):
    mu: float
    sigma: float

    def moments(self, drivers):
        shape = drivers.weather.shape[:2]
        return np.full(shape, self.mu), np.full(shape, self.sigma)


class Level(Model):
    days: int = 365

    def fit(self, history, seed=0):
        recent = np.log(history.load[-self.days :])
        return FittedLevel(np.nanmean(recent), np.nanstd(recent))
