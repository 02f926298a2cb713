"""Run packs through Hydra's submitit launcher, and follow them with `squeue`."""

import os
import re
import shutil
import subprocess
import time
from typing import Any
from unittest.mock import patch

from nax_sweep.config import Settings
from nax_sweep.errors import InputError, RunError
from nax_sweep.launch.runners import LauncherRunner
from nax_sweep.store.folder import Store

QUEUE = "jobs/slurm.json"
MOST_SILENT_POLLS = 60


class SlurmRunner(LauncherRunner):
    """Submits packs as job arrays."""

    place = "cluster"

    def __init__(self, store: Store, settings: Settings, sweeper: Any, choices: list[str]) -> None:
        super().__init__(store, settings, sweeper, choices)
        self.workers = self.launcher.params["array_parallelism"]
        self.heartbeat = not settings.detach
        self.submitted: list[str] = []

    def check(self) -> None:
        """Refuse what Slurm could not run."""
        params = self.launcher.params
        if shutil.which("sbatch") is None:
            raise InputError("launcher=slurm needs sbatch. Run it on a cluster's login node.")
        if params["timeout_min"] * 60 < params["signal_delay_s"] + 30:
            raise InputError(
                f"Jobs are warned {params['signal_delay_s']} s before their time limit, which "
                "leaves no time to train. Raise hydra.launcher.timeout_min."
            )
        if re.search(r"[\s%]", str(self.store.root)):
            raise InputError("Slurm cannot log to a path with a space or %. Choose another out.")

    def launch(self, names: list[str]) -> None:
        """Submit the named packs, and wait until their jobs have left the queue."""
        try:
            self.submit(names)
            self._wait()
        except BaseException:
            cancel(self.submitted)
            raise

    def detach(self, names: list[str], conclusion: str) -> list[str]:
        """Queue the packs, and a job that runs when they have all ended. Return the job ids."""
        try:
            self.submit(names)
            if self.submitted:
                after = {"dependency": "afterany:" + ":".join(self.submitted)}
                self.launcher.params["additional_parameters"] |= after
            self.submit([conclusion])
        except BaseException:
            cancel(self.submitted)
            raise
        return self.submitted

    def submit(self, names: list[str]) -> None:
        """Queue the named packs, in arrays as large as the cluster allows."""
        import submitit

        stock = submitit.AutoExecutor.map_array

        def submit_only(executor: Any, *arguments: Any) -> list[Any]:
            # The launcher would wait through `sacct`, which hangs on a cancelled job without
            # accounting. Given no jobs back, it returns at once.
            self.submitted.append(stock(executor, *arguments)[0].job_id.split("_")[0])
            self.store.write(QUEUE, {"jobs": self.submitted, "detached": self.settings.detach})
            return []

        size = _array_limit()
        with patch.object(submitit.AutoExecutor, "map_array", submit_only):
            for first in range(0, len(names), size):
                try:
                    self.sweep(names[first : first + size])
                except submitit.core.utils.FailedJobError as error:
                    raise InputError(
                        f"Slurm refused the jobs: {str(error).strip()}\n"
                        "Check the site file's partition, account, time and memory."
                    ) from None

    def _wait(self) -> None:
        pause, silent = 0.5, 0
        while (left := queued(self.submitted)) != []:
            silent = silent + 1 if left is None else 0
            if silent > MOST_SILENT_POLLS:
                raise RunError("squeue does not answer. Run the command again when Slurm is back.")
            self.store.write("jobs/heartbeat", time.time())
            time.sleep(pause)
            pause = min(pause * 1.05, 10)


def queued(jobs: list[str]) -> list[str] | None:
    """Those of the jobs that are waiting or running. None if Slurm does not answer."""
    if not jobs or shutil.which("squeue") is None:
        return []
    # Hidden partitions and a user's own SQUEUE_ defaults would leave our jobs out.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    command = ["squeue", "--me", "--all", "-h", "-o", "%F"]
    answer = subprocess.run(command, capture_output=True, text=True, env=plain)
    return None if answer.returncode else sorted(set(answer.stdout.split()) & set(jobs))


def live_jobs(store: Store) -> list[str]:
    """Return the ids of a sweep's jobs that are waiting or running. Unknown is not none."""
    if (jobs := queued(store.read(QUEUE, {}).get("jobs", []))) is None:
        raise RunError(
            f"squeue does not answer, so it is not known whether jobs are working in {store.root}. "
            "Run the command again when Slurm is back. If this machine is not on that cluster, "
            f"delete {QUEUE} there."
        )
    return jobs


def cancel(jobs: list[str]) -> None:
    """Cancel the jobs with these ids."""
    if jobs:
        subprocess.run(["scancel", *jobs], capture_output=True)


def take_over(store: Store) -> None:
    """Refuse a folder that detached jobs work in. Cancel the jobs of a sweeper that died."""
    if not (jobs := live_jobs(store)):
        return
    if store.read(QUEUE)["detached"]:
        raise InputError(
            f"A detached sweep is working in {store.root}. Wait for it (nax-sweep status shows "
            f"how far it is), or stop it with: scancel {' '.join(jobs)}"
        )
    cancel(jobs)


def _array_limit() -> int:
    answer = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True)
    limits = re.findall(r"(?:MaxArraySize\s*= |max_array_tasks=)(\d+)", answer.stdout)
    return max(min(map(int, limits), default=1000), 1)
