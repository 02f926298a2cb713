"""What a job does. It needs only the `out` folder, and never talks to MLflow."""

import gc
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nax_sweep.files.archive import write_atomically
from nax_sweep.launch import watchdog
from nax_sweep.launch.devices import allowed_cores, limited_threads, place_worker
from nax_sweep.launch.heap import keep_freed_memory
from nax_sweep.launch.training import fail, is_preemption, train_here
from nax_sweep.messages.errors import InputError, RunError, cause, ignore_library_warnings
from nax_sweep.models.compiled import prepare_compiler
from nax_sweep.storage.folder import Store
from nax_sweep.storage.tasks import Task, fingerprint


@dataclass(frozen=True)
class Pack:
    """The tasks that one job trains together, and how the job shares its machine."""

    tasks: list[Task]
    device: str
    workers: int  # on the same machine
    heartbeat: bool = False  # whether the job ends when the sweeper falls silent

    @property
    def name(self) -> str:
        """The name by which a job finds the pack."""
        return "pack-" + fingerprint([task.id for task in self.tasks])

    def save(self, store: Store) -> str:
        """Leave the pack in `out`, and return its name."""
        tasks = [task.to_json() for task in self.tasks]
        store.write(f"jobs/packs/{self.name}.json", vars(self) | {"tasks": tasks})
        return self.name

    def train(self, store: Store) -> None:
        """Train the tasks in this process, and store their results."""
        threads = max(allowed_cores() // self.workers, 1)
        try:
            place_worker(self.device, threads, store.jobs)
        except InputError as error:
            for task in self.tasks:
                fail(store, task, error)
            return
        marker = f"jobs/running/{self.name}.json"
        store.write(marker, [task.id for task in self.tasks])
        # Threaded BLAS sums in another order, and a result must not depend on the workers' number.
        with limited_threads(blas=1, openmp=threads):
            train_here(store, self.tasks)
        (store.root / marker).unlink(missing_ok=True)
        gc.collect()  # traced graphs are cycles, and would pile up from pack to pack


def begin_worker(parent: int) -> None:
    """Set up a process that works for a command on the same machine."""
    watchdog.follow_parent(parent)
    ignore_library_warnings()
    prepare_process()


def prepare_process() -> None:
    """Set up a process that is ours alone."""
    gc.set_threshold(50_000)
    keep_freed_memory()
    prepare_compiler()


def enter_job() -> None:
    """Set up the process, if it is a Slurm job and so ours alone."""
    if "SUBMITIT_EXECUTOR" in os.environ:
        prepare_process()
        sys.path.append(os.getcwd())  # for a user's own model, but behind all libraries


def run_its_pack(config: Any) -> None:
    """Hydra's task function: run the pack that a job's config names."""
    enter_job()
    run_pack(Store(config.out).root, config.pack)


def run_pack(out: Path, name: str) -> None:
    """Train the pack, or take the steps, that were left in `out` under a name."""
    store = Store(out)
    if (steps := store.jobs / "packs" / f"{name}.steps").exists():
        _take_steps(store, steps)
        return
    content = store.read(f"jobs/packs/{name}.json")
    if content is None:
        return  # a later command has taken over
    pack = Pack(**content | {"tasks": [Task.from_json(task) for task in content["tasks"]]})
    if pack.heartbeat:
        watchdog.follow_heartbeat(store.jobs / "heartbeat")
    pack.train(store)


def leave_steps(store: Store, calls: Sequence[Callable[[], object]], heartbeat: bool) -> str:
    """Leave calls for a job on another machine. Only the same command ever reads them."""
    name = f"steps-{uuid.uuid4().hex}"
    write_atomically(store.jobs / "packs" / f"{name}.steps", pickle.dumps((calls, heartbeat)))
    return name


def _take_steps(store: Store, steps: Path) -> None:
    calls, heartbeat = pickle.loads(steps.read_bytes())
    if heartbeat:
        watchdog.follow_heartbeat(store.jobs / "heartbeat")
    found: list[object] | Exception
    try:
        found = [call() for call in calls]
    except Exception as error:
        if is_preemption(error):
            raise
        found = error if isinstance(error, OSError) else RunError("{}", cause(error))
    write_atomically(steps.with_suffix(".done"), pickle.dumps(found))


def are_taken(store: Store, name: str) -> bool:
    """Whether the job of the calls that were left under a name has come to its end."""
    return (store.jobs / "packs" / f"{name}.done").exists()


def results_of(store: Store, name: str) -> list[Any]:
    """Return what those calls gave, or raise what stopped them. Their files are then removed."""
    found = pickle.loads((store.jobs / "packs" / f"{name}.done").read_bytes())
    store.remove(f"jobs/packs/{name}.done", f"jobs/packs/{name}.steps")
    if isinstance(found, Exception):
        raise found
    return list(found)


def running_tasks(store: Store) -> set[str]:
    """Return the ids in the packs that jobs have begun and not ended."""
    markers = (store.jobs / "running").glob("*.json")
    return {task for marker in markers for task in store.read(f"jobs/running/{marker.name}", [])}
