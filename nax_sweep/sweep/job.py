"""What a launcher runs. A job needs only the `out` folder, and never talks to MLflow."""

import gc
import math
import os
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from threadpoolctl import threadpool_limits

from nax_sweep.errors import InputError
from nax_sweep.sweep import watchdog
from nax_sweep.sweep.devices import allowed_cores, place_worker
from nax_sweep.sweep.store import Store
from nax_sweep.sweep.tasks import Task
from nax_sweep.sweep.training import fail, train_pack

CONCLUSION = "conclusion"  # the pack that selects and backtests after a detached sweep


def run_job(config: DictConfig) -> float | None:
    """Hydra's task function: a pack, or one trial of another sweeper, whose score is returned."""
    store = Store(config.out)
    if config.pack == CONCLUSION:
        from nax_sweep.sweep.commands import conclude_detached

        conclude_detached(store)
    elif config.pack is not None:
        run_pack(store.root, config.pack)
    else:
        return _run_trial(store, config)
    return None


def run_pack(out: Path, name: str) -> None:
    store = Store(out)
    pack = store.read(f"jobs/packs/{name}.json")
    if pack is None:
        return  # a later command has taken over
    if pack["heartbeat"]:
        watchdog.follow_heartbeat(store.jobs / "heartbeat")
    tasks = [Task.from_json(task) for task in pack["tasks"]]
    _train(store, name, tasks, pack["device"], pack["workers"])


def _run_trial(store: Store, config: DictConfig) -> float:
    from hydra.core.hydra_config import HydraConfig

    from nax_sweep.sweep.overrides import flatten
    from nax_sweep.sweep.plan import load_plan, task_for

    sweeper = store.read("jobs/sweeper.json")
    if os.getppid() == sweeper["pid"]:
        watchdog.follow_parent(sweeper["pid"])
    plan, own = load_plan(store), dict[str, Any](OmegaConf.to_container(config, resolve=True))  # type: ignore[arg-type]
    own["model"]["name"] = HydraConfig.get().runtime.choices["model"]
    own["split"] = plan.config["split"] | {"window_years": own["split"]["window_years"]}
    task = task_for(own, plan.series, plan.split)
    flat = flatten(own) | {"model": task.name}
    store.write(f"jobs/asked/{task.id}.json", {key: flat.get(key) for key in plan.varied})
    _train(store, task.id, [task], plan.settings.device, sweeper["workers"])
    scores = (store.record(task.id) or {}).get("scores", {})
    return float(scores.get(plan.settings.select.metric, math.inf))


def _train(store: Store, name: str, tasks: list[Task], device: str, workers: int) -> None:
    threads = max(allowed_cores() // workers, 1)
    try:
        place_worker(device, threads, store.jobs)
    except InputError as error:
        for task in tasks:
            fail(store, task, error)
        return
    marker = f"jobs/running/{name}.json"
    store.write(marker, [task.id for task in tasks])
    # Threaded BLAS sums in another order, and a result must not depend on the number of workers.
    with threadpool_limits({"blas": 1, "openmp": threads}):
        train_pack(store, tasks)
    (store.root / marker).unlink(missing_ok=True)
    gc.collect()  # traced graphs are cycles, and would pile up from pack to pack
