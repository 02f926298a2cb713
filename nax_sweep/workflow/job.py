"""Hydra's task function: what a launcher runs in each job."""

import os
from typing import TYPE_CHECKING

from omegaconf import DictConfig

from nax_sweep.launch.worker import enter_job, run_its_pack
from nax_sweep.storage.folder import Store

if TYPE_CHECKING:
    from nax_sweep.config.grid import Grid

CONCLUSION = "conclusion"  # the job that searches, selects and backtests in a detached sweep
SEARCH = "jobs/packs/search.json"  # the next sweep clears that folder
STORAGE = "NAX_SWEEP_STORAGE"


def run_job(config: DictConfig) -> None:
    """Run the pack that the config names, or conclude a detached sweep."""
    if config.pack == CONCLUSION:
        enter_job()
        _conclude(Store(config.out))
    else:
        run_its_pack(config)


def leave_search(store: Store, grid: "Grid") -> None:
    """Leave the command's grid for the job of a detached search, without any password."""
    secret = ("tracking.uri=", "hydra.sweeper.storage=")
    arguments = [line for line in grid.arguments if not line.lstrip("+").startswith(secret)]
    if storage := grid.hydra_config.hydra.sweeper.storage:
        os.environ[STORAGE] = storage
        arguments.append(f"hydra.sweeper.storage=${{oc.env:{STORAGE}}}")
    store.write(SEARCH, {"arguments": arguments, "config_dir": grid.composer.config_dir})


def _conclude(store: Store) -> None:
    # Imported here, so that the many jobs that only train start sooner.
    from nax_sweep.config.composer import Composer, create_hydra
    from nax_sweep.config.grid import Grid
    from nax_sweep.launch.runners import Runner
    from nax_sweep.messages.listener import Listener
    from nax_sweep.storage.roster import load_roster
    from nax_sweep.workflow.context import Command, working
    from nax_sweep.workflow.forecast import finish
    from nax_sweep.workflow.search import Growing, search_with_optuna

    # The command that queued this job may still hold the folder.
    with store.locked(patience=120):
        roster, search = load_roster(store), store.read(SEARCH, {})
        composer = Composer(create_hydra(search.get("config_dir")).config_loader)
        runner = Runner(store, roster.settings)
        with working(roster, Command(composer), runner, Listener()) as context:
            if search:
                context.logbook.open()
                grid = Grid(composer, search["arguments"])
                search_with_optuna(grid, Growing.of(context, grid))
            list(finish(context))
