"""Our pool as a backend of joblib's, for Hydra's joblib launcher."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from joblib import ParallelBackendBase, register_parallel_backend
from joblib.parallel import BACKENDS

from nax_sweep.launch.pool import stop_workers, submit


class _Backend(ParallelBackendBase):
    supports_retrieve_callback = True

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Any, callback: Any = None) -> Future[Any]:
        (future := submit(func, self.parallel.n_jobs)).add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        stop_workers()


@contextmanager
def standing_in_for_loky() -> Iterator[None]:
    """Give Hydra's joblib launcher our pool. It can only ask for a backend by that name."""
    stock = BACKENDS["loky"]
    register_parallel_backend("loky", _Backend)
    try:
        yield
    finally:
        register_parallel_backend("loky", stock)
