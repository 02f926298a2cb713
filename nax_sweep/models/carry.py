"""What a model's last errors say about its next ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.data.steps import DAY
from nax_sweep.files.archive import Stored
from nax_sweep.models.memory import Memory

KNOWN_DAYS, REACH = 14, 28  # the errors that count, and the days after which they have faded


@dataclass(frozen=True, eq=False)
class Carry(Stored):
    """For each day from the origin: what to add to μ, and the factor on σ."""

    origin: str
    shifts: Floats
    shrinks: Floats

    @classmethod
    def of(cls, errors: pd.Series, step_share: float = 1.0) -> Self:
        """Learn from the errors of a run of days, on the model's scale, which may have gaps.

        `step_share` is how much of a single day's or hour's error lasts the day.
        """
        memory = Memory.of([errors.to_numpy()])
        last, days = errors.to_numpy()[-KNOWN_DAYS:], errors.index.to_numpy("datetime64[D]")
        known, ages = (
            last[real := ~np.isnan(last)],
            (days[-KNOWN_DAYS:] - days[-1]).astype(int)[real],
        )

        def correlation(apart: Floats) -> Floats:
            return memory.level + memory.fading * memory.rho ** np.abs(apart)

        fresh = max(1 - memory.level - memory.fading, 0.02)
        among = correlation(ages[:, None] - ages) + fresh * np.eye(len(ages))
        ahead = correlation(np.arange(1, REACH + 1)[:, None] - ages)
        weights = np.linalg.solve(among, ahead.T).T * np.linspace(2, 0, REACH).clip(max=1)[:, None]
        explained = step_share * (weights * ahead).sum(axis=1)
        origin = f"{errors.index[-1] + DAY:%F}"
        return cls(origin, weights @ known, np.sqrt(1 - explained.clip(0, 0.75)))

    def on(self, dates: pd.DatetimeIndex) -> tuple[Floats, Floats]:
        """Return the shift and the factor of each date."""
        leads = (dates.to_numpy("datetime64[D]") - np.datetime64(self.origin)).astype(int)
        days = np.arange(len(self.shifts))
        return np.interp(leads, days, self.shifts, 0, 0), np.interp(leads, days, self.shrinks, 1, 1)
