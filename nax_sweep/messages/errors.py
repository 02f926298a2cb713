"""Errors that the command line shows without a traceback."""

import difflib
import warnings
from collections.abc import Iterable

from nax_sweep.messages.facts import Fact, as_fact


class Failure(Exception):
    """An error of ours. It takes a `Fact`, or a fact's template and values."""

    kind = "input"

    def __init__(self, template: str = "", *values: object) -> None:
        given = isinstance(template, Fact)
        fact = as_fact(template) if given else Fact(str(template), *values, kind=self.kind)
        super().__init__(fact)
        self.fact = fact


class InputError(Failure):
    """The user's input is wrong. The message names the cause and the remedy. Exit status 2."""


class RunError(Failure):
    """The input is right, but the work could not be finished. Exit status 1."""

    kind = "run"


class SweepWarning(UserWarning):
    """Something that a Python caller should know before trusting a result."""


def ignore_library_warnings() -> None:
    """Hide the warnings of libraries that a user could do nothing about."""
    # requests hides this itself, but loses its filter when another thread restores the filters.
    warnings.filterwarnings("ignore", "SOCKS support")
    # joblib renews a worker that has grown, as one with many compiled programs does.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")


def suggestion(name: object, valid: Iterable[object]) -> str:
    """Return a sentence that offers the nearest valid name, or else lists the names."""
    names = {str(option).casefold(): str(option) for option in valid}
    close = difflib.get_close_matches(str(name).casefold(), names, n=1)
    if close:
        return f"Did you mean {names[close[0]]}?"
    return f"Choose from: {', '.join(list(names.values())[:30])}." if names else ""


def cause(error: BaseException) -> str:
    """Describe an unexpected error in one line."""
    text = " ".join(str(error).split())[:400]
    return text if isinstance(error, Failure) else f"{type(error).__name__}: {text}"
