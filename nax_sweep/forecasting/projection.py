"""A fitted model under one set of assumptions: all that stands behind a forecast's tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.data.series import Drivers, Floats, Span
from nax_sweep.files.archive import Stored
from nax_sweep.forecasting.ahead import Ahead
from nax_sweep.forecasting.joint import Share
from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.forecasting.seasons import Before, load_before
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.memory import Memory

# Raise it when the same fit and assumptions give another forecast, so that it is issued anew.
VERSION = 3


@dataclass(frozen=True, eq=False)
class Assumptions(Stored):
    """What `assumptions.npz` holds. With the saved model, it gives the same paths again."""

    ahead: Ahead
    scenarios: dict[str, Any]
    seed: int
    count: int  # of sample paths, at least
    memory: Memory | None = None
    share: Share | None = None  # of a series among others


@dataclass(frozen=True, eq=False)
class Projection:
    """Each part is worked out when it is first asked for."""

    saved: SavedModel
    assumed: Assumptions

    @cached_property
    def drivers(self) -> Drivers:
        """The coming dates, with each scenario of their weather."""
        return self._drivers(None)

    def _drivers(self, shared: Span | None) -> Drivers:
        settings = ScenarioSettings.checked(self.assumed.scenarios)
        return self.assumed.ahead.drivers(self.saved.history, settings, self.assumed.seed, shared)

    @cached_property
    def forecast(self) -> Forecast:
        """The distribution of the load."""
        return self.saved.forecast(self.drivers)

    @cached_property
    def mean(self) -> Floats:
        """The expected load."""
        return self.forecast.mean

    @cached_property
    def paths(self) -> Floats:
        """The sample paths behind the tables, as (paths, dates)."""
        # With each date's loads side by side, sums and maxima over dates are quickest.
        return np.asfortranarray(self._drawn())

    def _drawn(self) -> Floats:
        assumed, own, history = self.assumed, self.forecast, self.saved.history
        if (share := assumed.share) is None:
            return own.paths(assumed.count, assumed.seed, assumed.memory)
        # Its days are those that it has alone, but its paths need the weather that the others have.
        alike = share.weather == Span.of(history.all_weather.dates)
        joint = own if alike else self.saved.forecast(self._drivers(share.weather))
        memory = assumed.memory or Memory.of([], history.step)
        return share.paths(joint, assumed.count, assumed.seed, memory, self.mean)

    @cached_property
    def before(self) -> Before:
        """The real load of the year before it, which seasons and years count in."""
        return load_before(self.saved.history, self.drivers.dates, self.mean)
