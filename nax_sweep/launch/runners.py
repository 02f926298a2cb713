"""Get tasks done: in this process, on local workers, or through a Hydra launcher."""

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from nax_sweep.config.overrides import quoted
from nax_sweep.config.settings import Settings
from nax_sweep.launch import forking
from nax_sweep.launch.devices import allowed_cores, require_device
from nax_sweep.launch.packs import make_packs, make_waves
from nax_sweep.launch.pool import WORKER_LOST, run_all, stop_workers
from nax_sweep.launch.worker import Pack, run_pack
from nax_sweep.messages.errors import InputError, RunError
from nax_sweep.messages.facts import Fact
from nax_sweep.storage.folder import Store
from nax_sweep.storage.tasks import Task

T = TypeVar("T")
ATTEMPTS = 3
PROGRAMS_A_WORKER = 6
KILLED = Fact(
    "Workers were killed {} times, perhaps for want of memory. What they finished is kept: run the "
    "command again, on fewer cores. A sweep takes `hydra.launcher.n_jobs=1` for that.",
    ATTEMPTS,
    kind="run",
)


class Runner:
    """Local workers without Hydra, for commands that follow a sweep."""

    place = "local"
    heartbeat = False
    fewest_steps = 1  # in a job

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self.workers = allowed_cores()
        self._compiled: set[Hashable] = set()  # the programs that the workers may hold

    @property
    def sharing(self) -> int:
        """How many jobs share a machine's cores."""
        return self.workers if self.place == "local" else 1

    def check(self) -> None:
        """Refuse a set-up that cannot work, before anything starts."""
        if self.settings.detach:
            raise InputError("`detach=true` needs a queue. Add -m `launcher=slurm`, or use nohup.")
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
        for _ in range(ATTEMPTS):
            try:
                self._run_waves(self.packs(left))
            except WORKER_LOST:
                stop_workers()
            if not (left := [task for task in left if self.store.result(task.id) is None]):
                return
        if self.place == "local":  # a cluster's sweep concludes with the rest
            raise RunError(KILLED)

    def perform(self, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
        """Yield the result of each call in order. Those of a worker that is lost are made again."""
        done = 0
        for _ in range(ATTEMPTS):
            with suppress(*WORKER_LOST):
                for result in self._perform(calls[done:]):
                    done += 1
                    yield result
                return
        raise RunError(KILLED)

    def _perform(self, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
        return run_all(calls, self.workers)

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
        shared = self.settings.device, self.sharing, self.heartbeat
        return [Pack(tasks, *shared).save(self.store) for tasks in packs]

    def launch(self, names: list[str]) -> None:
        """Run a job for each named pack, and wait for them all."""
        packs = [functools.partial(run_pack, self.store.root, name) for name in names]
        list(run_all(packs, self.workers))


class LauncherRunner(Runner):
    """Any Hydra launcher that waits for its jobs, behind the pack sweeper.

    `choices` are the overrides of config groups, from which each job composes the config again.
    """

    def __init__(self, store: Store, settings: Settings, sweeper: Any, choices: list[str]) -> None:
        super().__init__(store, settings)
        self.sweeper, self.launcher, self.choices = sweeper, sweeper.launcher, choices
        if hasattr(self.launcher, "joblib"):
            self.workers = _joblib_workers(self.launcher.joblib["n_jobs"], self.workers)
            self.launcher.joblib.update(n_jobs=self.workers, batch_size=1)
        elif not hasattr(self.launcher, "params"):  # submitit's launchers run jobs side by side
            self.workers = 1

    def launch(self, names: list[str]) -> None:
        """Run a job for each named pack, and raise what any job raised."""
        from nax_sweep.launch.backend import standing_in_for_loky

        with standing_in_for_loky():
            for job in self.sweep(names):
                _ = job.return_value

    def sweep(self, names: list[str]) -> Any:
        """Hand the named packs to Hydra. Return what its launcher returns."""
        out = f"out={quoted(str(self.store.root))}"
        return self.sweeper.sweep([*self.choices, out, *(f"pack={name}" for name in names)])


def _joblib_workers(jobs: int, cores: int) -> int:
    if jobs == 0:
        raise InputError("`hydra.launcher.n_jobs=0` starts no worker. Give 1 or more, or -1.")
    return jobs if jobs > 0 else max(cores + 1 + jobs, 1)
