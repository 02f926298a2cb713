"""How progress and warnings reach whoever called the workflow."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

Advance = Callable[[int, str], None]  # takes how many are done, and a remark on them


class Listener:
    """Hears what a command is doing. This one shows no progress, and logs the warnings."""

    def note(self, text: str) -> None:
        """Take a line on what was understood, or on what starts now."""

    def warn(self, text: str) -> None:
        """Take a sentence that the user should read before trusting the result."""
        logging.getLogger("nax_sweep").warning(text)

    def progress(self, label: str, total: int) -> AbstractContextManager[Advance]:
        """Follow `total` pieces of work. The context gives a function that any thread may call."""
        return nullcontext(lambda done, remark: None)
