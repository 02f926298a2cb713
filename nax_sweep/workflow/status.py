"""How far a sweep is."""

from dataclasses import dataclass

from nax_sweep.launch import slurm
from nax_sweep.launch.worker import running_tasks
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import read_manifest
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.roster import load_roster


@dataclass(frozen=True)
class Status:
    """A sweep's trials, counted."""

    data: str
    total: int
    done: int
    diverged: int  # of those done
    running: int
    failed: list[TaskResult]
    jobs: list[str]  # Slurm's, queued or running
    active: bool  # whether a command or a job is at work
    reported: bool

    @property
    def left(self) -> int:
        """The trials that have not begun."""
        return self.total - self.done - self.running - len(self.failed)


def status(store: Store) -> Status:
    """Count the trials of the sweep in a folder, without disturbing a command that works there."""
    jobs, roster = slurm.live_jobs(store), load_roster(store)
    manifests, found = [], dict[str, TaskResult | None]()
    for entry in roster.series:
        if (manifest := read_manifest(entry.store)) is not None:
            manifests.append(manifest)
            found |= {trial: entry.store.result(trial) for trial in manifest.trials}
    trials = list(found)
    size = sum(manifest.search["wanted"] for manifest in manifests if manifest.search)
    label = f"{len(manifests):,} series of {roster.label}" if roster.parts else roster.label
    results = {trial: result for trial, result in found.items() if result}
    failed = [result for result in results.values() if result.status == "failed"]
    active = bool(jobs) or store.is_locked()
    unfinished = set(trials) - results.keys()
    return Status(
        data=label,
        total=max(size, len(trials)),
        done=len(results) - len(failed),
        diverged=sum(result.status == "diverged" for result in results.values()),
        running=len(running_tasks(store) & unfinished) if active else 0,
        failed=failed,
        jobs=jobs,
        active=active,
        reported=(store.root / "report.html").exists(),
    )
