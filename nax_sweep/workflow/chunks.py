"""The parts of a total in chunks, which are added up side by side and then together."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar, cast

from nax_sweep.storage.roster import Entry
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.steps import Done, Jobs, for_each

T = TypeVar("T")
MOST_PARTS, FEWEST_PARTS, FEWEST_CHUNKS = 100, 4, 8


def chunks_of(total: Entry, names: Iterable[str]) -> list[list[Entry]]:
    """Return some of a total's parts in chunks. Sums must not depend on the number of workers."""
    entries = [Entry(name, total.home) for name in names]
    size = min(max(len(entries) // FEWEST_CHUNKS, FEWEST_PARTS), MOST_PARTS)
    return [entries[first : first + size] for first in range(0, len(entries), size)]


def for_totals(
    context: Context, step: Callable[..., T], jobs: Jobs, ended: dict[str, Done[Any]]
) -> dict[str, list[T]]:
    """Take the jobs of the totals that have not `ended`, and return their results by total.

    A total of which a job fails has ended with that.
    """
    # Every part's id would travel with each job.
    jobs = [(replace(total, parts=total.parts[:1]), *more) for total, *more in jobs]
    found = defaultdict(list)
    for done in for_each(context, "Totals", step, [job for job in jobs if job[0].id not in ended]):
        if done.error is not None:
            ended.setdefault(done.entry.id, done)
        found[done.entry.id].append(cast(T, done.value))
    return {name: values for name, values in found.items() if name not in ended}
