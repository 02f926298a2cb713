"""Watch results arrive in `out`: show one progress bar, and pass each result on."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

from nax_sweep.report.words import number
from nax_sweep.sweep.console import say
from nax_sweep.sweep.store import Record, Store


@contextmanager
def watching(
    store: Store,
    asked: Callable[[], Iterable[str]],
    total: int,
    label: str,
    metric: str | None = None,
    on_result: Callable[[Record], None] = lambda record: None,
) -> Iterator[None]:
    """Follow the tasks that `asked` lists while the block trains them."""
    seen: set[str] = set()
    best: tuple[float, str] | None = None
    stop = threading.Event()

    def look() -> None:
        nonlocal best
        for task in (store.recorded() & set(asked())) - seen:
            if (record := store.record(task)) is not None:
                seen.add(task)
                on_result(record)
                if record["status"] == "ok" and metric in record["scores"]:
                    own = (record["scores"][metric], task)
                    best = min(best or own, own)
        show(len(seen), f"best {metric} {number(best[0])} ({best[1][:8]})" if best else "")

    def follow() -> None:
        pause = 0.0
        while not stop.wait(pause):
            started = time.thread_time()
            look()
            pause = 0.2 + 10 * (time.thread_time() - started)

    with ExitStack() as stack:
        show = (_bar if sys.stdout.isatty() else _lines)(stack, label, total)
        thread = threading.Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
        look()


def _bar(stack: ExitStack, label: str, total: int) -> Callable[[int, str], None]:
    from rich import progress

    bar = progress.Progress(
        progress.TextColumn(label),
        progress.BarColumn(24),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        progress.TextColumn("{task.description}", markup=False),
        refresh_per_second=4,
    )
    task = stack.enter_context(bar).add_task("", total=total)
    return lambda done, best: bar.update(task, completed=done, description=best)


def _lines(stack: ExitStack, label: str, total: int) -> Callable[[int, str], None]:
    """For a log file: a line for each quarter of the work."""
    shown, counts = 0, dict[int, float]()  # when each count was first seen

    def show(done: int, best: str) -> None:
        nonlocal shown
        counts.setdefault(done, now := time.monotonic())
        if (quarter := 4 * done // max(total, 1)) > shown and (total > 40 or done == total):
            shown, left = quarter, ""
            # The time to the first result goes on imports, and says nothing of the pace.
            if len(counts) > 2 and done < total:
                first, then = list(counts.items())[1]
                left = f"about {(total - done) * (now - then) / (done - first):.0f} s left"
            say(", ".join(filter(None, [f"{label} {done:,}/{total:,}", left, best])))

    return show
