"""Put back into a forecast what its training window took out of the load."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from nax_sweep.data.closures import Closures
from nax_sweep.data.faults import USUAL_RETURN
from nax_sweep.data.origins import PAST, Origins
from nax_sweep.data.scale import Scale
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.data.window import InputEffect, Window
from nax_sweep.models.fitted import Fitted, WeekFitted, YearFitted
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.real import RealForecast

CASES = 11  # equally likely ones, in some of which a doubtful shift goes back


@dataclass(frozen=True, eq=False)
class Restored(YearFitted):
    """Any model of a year, with the effects of known inputs and the doubts about its history."""

    inner: YearFitted
    effects: tuple[InputEffect, ...]
    doubt: float
    chance: float = USUAL_RETURN
    borrowed: float = 0.0

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        mu, sigma = self.inner.moments(drivers)
        mu = mu + sum(effect.slope * effect.column(drivers) for effect in self.effects)
        sigma = np.hypot(sigma, self.borrowed) if self.borrowed else sigma
        if not self.doubt:
            return mu, sigma
        rows = np.arange(len(mu) * CASES if len(mu) < 200 else len(mu))
        undone = self._undone[(rows + rows // np.lcm(len(mu), CASES)) % CASES, None]
        sigma = np.broadcast_to(sigma, mu.shape)
        return mu[rows % len(mu)] - self.doubt * undone, sigma[rows % len(mu)]

    @property
    def _undone(self) -> Floats:
        """How much of the shift goes back in each case: in the first of them only a part."""
        back = round(self.chance * CASES)
        return ((np.arange(CASES) + 1 - CASES + back) / min(back or 1, 3)).clip(0, 1).round(2)

    @property
    def own_level(self) -> float:
        return self.inner.own_level

    @property
    def steady(self) -> YearFitted:
        return replace(self, inner=self.inner.steady, doubt=0.0)

    def floor_share(self, drivers: Drivers) -> float:
        return self.inner.floor_share(drivers)


@dataclass(frozen=True, eq=False)
class RealYear(YearFitted):
    """A model of a year that works on another scale, or knows nothing of the site's closures."""

    inner: YearFitted
    scale: Scale
    closures: Closures

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """Those of the inner model, on its scale."""
        return self.inner.moments(drivers)

    def forecast(self, drivers: Drivers) -> Forecast:
        shares = self.closures.cases(drivers)
        return RealForecast(drivers.dates, self.inner.forecast(drivers), self.scale, shares)

    def floor_share(self, drivers: Drivers) -> float:
        return self.inner.floor_share(drivers)


@dataclass(frozen=True, eq=False)
class RealWeek(WeekFitted):
    """The same for a model of the coming week, which also needs the latest load on its scale."""

    inner: WeekFitted
    scale: Scale
    closures: Closures

    def forecast(self, origins: Origins) -> Forecast:
        drivers = origins.drivers
        open_share = origins.windows(self._open_share(drivers))
        seen = origins.with_load(self.scale.forward(origins.load / open_share[:, :PAST]))
        if origins.today is not None:
            today = origins.today / open_share[:, PAST : PAST + origins.gone]
            seen = replace(seen, today=self.scale.forward(today))
        return self._real(self.inner.forecast(seen), drivers)

    def _open_share(self, drivers: Drivers) -> Floats:
        """Each hour's share of its usual load. Closed days have NaN, as they had in training."""
        share = self.closures.cases(drivers).mean(axis=0)
        by_day = pd.Series(share).groupby(drivers.dates.normalize()).transform("max").to_numpy()
        return np.where(by_day > 0.5, by_day, np.nan)

    def _real(self, forecast: Forecast, drivers: Drivers) -> Forecast:
        shares = self.closures.cases(drivers)[:, drivers.dates.get_indexer(forecast.dates)]
        return RealForecast(forecast.dates, forecast, self.scale, shares)


def restored(fitted: Fitted, window: Window) -> Fitted:
    """Return a model that was fitted on a window's history as one of the real load."""
    about: dict[str, Any] = {"facts": fitted.facts, "curve": fitted.curve}
    if window.effects or window.doubt or window.borrowed:
        doubts = window.doubt, window.chance, window.borrowed
        fitted = Restored(cast(YearFitted, fitted), window.effects, *doubts, **about)
    if (scale := window.history.scale or Scale()).plain and not window.closures:
        return fitted
    if isinstance(fitted, WeekFitted):
        return RealWeek(fitted, scale, window.closures, **about)
    return RealYear(cast(YearFitted, fitted), scale, window.closures, **about)


def unwrapped(fitted: Fitted) -> Fitted:
    """Return the model that `restored` was given."""
    return unwrapped(fitted.inner) if isinstance(fitted, Restored | RealYear | RealWeek) else fitted
