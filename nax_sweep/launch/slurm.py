"""Run packs through Hydra's submitit launcher, and follow them with `squeue`."""

import os
import re
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar
from unittest.mock import patch

from nax_sweep.config.settings import Settings
from nax_sweep.launch import scheduler
from nax_sweep.launch.packs import merged
from nax_sweep.launch.runners import ATTEMPTS, LauncherRunner
from nax_sweep.launch.worker import are_taken, leave_steps, results_of
from nax_sweep.messages.errors import InputError, RunError
from nax_sweep.messages.facts import Fact
from nax_sweep.storage.folder import Store
from nax_sweep.storage.tasks import Task

QUEUE = "jobs/slurm.json"
T = TypeVar("T")
MANY = 10**6
JOBS_KILLED = (
    "A job was killed {} times. What the others finished is kept. See its log in {}, raise "
    "`hydra.launcher.mem_gb` or `hydra.launcher.timeout_min`, and run the command again."
)
MOST_SILENT_POLLS = 60
LIMIT_REACHED = re.compile(r"Submit\w*Limit|MaxSubmit|job submit limit|temporarily unavailable")
FOR_GOOD = re.compile(
    r"(?i)invalid|not available|denied|exceeds|unrecognized|violates|Submit\w*Limit"
)
PAUSES = (1, 3, 10, 30)  # seconds before any other refusal is tried again


class _QueueFull(InputError):
    """Slurm refused jobs because the user, or the cluster, has as many as it may."""


class SlurmRunner(LauncherRunner):
    """Submits packs as job arrays."""

    place = "cluster"
    fewest_steps = 4

    def __init__(self, store: Store, settings: Settings, sweeper: Any, choices: list[str]) -> None:
        super().__init__(store, settings, sweeper, choices)
        self.workers = self.launcher.params["array_parallelism"]
        self.heartbeat = not settings.detach
        self.submitted: list[str] = []
        self.most = settings.max_jobs or MANY  # jobs in the queue at once
        extra = self.launcher.params["additional_parameters"] or {}
        named = [extra.get(key) for key in ("clusters", "cluster")]
        named += [os.environ.get(key) for key in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS")]
        self.cluster: str | None = next(map(str, filter(None, named)), None)

    def check(self) -> None:
        """Refuse what Slurm could not run."""
        params = self.launcher.params
        if shutil.which("sbatch") is None:
            raise InputError("`launcher=slurm` needs sbatch. Run it on a cluster's login node.")
        if params["timeout_min"] * 60 < params["signal_delay_s"] + 30:
            text = "Jobs are warned {} s before their time limit, too soon to train. Raise {}."
            raise InputError(text, params["signal_delay_s"], Fact("`hydra.launcher.timeout_min`"))
        if self.cluster and ("," in self.cluster or self.cluster == "all"):
            text = "Jobs on the clusters {!r} could not be followed. Name one of them."
            raise InputError(text, self.cluster)
        if re.search(r"[\s%]", str(self.store.root)):
            raise InputError("Slurm cannot log to a path with a space or %. Choose another out.")

    def launch(self, names: list[str]) -> None:
        """Submit the named packs as the queue has room, and wait until their jobs have left it."""
        size, waiting = scheduler.array_limit(self.cluster), list(names)
        try:
            for ours, others in self._polls():
                while waiting and (count := min(size, self.most - ours, len(waiting))) > 0:
                    try:
                        self._submit(waiting[:count])
                    except _QueueFull:
                        if count == 1 and ours + others == 0:
                            raise  # waiting would not help
                        if count == 1:
                            break
                        size = count // 2
                    else:
                        del waiting[:count]
                        ours += count
                if not waiting and not ours:
                    return
        except BaseException:
            scheduler.cancel(self.submitted, self.cluster)
            raise

    def perform(self, calls: Sequence[Callable[[], T]]) -> Iterator[T]:
        """Yield the result of each call in order. A job that is killed is submitted again."""
        names = left = self._leave(calls, self.workers)
        for _ in range(ATTEMPTS):
            if left:
                self.launch(left)
            left = [name for name in left if not are_taken(self.store, name)]
        if left:
            raise RunError(JOBS_KILLED, ATTEMPTS, self.store.shown / "jobs/.submitit")
        for name in names:
            yield from results_of(self.store, name)

    def _leave(self, calls: Sequence[Callable[[], object]], jobs: int) -> list[str]:
        size = max(-(-len(calls) // jobs), 1)
        chunks = [calls[first : first + size] for first in range(0, len(calls), size)]
        return [leave_steps(self.store, chunk, self.heartbeat) for chunk in chunks]

    def detach(
        self, tasks: list[Task], calls: Sequence[Callable[[], object]], conclusion: str
    ) -> list[str]:
        """Queue tasks and calls, and a job that runs when all have ended. Return the job ids.

        Nobody stays to submit a later wave, so under a limit each job takes several packs.
        """
        packs = self.packs(tasks)
        count = min(len(packs) + len(calls), self.most - 1)
        while True:
            share = max(count // 2, 1) if packs and calls else max(count, 1)
            names = self.write_packs(merged(packs, share)) + self._leave(calls, share)
            try:
                return self._queue_all(names, conclusion)
            except BaseException as error:
                scheduler.cancel(self.submitted, self.cluster)
                if not isinstance(error, _QueueFull) or count <= 1:
                    raise
            next(poll for poll in self._polls() if poll[0] == 0)
            self.submitted, count = [], count // 2

    def _queue_all(self, names: list[str], conclusion: str) -> list[str]:
        size, options = scheduler.array_limit(self.cluster), self.launcher.params
        for first in range(0, len(names), size):
            self._submit(names[first : first + size])
        extra = dict(options["additional_parameters"])
        if self.submitted:
            extra["dependency"] = "afterany:" + ":".join(self.submitted)
        with patch.dict(options, additional_parameters=extra):
            self._submit([conclusion])
        return self.submitted

    def _submit(self, names: list[str]) -> None:
        import submitit

        stock = submitit.AutoExecutor.map_array

        def submit_only(executor: Any, *arguments: Any) -> list[Any]:
            # The launcher would wait through `sacct`, which hangs on a cancelled job without
            # accounting. Given no jobs back, it returns at once.
            self.submitted.append(stock(executor, *arguments)[0].job_id.split("_")[0])
            about = {"detached": self.settings.detach, "cluster": self.cluster}
            self.store.write(QUEUE, {"jobs": self.submitted, **about})
            return []

        for pause in (*PAUSES, None):
            self.store.write("jobs/heartbeat", time.time())
            try:
                with patch.object(submitit.AutoExecutor, "map_array", submit_only):
                    self.sweep(names)
                return
            except submitit.core.utils.FailedJobError as error:
                refusal = f"Slurm refused the jobs: {str(error).strip()}\n"
            full = LIMIT_REACHED.search(refusal)
            # A busy controller may have queued the jobs all the same. They find no work, and end.
            if pause is None or FOR_GOOD.search(refusal) or (full and pause > PAUSES[0]):
                break
            time.sleep(pause)
        if full:
            raise _QueueFull(
                f"{refusal}Check the site file's account, time and memory, or wait for your other "
                "jobs."
            )
        raise InputError(f"{refusal}Check the site file's partition, account, time and memory.")

    def _polls(self) -> Iterator[tuple[int, int]]:
        """Yield, ever more slowly, how many jobs are in the queue: ours, and the user's others."""
        pause, silent = 0.5, 0
        while silent <= MOST_SILENT_POLLS:
            if (jobs := scheduler.queue(self.cluster)) is None:
                silent += 1
            else:
                silent, ours = 0, sum(jobs[job] for job in self.submitted)
                yield ours, jobs.total() - ours
            self.store.write("jobs/heartbeat", time.time())
            time.sleep(pause)
            pause = min(pause * 1.05, 10)
        raise RunError("squeue does not answer. Run the command again when Slurm is back.")


def live_jobs(store: Store) -> list[str]:
    """Return the ids of a sweep's jobs that are waiting or running. Unknown is not none."""
    store = Store(store.home)
    sent = store.read(QUEUE, {})
    if (jobs := scheduler.queued(sent.get("jobs", []), sent.get("cluster"))) is None:
        if (store.root / "report.html").exists():
            return []  # it is removed before jobs are queued, and written after they end
        raise RunError(
            f"squeue does not answer, so it is not known whether jobs are working in {store.root}. "
            "Run the command again when Slurm is back. If this machine is not on that cluster, "
            f"delete {QUEUE} there."
        )
    return jobs


def take_over(store: Store) -> None:
    """Refuse a folder that detached jobs work in. Cancel the jobs of a sweeper that died."""
    if not (jobs := live_jobs(store)):
        return
    cluster = (sent := Store(store.home).read(QUEUE)).get("cluster")
    if sent["detached"]:
        where = f"--clusters={cluster} " * bool(cluster)
        raise InputError(
            f"A detached sweep is working in {store.root}. Wait for it (nax-sweep status shows "
            f"how far it is), or stop it with: scancel {where}{' '.join(jobs)}"
        )
    scheduler.cancel(jobs, cluster)
