"""Hydra's task function: what a launcher runs in each job."""

import math
import os
from dataclasses import dataclass
from typing import Any

from omegaconf import DictConfig, OmegaConf

from nax_sweep.launch import watchdog
from nax_sweep.launch.worker import Pack, run_pack
from nax_sweep.store.folder import Store

CONCLUSION = "conclusion"  # the pack that selects and backtests after a detached sweep


@dataclass(frozen=True)
class Sweeper:
    """What the jobs of a sweeper other than ours need to know of it."""

    pid: int
    workers: int

    def save(self, store: Store) -> None:
        """Leave the record where the jobs find it."""
        store.write("jobs/sweeper.json", vars(self))


def run_job(config: DictConfig) -> float | None:
    """Run the pack that the config names, or else one trial, whose score is returned."""
    store = Store(config.out)
    if config.pack is None:
        return _run_trial(store, config)
    if config.pack == CONCLUSION:
        _conclude(store)
    else:
        run_pack(store.root, config.pack)
    return None


def _run_trial(store: Store, config: DictConfig) -> float:
    from hydra.core.hydra_config import HydraConfig

    from nax_sweep.config.overrides import flatten
    from nax_sweep.models.base import model_class
    from nax_sweep.store.plan import load_plan
    from nax_sweep.workflow.planning import task_for

    sweeper = Sweeper(**store.read("jobs/sweeper.json"))
    if os.getppid() == sweeper.pid:
        watchdog.follow_parent(sweeper.pid)
    plan = load_plan(store)
    own: Any = OmegaConf.to_container(config, resolve=True)
    name = HydraConfig.get().runtime.choices["model"]
    known = model_class(own["model"]["_target_"]).model_fields
    own["model"] = {
        key: value for key, value in own["model"].items() if key in (*known, "_target_")
    }
    own["model"]["name"] = name
    own["split"] = plan.config["split"] | {"window_years": own["split"]["window_years"]}
    task = task_for(own, plan.series, plan.split)
    flat = flatten(own) | {"model": task.name}
    store.write(f"jobs/asked/{task.id}.json", {key: flat.get(key) for key in plan.varied})
    Pack([task], plan.settings.device, sweeper.workers).train(store)
    result = store.result(task.id)
    return result.score(plan.settings.select.metric) if result else math.inf


def _conclude(store: Store) -> None:
    # Imported here, so that the many jobs that only train start sooner.
    from nax_sweep.launch.runners import Runner
    from nax_sweep.listener import Listener
    from nax_sweep.store.plan import load_plan
    from nax_sweep.workflow.conclusion import conclude
    from nax_sweep.workflow.context import working
    from nax_sweep.workflow.forecast import Given, forecast_in

    plan = load_plan(store)
    with store.locked(), working(plan, Runner(store, plan.settings), Listener()) as context:
        if conclude(context).complete and plan.settings.forecast.after_sweep:
            forecast_in(context, Given())
