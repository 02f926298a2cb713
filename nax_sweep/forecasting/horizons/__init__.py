"""The kinds of forecast. No other code asks which one it has."""

import functools

from nax_sweep.config.data import SplitSettings
from nax_sweep.data.series import Series
from nax_sweep.data.splits import Split
from nax_sweep.data.steps import Step
from nax_sweep.forecasting.horizons.base import Horizon
from nax_sweep.forecasting.horizons.week import WeekOfHours
from nax_sweep.forecasting.horizons.year import YearOfDays, YearOfHours
from nax_sweep.models.base import Model

COMING_WEEK = WeekOfHours()
_HORIZONS: dict[tuple[str, bool], Horizon] = {
    ("day", False): YearOfDays(),
    ("hour", True): YearOfHours(),
    ("hour", False): COMING_WEEK,
}


def horizon_of(aimed: Series | Model) -> Horizon:
    """Return the horizon that a model forecasts, or that a series is aimed at."""
    return _HORIZONS[aimed.step, aimed.year_ahead and aimed.step == "hour"]


def horizons_of(model: Model) -> list[Horizon]:
    """Return every horizon that a model can forecast, its usual one first."""
    return [_HORIZONS[step, False] for step in Step] if model.either_step else [horizon_of(model)]


@functools.lru_cache(maxsize=64)
def choose_split(series: Series, settings: SplitSettings) -> Split:
    """Return the periods on which a series is validated and tested."""
    return horizon_of(series).split(series, settings)
