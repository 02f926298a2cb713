"""The listener of the command line."""

import sys
from contextlib import AbstractContextManager
from typing import Self

from nax_sweep.cli import console, progress
from nax_sweep.messages.listener import Advance, Listener


class Terminal(Listener):
    """Prints notes and progress at once, and warnings last, where no table hides them."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for warning in dict.fromkeys(self.warnings):
            console.warn(warning)

    def note(self, text: str) -> None:
        """Print a line."""
        console.say(text)

    def warn(self, text: str) -> None:
        """Keep a warning for the end."""
        self.warnings.append(text)

    def progress(self, label: str, total: int) -> AbstractContextManager[Advance]:
        """Show a bar, or in a log file a few lines."""
        if sys.stdout.isatty():
            return progress.bar(label, total, sys.stdout)
        return progress.lines(label, total)
