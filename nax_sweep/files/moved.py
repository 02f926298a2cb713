"""Modules that held a public name in a release still import from where they were."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "nax_sweep.archive": "nax_sweep.files.archive",
    "nax_sweep.data.settings": "nax_sweep.config.data",
    "nax_sweep.errors": "nax_sweep.messages.errors",
    "nax_sweep.listener": "nax_sweep.messages.listener",
    "nax_sweep.schema": "nax_sweep.config.schema",
    "nax_sweep.version": "nax_sweep.files.version",
}


class Finder:
    """Python asks it for the modules that no file provides."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Take on a module that has moved."""
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a blank module."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the real module in its place."""
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
