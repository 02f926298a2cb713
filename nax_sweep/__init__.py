"""Probabilistic forecasts of electricity load: read, sweep, forecast, score."""

import importlib.util
import sys
from typing import TYPE_CHECKING

from nax_sweep.files import moved
from nax_sweep.files.version import __version__ as __version__

sys.meta_path.append(moved.Finder())

if TYPE_CHECKING:
    from nax_sweep.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # The interface loads on first use, so that `nax-sweep --help` starts at once.
        private = name.startswith("_") and name != "__all__"
        if not private and importlib.util.find_spec(f"nax_sweep.{name}") is None:
            if name in (*(api := importlib.import_module("nax_sweep.api")).__all__, "__all__"):
                return getattr(api, name)
        raise AttributeError(f"module 'nax_sweep' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
