"""The listener of a script or a notebook."""

import sys
import warnings
from contextlib import AbstractContextManager

from nax_sweep.cli import progress
from nax_sweep.messages.errors import SweepWarning
from nax_sweep.messages.keywords import as_keywords
from nax_sweep.messages.listener import Advance, Listener


class Display(Listener):
    """Shows a progress bar where someone can see it, and keeps warnings for the call's end."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        """Keep a warning. A filter may turn it into an error, which must not cut the work short."""
        self.warnings.append(as_keywords(text))

    def issue_warnings(self, stacklevel: int) -> None:
        """Hand the warnings to Python's own machinery."""
        for text in dict.fromkeys(self.warnings):
            warnings.warn(text, SweepWarning, stacklevel=stacklevel + 1)

    def progress(self, label: str, total: int) -> AbstractContextManager[Advance]:
        """Show a bar in a notebook or on a terminal, and nothing in a log."""
        if _in_notebook():
            return progress.notebook_bar(label, total)
        if sys.stderr.isatty():
            return progress.bar(label, total, sys.stderr)
        return super().progress(label, total)


def _in_notebook() -> bool:
    # Outside a notebook, MLflow's thread may be halfway through importing IPython.
    shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return shell is not None and hasattr(shell(), "kernel")
