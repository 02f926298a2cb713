"""Have the launcher take a step for each series. What goes wrong for one stops no other."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.series import LONE
from nax_sweep.launch.devices import allowed_cores, limited_threads, place_worker
from nax_sweep.messages.errors import Failure, InputError, RunError, cause
from nax_sweep.messages.facts import Fact, as_fact, of_kind
from nax_sweep.messages.listener import Listener
from nax_sweep.storage.roster import Entry
from nax_sweep.workflow.context import Context

T = TypeVar("T")
MOST_TOLD = 4  # warnings and failures in the terminal; the page has them all


@dataclass(frozen=True)
class Done(Generic[T]):
    """How a step ended for one series."""

    entry: Entry
    value: T | None
    warnings: list[str]
    error: Failure | None = None


class _Recorder(Listener):
    """Keeps one series' warnings, for the summary of them all."""

    def __init__(self, notes_to: Listener) -> None:
        self.notes_to, self.warnings = notes_to, list[str]()

    def note(self, text: str) -> None:
        self.notes_to.note(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)


def for_each(
    context: Context, label: str, step: Callable[..., T], jobs: Sequence[tuple[Any, ...]]
) -> Iterator[Done[T]]:
    """Call `step(entry, listener, *more)` for each job of `(entry, *more)`."""
    runner, calls = context.runner, []
    for entry, *more in jobs:
        shares = (runner.settings.device, runner.sharing) if entry.is_part else None
        notes_to = Listener() if entry.is_part else context.listener
        calls.append(functools.partial(_take, step, entry, more, notes_to, shares))
    shown = context.listener if len(calls) > 1 else Listener()
    with shown.progress(label, len(calls)) as advance:
        for count, done in enumerate(runner.perform(calls), start=1):
            yield done
            advance(count, "")


def _take(
    step: Callable[..., T],
    entry: Entry,
    more: list[Any],
    notes_to: Listener,
    shares: tuple[str, int] | None,
) -> Done[T]:
    heard = _Recorder(notes_to)
    try:
        if shares is not None:
            place_worker(shares[0], max(allowed_cores() // shares[1], 1), entry.home.jobs)
        # Threaded BLAS sums in another order, and a result must not depend on where it is made.
        with limited_threads(blas=1):
            return Done(entry, step(entry, heard, *more), heard.warnings)
    except Failure as error:
        return Done(entry, None, heard.warnings, error)
    except Exception as error:
        if isinstance(error, OSError) or not entry.is_part:
            raise  # a full disk is no fault of this series, and a lone one has no others to spare
        return Done(entry, None, heard.warnings, RunError("{}", cause(error)))


def require_some(done: Sequence[Done[Any]], verb: str) -> None:
    """Refuse the command if it failed for every series."""
    if (error := done[0].error) is not None and all(each.error for each in done):
        if not (entry := done[0].entry).is_part:
            raise error
        raise InputError("No series can be {}. For {!r}: {}", verb, entry.id, error.fact)


def failures_of(done: Iterable[Done[Any]]) -> dict[str, str]:
    """Return why the step failed, by id."""
    return {each.entry.id: each.error.fact for each in done if each.error is not None}


def tell(
    listener: Listener,
    pairs: Iterable[tuple[str, str]],
    verb: str = "",
    where: str = "report.html lists",
) -> None:
    """Warn of what each series, by id, has to say. Like sentences are said once."""
    names = defaultdict(list)
    for name, text in dict.fromkeys(pairs):
        names[text].append(name)
    for text in [text for text in names if names[text] == [LONE] or of_kind([text], "simulated")]:
        listener.warn(text)
        del names[text]
    for text, ids in list(names.items())[:MOST_TOLD]:
        listener.warn(Fact("{}{}: {}", quoted(ids, 3), verb, text, kind=as_fact(text).kind))
    if rest := {name for ids in list(names.values())[MOST_TOLD:] for name in ids}:
        what = "failures" if verb else "warnings"
        listener.warn(f"{where} more {what}, for {quoted(sorted(rest), 5)}.")
