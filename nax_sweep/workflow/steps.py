"""Have the launcher take a step for each series. What goes wrong for one stops no other."""

import functools
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.series import LONE
from nax_sweep.launch.devices import allowed_cores, limited_threads, place_worker
from nax_sweep.launch.runners import Runner
from nax_sweep.launch.training import is_preemption
from nax_sweep.messages.errors import Failure, InputError, RunError, cause
from nax_sweep.messages.facts import Fact, as_fact, of_kind
from nax_sweep.messages.listener import Listener
from nax_sweep.storage.block import save_blocks, saving_at_the_end, unsaved_bytes
from nax_sweep.storage.roster import Entry
from nax_sweep.workflow.context import Context

T = TypeVar("T")
Jobs = Sequence[tuple[Any, ...]]
MOST_UNSAVED, LONGEST_UNSAVED = 100e6, 300  # bytes and seconds, of a block's work
MOST_TOLD = 4  # warnings and failures in the terminal; the page has them all


@dataclass(frozen=True)
class Done(Generic[T]):
    """How a step ended for one series."""

    entry: Entry
    value: T | None
    warnings: list[str]
    error: Failure | None = None
    notes: Sequence[str] = ()  # of a lone series, from a job that could not say them


class Recorder(Listener):
    """Keeps one series' warnings, for the summary of them all."""

    def __init__(self, notes_to: Listener | None) -> None:
        self.notes_to, self.notes, self.warnings = notes_to, list[str](), list[str]()

    def note(self, text: str) -> None:
        """Pass a line on, or else keep it."""
        (self.notes_to.note if self.notes_to else self.notes.append)(text)

    def warn(self, text: str) -> None:
        """Keep a warning."""
        self.warnings.append(text)


def for_each(
    context: Context,
    label: str,
    step: Callable[..., T],
    jobs: Jobs,
    on_done: Callable[[Done[T]], None] = lambda done: None,
    light: bool = False,
) -> list[Done[T]]:
    """Call `step(entry, listener, *more)` for each job of `(entry, *more)`, and keep their order.

    A `light` step of a few series is quicker than a cluster's queue, and so is taken here.
    """
    runner, found = context.runner, dict[int, Done[T]]()
    if light and len(jobs) <= runner.fewest_steps:
        runner = Runner(runner.store, runner.settings)
        runner.workers = 1
    shown = context.listener if len(jobs) > 1 else Listener()
    with shown.progress(label, len(jobs)) as advance:
        for batch in runner.perform(calls_for(replace(context, runner=runner), step, jobs)):
            for position, done in batch.items():
                found[position] = done = replace(done, entry=jobs[position][0])
                for text in done.notes:
                    context.listener.note(text)
                on_done(done)
            advance(len(found), "")
    return [found[position] for position in range(len(jobs))]


def calls_for(
    context: Context, step: Callable[..., T], jobs: Jobs
) -> list[Callable[[], dict[int, Done[T]]]]:
    """Return the jobs as calls. The series of a block share one, as one job alone may write it."""
    runner, batches = context.runner, defaultdict[object, dict[int, Any]](dict)
    for position, job in enumerate(jobs):
        alone = position if job[0].parts else position // runner.fewest_steps
        batches[job[0].store.block or alone][position] = job
    here = runner.place == "local" and not context.roster.parts
    shares = None if here else (runner.settings.device, runner.sharing)
    return [
        functools.partial(_take_all, step, batch, context.listener if here else None, shares)
        for batch in batches.values()
    ]


def _take_all(
    step: Callable[..., T],
    jobs: dict[int, Any],
    notes_to: Listener | None,
    shares: tuple[str, int] | None,
) -> dict[int, Done[T]]:
    found, saved = {}, time.monotonic()
    threads = max(allowed_cores() // (shares[1] if shares else 1), 1)
    with saving_at_the_end():
        for position, (entry, *more) in jobs.items():
            heard = Recorder(Listener() if entry.is_part else notes_to)
            try:
                if shares is not None:
                    place_worker(shares[0], threads, entry.home.jobs)
                # Threaded BLAS sums in another order, and a result must not depend on its place.
                with limited_threads(blas=1, openmp=threads):
                    value, error = step(entry, heard, *more), None
            except Failure as refusal:
                value, error = None, refusal
            except Exception as fault:
                # A full disk is no fault of this series, and a lone one has no others to spare.
                if isinstance(fault, OSError) or is_preemption(fault) or not entry.is_part:
                    raise
                value, error = None, RunError("{}", cause(fault))
            found[position] = Done(entry, value, heard.warnings, error, heard.notes)
            if unsaved_bytes() > MOST_UNSAVED or time.monotonic() - saved > LONGEST_UNSAVED:
                save_blocks()
                saved = time.monotonic()
    return found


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
