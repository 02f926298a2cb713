"""The local workers. They are a pool of our own, so a Python caller's joblib pool is left alone."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from nax_sweep.launch import forking
from nax_sweep.launch.devices import allowed_cores
from nax_sweep.launch.worker import begin_worker

T = TypeVar("T")
# The last two come when the process that workers are forked from is killed.
WORKER_LOST = (BrokenExecutor, ConnectionError, EOFError)
AHEAD = 32  # calls for each worker that are handed over before their turn, and so take memory
_pools: dict[int, Any] = {}  # the one that runs, by its number of workers


def submit(work: Callable[[], T], workers: int) -> Future[T]:
    """Hand work to the pool, which is started if need be. No worker outlives this process."""
    # The import sets an environment variable, so it waits until a call from Python will undo that.
    from joblib.externals.loky import ProcessPoolExecutor, backend

    if workers not in _pools:
        stop_workers()
        forking.tell(networks=False)
        _pools[workers] = ProcessPoolExecutor(
            workers,
            context=backend.get_context("forkserver" if forking.is_started() else "loky"),
            initializer=begin_worker,
            initargs=(os.getpid(),),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
    future: Future[T] = _pools[workers].submit(work)
    return future


def stop_workers() -> None:
    """End the workers, and whatever they are doing."""
    while _pools:
        _pools.popitem()[1].shutdown(kill_workers=True)


def run_all(calls: Sequence[Callable[[], T]], workers: int) -> Iterator[T]:
    """Yield the result of each call in order. A lone call, or a lone worker, is this process."""
    if min(len(calls), workers) <= 1:
        yield from (call() for call in calls)
        return
    try:
        begun = deque[Future[T]]()
        for call in calls:
            begun.append(submit(call, workers))
            if len(begun) >= AHEAD * workers:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    except BaseException:
        stop_workers()
        raise


def start_job(work: Callable[[], T], networks: bool) -> Callable[[], T]:
    """Begin a job on a worker, if one is quick to start. Return what waits for its result."""
    if not (forking.is_started() and networks and allowed_cores() > 1):
        return work
    forking.tell(networks)
    # Handing over the job waits for the worker's imports.
    thread = ThreadPoolExecutor(1)
    future = thread.submit(submit, work, allowed_cores())
    thread.shutdown(wait=False)

    def wait() -> T:
        try:
            return future.result().result()
        except WORKER_LOST:
            stop_workers()
            return work()

    return wait
