# ruff: noqa: F405
"""Probabilistic forecasts of electricity load: read, sweep, forecast, score."""

import importlib
import sys
from typing import TYPE_CHECKING

from nax_sweep.files import moved
from nax_sweep.files.version import __version__
from nax_sweep.messages.errors import InputError, RunError, SweepWarning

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
    "YearFitted",
    "__version__",
    "backtest",
    "draw_scenarios",
    "open_sweep",
    "read",
    "run_sweep",
    "score",
]

sys.meta_path.append(moved.Finder())

if TYPE_CHECKING:
    from nax_sweep.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # The interface loads on first use, so that `nax-sweep --help` starts at once.
        if name in __all__:
            return getattr(importlib.import_module("nax_sweep.api"), name)
        raise AttributeError(f"module 'nax_sweep' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
