"""How far a sweep is."""

from dataclasses import dataclass

from nax_sweep.launch import slurm
from nax_sweep.launch.worker import running_tasks
from nax_sweep.store.folder import Store
from nax_sweep.store.group import is_group, load_group
from nax_sweep.store.plan import load_plan, read_manifest
from nax_sweep.store.results import TaskResult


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
    jobs, trials, size = slurm.live_jobs(store), list[str](), 0
    if is_group(store):
        group = load_group(store)
        label = f"{len(group.series):,} series of {group.label}"
        manifests = (read_manifest(member.store(store)) for member in group.series)
        trials = list({trial for own in manifests if own for trial in own.trials})
    else:
        plan = load_plan(store)
        label, trials, size = plan.series.label, list(plan.trials), plan.size
    results = {trial: result for trial in trials if (result := store.result(trial))}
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
