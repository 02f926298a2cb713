"""The first week of a year of hours, by a model that starts from the latest load."""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
from scipy.special import ndtr

from nax_sweep.data.origins import HORIZON, PAST
from nax_sweep.data.series import Drivers, Series
from nax_sweep.data.splits import USUAL_WINDOW
from nax_sweep.data.window import cleaned, window_before
from nax_sweep.files.archive import Stored
from nax_sweep.forecasting.horizons import COMING_WEEK, horizon_of
from nax_sweep.models.fitted import Fitted, WeekFitted
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.hourly.boosted import Boosted
from nax_sweep.models.restored import restored

MODEL = Boosted(rounds=100)
FRESH = 0.5  # the share of the last week's load that it needs
MOST_KEPT = 16
_fits: dict[str, Fitted] = {}


@dataclass(frozen=True, eq=False)
class FirstWeek(Stored):
    """A fitted model of the coming week, and the load that it starts from."""

    fitted: WeekFitted
    past: Series

    @classmethod
    def after(cls, history: Series) -> Self | None:
        """Return it for a history of hours that has enough load, up to its end."""
        if not horizon_of(history).borrows_a_week or COMING_WEEK.lacks(history):
            return None
        if history.dates[-1].hour != 23 or np.isfinite(history.load[-HORIZON:]).mean() < FRESH:
            return None
        # A borrowed season is for the year. Models of the week take whole days of their own.
        history = replace(history.take(slice(-history.dates[0].hour % 24, None)), loan=None)
        window = window_before(history, history.origin[:10], USUAL_WINDOW)
        if COMING_WEEK.lacks(window.history):
            return None
        fitted = cast(WeekFitted, restored(_fitted(window.history), window))
        late = history.take(history.dates >= window.history.dates[0])
        return cls(fitted, cleaned(late).take(slice(-PAST, None)))

    def begun(self, forecast: Forecast, drivers: Drivers) -> Forecast:
        """Return a forecast with this as its first week, if it starts where the load ends."""
        if drivers.dates[0] != self.past.dates[-1] + self.past.step.length:
            return forecast
        week = drivers.take(slice(HORIZON))
        week = replace(week, weather=week.weather.mean(axis=0, keepdims=True, dtype=float))
        own = COMING_WEEK.forecast(self.fitted, self.past, week)
        return forecast.starting_with(own.quantiles(ndtr([-1, 0, 1]))[: len(week.dates)])


def _fitted(history: Series) -> Fitted:
    """The fit is the same for every model that is backtested from one origin, so it is kept."""
    if history.digest not in _fits:
        if len(_fits) >= MOST_KEPT:
            del _fits[next(iter(_fits))]
        _fits[history.digest] = MODEL.fit(history)
    return _fits[history.digest]
