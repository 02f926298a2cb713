"""Put back into a forecast what its training window took out of the load."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from nax_sweep.data.series import Drivers, Floats
from nax_sweep.data.window import InputEffect, Window
from nax_sweep.models.fitted import Fitted, YearFitted

# How much of a doubtful shift is undone, in equally likely cases: most last, and some go back.
UNDONE = np.array([0, 0, 0, 0, 0, 0, 0, 0.33, 0.67, 1, 1])


@dataclass(frozen=True, eq=False)
class Restored(YearFitted):
    """Any daily model, with the effects of known inputs and the doubt about a recent shift."""

    inner: YearFitted
    effects: tuple[InputEffect, ...]
    doubt: float

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        mu, sigma = self.inner.moments(drivers)
        mu = mu + sum(effect.slope * effect.column(drivers) for effect in self.effects)
        if not self.doubt:
            return mu, sigma
        rows = np.arange(len(mu) * len(UNDONE) if len(mu) < 200 else len(mu))
        undone = UNDONE[(rows + rows // np.lcm(len(mu), len(UNDONE))) % len(UNDONE), None]
        sigma = np.broadcast_to(sigma, mu.shape)
        return mu[rows % len(mu)] - self.doubt * undone, sigma[rows % len(mu)]

    @property
    def own_level(self) -> float:
        return self.inner.own_level

    @property
    def steady(self) -> YearFitted:
        return Restored(self.inner.steady, self.effects, 0.0)

    def floor_share(self, drivers: Drivers) -> float:
        return self.inner.floor_share(drivers)


def restored(fitted: Fitted, window: Window) -> Fitted:
    """Return a model that was fitted on a window's history as one of the real load."""
    if not window.effects and not window.doubt:
        return fitted
    inner = cast(YearFitted, fitted)
    return Restored(inner, window.effects, window.doubt, facts=inner.facts, curve=inner.curve)


def unwrapped(fitted: Fitted) -> Fitted:
    """Return the model that `restored` was given."""
    return fitted.inner if isinstance(fitted, Restored) else fitted
