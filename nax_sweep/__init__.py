"""Probabilistic forecasts of electricity load: read, sweep, forecast, score."""

import importlib
from typing import TYPE_CHECKING

from nax_sweep.errors import InputError, RunError, SweepWarning
from nax_sweep.version import __version__

__all__ = [
    "Arx",
    "DailyFitted",
    "Drivers",
    "Forecast",
    "Glm",
    "Gpx",
    "InputError",
    "Listener",
    "Model",
    "Nax",
    "NaxPlus",
    "Outlook",
    "RunError",
    "ScenarioSettings",
    "Series",
    "SeriesSet",
    "Spline",
    "Sweep",
    "SweepWarning",
    "Vanilla",
    "__version__",
    "backtest",
    "draw_scenarios",
    "open_sweep",
    "read",
    "run_sweep",
    "score",
]

if TYPE_CHECKING:
    from nax_sweep.api import (
        Arx,
        DailyFitted,
        Drivers,
        Forecast,
        Glm,
        Gpx,
        Listener,
        Model,
        Nax,
        NaxPlus,
        Outlook,
        ScenarioSettings,
        Series,
        SeriesSet,
        Spline,
        Sweep,
        Vanilla,
        backtest,
        draw_scenarios,
        open_sweep,
        read,
        run_sweep,
        score,
    )
else:

    def __getattr__(name: str) -> object:
        # The interface loads on first use, so that `nax-sweep --help` starts at once.
        if name in __all__:
            return getattr(importlib.import_module("nax_sweep.api"), name)
        raise AttributeError(f"module 'nax_sweep' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
