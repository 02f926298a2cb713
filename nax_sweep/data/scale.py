"""How any load becomes the positive numbers whose log a model takes, and back."""

from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nax_sweep.files.archive import Stored

ScaleName: TypeAlias = Literal["auto", "log", "linear"]
Values: TypeAlias = NDArray[np.floating[Any]]
TINY = 1e-12
REACH = 30  # typical sizes; beyond them the linear scale would overflow
NEAR_ZERO = 0.05  # of the mean size of the load


@dataclass(frozen=True)
class Scale(Stored):
    """Models take logs. They get (load + shift) / size, or on the linear scale its exponential.

    Either way 0.01 in a model's log is about one per cent of the load, so its priors still hold.
    """

    linear: bool = False
    shift: float = 0.0
    size: float = 1.0
    never_negative: bool = True

    @classmethod
    def of(cls, load: Values, name: ScaleName = "auto") -> Self:
        """Return the scale of that name for some load. `auto` is the log, if all is positive."""
        known = load[np.isfinite(load)]
        lowest = float(known.min(initial=np.inf))
        if not known.size or (lowest > 0 and name != "linear"):
            return cls()
        size = float(np.abs(known).mean() + known.std()) or 1.0
        if name == "log":
            return cls(False, size / 4 - 1.5 * lowest, size, lowest >= 0)
        return cls(True, -float(known.mean()), size, lowest >= 0)

    @property
    def plain(self) -> bool:
        """Whether a model gets the load as it is."""
        return self == Scale()

    def forward(self, load: Values) -> Values:
        """Return what a model gets for this load."""
        values = (load + self.shift) / self.size
        return np.exp(values.clip(-REACH, REACH)) if self.linear else np.maximum(values, TINY)

    def back(self, values: Values) -> Values:
        """Return the load for a model's values."""
        load = (np.log(values) if self.linear else values) * self.size - self.shift
        return np.maximum(load, 0) if self.never_negative else load

    def slope(self, load: Values) -> Values:
        """Return the derivative of `forward`."""
        return (self.forward(load) if self.linear else np.ones_like(load)) / self.size


def nears_zero(load: Values) -> bool:
    """Whether any load is at or under zero, or one value in fifty is nearly there."""
    known = load[np.isfinite(load)]
    if not known.size:
        return False
    return bool(known.min() <= 0 or np.quantile(known, 0.02) < NEAR_ZERO * known.mean())
