"""The same hour last week."""

from dataclasses import dataclass

import numpy as np

from nax_sweep.data.origins import HORIZON, Origins
from nax_sweep.data.series import Floats, Series
from nax_sweep.models.hourly.base import HourlyModel, Predictor


@dataclass(frozen=True)
class LastWeek(Predictor):
    """Repeats the week before the origin."""

    def predict(self, origins: Origins) -> Floats:
        return np.log(origins.load[:, -HORIZON:])


class Naive(HourlyModel):
    """The benchmark that has nothing to learn."""

    def learn(self, history: Series, seed: int) -> Predictor:
        return LastWeek()
