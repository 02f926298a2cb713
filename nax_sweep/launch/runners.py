"""Get tasks trained: in this process, on local workers, or through a Hydra launcher."""

import functools
import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from typing import Any, TypeVar, cast

from nax_sweep.config import Settings
from nax_sweep.config.overrides import quoted
from nax_sweep.errors import InputError, RunError
from nax_sweep.launch import forking
from nax_sweep.launch.devices import allowed_cores, require_device
from nax_sweep.launch.packs import make_packs, make_waves
from nax_sweep.launch.worker import Pack, begin_worker, run_pack
from nax_sweep.store.folder import Store
from nax_sweep.store.tasks import Task

T = TypeVar("T")
ATTEMPTS = 3
PROGRAMS_A_WORKER = 6
# The last two come when the process that workers are forked from is killed.
WORKER_LOST = (BrokenExecutor, ConnectionError, EOFError)


class Runner:
    """Local workers without Hydra, for commands that follow a sweep."""

    place = "local"
    heartbeat = False

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self.workers = allowed_cores()
        self._compiled: set[Hashable] = set()  # the programs that the workers may hold

    def check(self) -> None:
        """Refuse a set-up that cannot work, before anything starts."""
        if self.settings.detach:
            raise InputError("detach=true needs a queue. Add -m launcher=slurm, or use nohup.")
        require_device(self.settings.device)

    def packs(self, tasks: list[Task]) -> list[list[Task]]:
        """Return the packs in which this runner would train the tasks."""
        return make_packs(tasks, self.workers, self.settings.pack_size, self.place)

    def expect(self, tasks: list[Task]) -> None:
        """Let local workers begin the imports that the tasks need."""
        if self.place == "local" and tasks:
            forking.tell(networks=any(task.model.compiles for task in tasks))

    def run(self, tasks: list[Task]) -> None:
        """Train the tasks that have no result, and those that failed before."""
        left = self.missing(tasks)
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return self._run_waves(self.packs(left))
            except WORKER_LOST:
                stop_workers()
                left = [task for task in left if self.store.result(task.id) is None]
                if attempt == ATTEMPTS:
                    break
        raise RunError(
            f"Workers were killed {ATTEMPTS} times, perhaps for want of memory. Finished trials "
            "are kept: run the command again, with fewer workers (hydra.launcher.n_jobs=1)."
        )

    def _run_waves(self, packs: list[list[Task]]) -> None:
        # XLA keeps some 25 MB of each program until its process ends, so workers are renewed.
        most = PROGRAMS_A_WORKER * self.workers if self.place == "local" else len(packs) + 1
        for wave in make_waves(packs, most):
            programs = {pack[0].program for pack in wave}
            if self.place == "local" and len(self._compiled | programs) > most:
                stop_workers()
                self._compiled.clear()
            self._compiled |= programs
            self.expect([pack[0] for pack in packs])
            self.launch(self.write_packs(wave))

    def missing(self, tasks: list[Task]) -> list[Task]:
        """Return the tasks that are not done, and forget any failure of theirs."""
        left = [task for task in tasks if not self.store.is_done(task.id)]
        for task in left:
            self.store.forget(task.id)
        return left

    def write_packs(self, packs: list[list[Task]]) -> list[str]:
        """Leave each pack in `out` for a job to find. Return their names."""
        sharing = self.workers if self.place == "local" else 1
        device = self.settings.device
        return [Pack(tasks, device, sharing, self.heartbeat).save(self.store) for tasks in packs]

    def launch(self, names: list[str]) -> None:
        """Run a job for each named pack, and wait for them all."""
        list(map_locally(functools.partial(run_pack, self.store.root), names, self.workers))


class LauncherRunner(Runner):
    """Any Hydra launcher that waits for its jobs, behind the pack sweeper.

    `choices` are the overrides of config groups, from which each job composes the config again.
    """

    def __init__(self, store: Store, settings: Settings, sweeper: Any, choices: list[str]) -> None:
        super().__init__(store, settings)
        self.sweeper, self.launcher, self.choices = sweeper, sweeper.launcher, choices
        if hasattr(self.launcher, "joblib"):
            self.workers = _joblib_workers(self.launcher.joblib["n_jobs"], self.workers)
            self.launcher.joblib.update(n_jobs=self.workers, batch_size=1, **_tethered())
        elif not hasattr(self.launcher, "params"):  # submitit's launchers run jobs side by side
            self.workers = 1

    def launch(self, names: list[str]) -> None:
        """Run a job for each named pack, and raise what any job raised."""
        for job in self.sweep(names):
            _ = job.return_value

    def sweep(self, names: list[str]) -> Any:
        """Hand the named packs to Hydra. Return what its launcher returns."""
        out = f"out={quoted(str(self.store.root))}"
        return self.sweeper.sweep([*self.choices, out, *(f"pack={name}" for name in names)])


def map_locally(work: Callable[[Any], T], jobs: Sequence[Any], workers: int) -> Iterator[T]:
    """Yield the result of each job in order, from workers on this machine."""
    from joblib import Parallel, delayed

    # One job runs in this process. Otherwise the number stays the same, so that workers are reused.
    count = workers if len(jobs) > 1 else 1
    forking.tell(networks=False)
    pool = Parallel(count, "loky", return_as="generator", batch_size=1, **_tethered())
    results: Iterator[T] = pool(delayed(work)(job) for job in jobs)
    return results


def start_job(work: Callable[[], T], networks: bool) -> Callable[[], T]:
    """Begin a job on a worker, if one is quick to start. Return what waits for its result."""
    from joblib import Parallel, delayed

    if not (forking.is_started() and networks and allowed_cores() > 1):
        return work
    forking.tell(networks)
    pool = Parallel(allowed_cores(), "loky", return_as="generator", **_tethered())
    # Handing over the job waits for the worker's imports.
    thread = ThreadPoolExecutor(1)
    result = thread.submit(lambda: list(pool([delayed(work)()])))
    thread.shutdown(wait=False)

    def wait() -> T:
        try:
            return cast(T, result.result()[0])
        except WORKER_LOST:
            return work()

    return wait


def stop_workers() -> None:
    """End the local workers, which would otherwise keep their memory for minutes."""
    from joblib.externals.loky import reusable_executor

    # Asking for the executor by the public function would start one.
    if (executor := reusable_executor._executor) is not None:
        executor.shutdown(kill_workers=True)


def _joblib_workers(jobs: int, cores: int) -> int:
    if jobs == 0:
        raise InputError("hydra.launcher.n_jobs=0 starts no worker. Give 1 or more, or -1.")
    return jobs if jobs > 0 else max(cores + 1 + jobs, 1)


def _tethered() -> dict[str, Any]:
    """joblib options with which no worker outlives this process."""
    return {"initializer": begin_worker, "initargs": (os.getpid(),)}
