"""One model's errors over all test periods."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.evaluation.scores import pinball


@dataclass(frozen=True)
class Pooled:
    """A model's forecasts of several periods, as one sample."""

    frame: pd.DataFrame  # the outcomes' rows whose load is known
    pit: Floats
    by_percentile: Floats
    daily_loss: Floats  # mean pinball loss of each day, or of each origin's week
    daily_square: Floats

    @property
    def outside(self) -> pd.Series:
        """Whether the load of each row left its 95% interval."""
        return ~self.frame["actual"].between(self.frame["lower95"], self.frame["upper95"])


@functools.lru_cache(maxsize=16)
def pool(*outcomes: Outcome) -> Pooled:
    """Return the outcomes as one sample."""
    actual = np.concatenate([each.actual for each in outcomes])
    known = np.isfinite(actual)
    loss = np.vstack([pinball(each.actual, each.forecast.quantiles()) for each in outcomes])
    square = (actual - np.concatenate([each.forecast.point for each in outcomes])) ** 2
    day = np.arange(len(actual)) // outcomes[0].stretch
    daily = pd.DataFrame({"loss": loss.mean(axis=1), "square": square}).groupby(day).mean()
    return Pooled(
        pd.concat([each.frame() for each in outcomes], ignore_index=True).dropna(subset="actual"),
        np.concatenate([each.forecast.cdf(each.actual) for each in outcomes])[known],
        loss[known].mean(axis=0),
        daily["loss"].to_numpy(),
        daily["square"].to_numpy(),
    )
