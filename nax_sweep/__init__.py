"""Probabilistic forecasts of electricity load: read, fit, forecast, score."""

import importlib
from typing import TYPE_CHECKING, Any

from nax_sweep.errors import InputError
from nax_sweep.version import __version__

if TYPE_CHECKING:
    from nax_sweep.api import *  # noqa: F403

__all__ = ["InputError", "__version__"]


def __getattr__(name: str) -> Any:
    # The interface loads on first use, so that `nax-sweep --help` starts at once.
    if name[0].isupper() or name in ("read", "score", "backtest", "draw_scenarios"):
        return getattr(importlib.import_module("nax_sweep.api"), name)
    raise AttributeError(f"module 'nax_sweep' has no attribute {name!r}")
