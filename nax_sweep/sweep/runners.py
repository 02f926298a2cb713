"""Get tasks trained: in this process, on local workers, or through a Hydra launcher."""

import os
from concurrent.futures import BrokenExecutor
from typing import Any

from nax_sweep.config import Settings
from nax_sweep.errors import InputError, RunError
from nax_sweep.sweep.devices import allowed_cores, require_device
from nax_sweep.sweep.overrides import quoted
from nax_sweep.sweep.packs import make_packs, make_waves
from nax_sweep.sweep.store import Store
from nax_sweep.sweep.tasks import Task, fingerprint
from nax_sweep.sweep.watchdog import follow_parent

ATTEMPTS = 3
PROGRAMS_A_WORKER = 6


class Runner:
    """Local workers without Hydra, for commands that follow a sweep."""

    place = "local"
    heartbeat = False

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self.workers = allowed_cores()

    def check(self) -> None:
        """Refuse a set-up that cannot work, before anything starts."""
        if self.settings.detach:
            raise InputError("detach=true needs a queue. Add -m launcher=slurm, or use nohup.")
        require_device(self.settings.device)

    def packs(self, tasks: list[Task]) -> list[list[Task]]:
        return make_packs(tasks, self.workers, self.settings.pack_size, self.place)

    def run(self, tasks: list[Task]) -> None:
        """Train the tasks that have no result, and those that failed before."""
        left = self.missing(tasks)
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return self._run_waves(self.packs(left))
            except BrokenExecutor:
                left = [task for task in left if self.store.record(task.id) is None]
                if attempt == ATTEMPTS:
                    break
        raise RunError(
            f"Workers were killed {ATTEMPTS} times, perhaps for want of memory. Finished trials "
            "are kept: run the command again, with fewer workers (hydra.launcher.n_jobs=1)."
        )

    def _run_waves(self, packs: list[list[Task]]) -> None:
        # XLA keeps some 25 MB of each program until its process ends, so workers are renewed.
        most = PROGRAMS_A_WORKER * self.workers if self.place == "local" else len(packs) + 1
        for number, wave in enumerate(make_waves(packs, most)):
            if number > 0:
                from joblib.externals.loky import get_reusable_executor

                get_reusable_executor(reuse=True).shutdown(kill_workers=True)
            self.launch(self.write_packs(wave))

    def missing(self, tasks: list[Task]) -> list[Task]:
        left = [task for task in tasks if not self.store.is_done(task.id)]
        for task in left:
            self.store.forget(task.id)
        return left

    def write_packs(self, packs: list[list[Task]]) -> list[str]:
        names = []
        sharing = self.workers if self.place == "local" else 1
        for pack in packs:
            names.append("pack-" + fingerprint([task.id for task in pack]))
            common = {"device": self.settings.device, "workers": sharing}
            content = {"tasks": [task.to_json() for task in pack], "heartbeat": self.heartbeat}
            self.store.write(f"jobs/packs/{names[-1]}.json", common | content)
        return names

    def launch(self, names: list[str]) -> None:
        from joblib import Parallel, delayed

        from nax_sweep.sweep.job import run_pack

        pool = Parallel(min(self.workers, len(names)), "loky", batch_size=1, **tethered())
        pool(delayed(run_pack)(self.store.root, name) for name in names)


class LauncherRunner(Runner):
    """Any Hydra launcher that waits for its jobs."""

    def __init__(self, store: Store, settings: Settings, launcher: Any, choices: list[str]) -> None:
        super().__init__(store, settings)
        self.launcher, self.choices = launcher, choices
        if (options := getattr(launcher, "joblib", None)) is None:
            self.workers = self.workers if hasattr(launcher, "params") else 1
            return
        if options["n_jobs"] == 0:
            raise InputError("hydra.launcher.n_jobs=0 starts no worker. Give 1 or more, or -1.")
        spare = options["n_jobs"] + 1
        self.workers = options["n_jobs"] if options["n_jobs"] > 0 else max(self.workers + spare, 1)
        options.update(n_jobs=self.workers, batch_size=1, **tethered())

    def overrides(self, names: list[str]) -> list[list[str]]:
        return [[*self.choices, f"out={quoted(str(self.store.root))}", f"pack={n}"] for n in names]

    def launch(self, names: list[str]) -> None:
        for job in self.launcher.launch(self.overrides(names), initial_job_idx=0):
            _ = job.return_value  # raises what the job raised


def tethered() -> dict[str, Any]:
    """joblib options with which no worker outlives this process."""
    return {"initializer": follow_parent, "initargs": (os.getpid(),)}
