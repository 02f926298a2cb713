"""A module for each command. Its `run` takes an `Invocation`, and returns the exit status."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from nax_sweep.config import overrides
from nax_sweep.config.composer import Composer
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.storage.folder import Store


@dataclass(frozen=True)
class Invocation:
    """What the user typed, and who hears the command's progress."""

    composer: Composer
    arguments: list[str]  # the overrides
    flags: argparse.Namespace
    listener: Listener

    @property
    def asked(self) -> tuple[Store, Composer, list[str], Listener]:
        """What every command that follows a sweep takes first."""
        return self.store, self.composer, self.arguments, self.listener

    @property
    def store(self) -> Store:
        """The sweep that `out=` names."""
        for override in map(overrides.parse, reversed(self.arguments)):
            if override.key_or_group == "out":
                return Store(str(override.value()))
        found = sorted(path.parent.name for path in Path("outputs").glob("*/sweep.json"))
        example = f"outputs/{found[0] if found else 'demo-base'}"
        raise InputError(f"Say which sweep, with out=DIR, such as out={example}.")
