"""Watch results arrive in `out`, from whichever machine trains them."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from nax_sweep.store.folder import Store
from nax_sweep.store.results import TaskResult


@contextmanager
def watching(
    store: Store,
    asked: Callable[[], Iterable[str]],
    on_results: Callable[[list[TaskResult]], None],
) -> Iterator[None]:
    """While the block runs, pass on the new results of the tasks whose ids `asked` lists."""
    seen: set[str] = set()
    stop = threading.Event()

    def look() -> None:
        arrived = (store.recorded() & set(asked())) - seen
        results = [result for task in arrived if (result := store.result(task))]
        seen.update(result.id for result in results)
        on_results(results)

    def follow() -> None:
        pause = 0.0
        while not stop.wait(pause):
            started = time.thread_time()
            look()
            # Looking takes at most a tenth of a core, however large the folder.
            pause = 0.2 + 10 * (time.thread_time() - started)

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    look()
