"""Have tasks trained, and watch their results arrive in `out` from whichever machine."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from nax_sweep.results.words import number
from nax_sweep.storage.tasks import Task
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.logbook import OnResult


def train(
    context: Context, tasks: list[Task], label: str, on_result: OnResult | None = None
) -> None:
    """Train the tasks that are not done. `on_result` follows trials: it gets old and new ones."""
    if (left := context.runner.missing(tasks)) or on_result:
        ids = [task.id for task in tasks]
        with following(context, lambda: ids, len(ids), label, on_result):
            context.runner.run(left)


@contextmanager
def following(
    context: Context,
    asked: Callable[[], Iterable[str]],
    total: int,
    label: str,
    on_result: OnResult | None = None,
) -> Iterator[None]:
    """While the block trains, report the tasks that `asked` lists, and the best of any trials."""
    store, metric = context.roster.store, context.roster.settings.select.metric
    seen, stop, best = set[str](), threading.Event(), (math.inf, "")

    def look() -> None:
        nonlocal best
        for result in filter(None, map(store.result, (store.recorded() & set(asked())) - seen)):
            seen.add(result.id)
            if on_result is not None:
                on_result(result)
                best = (
                    min(best, (result.score(metric), result.id)) if result.status == "ok" else best
                )
        advance(len(seen), f"best {metric} {number(best[0])} ({best[1][:8]})" if best[1] else "")

    def follow() -> None:
        pause = 0.0
        while not stop.wait(pause):
            started = time.thread_time()
            look()
            # Looking takes at most a tenth of a core, however large the folder.
            pause = 0.2 + 10 * (time.thread_time() - started)

    with context.listener.progress(label, total) as advance:
        (thread := threading.Thread(target=follow, daemon=True)).start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
        look()
