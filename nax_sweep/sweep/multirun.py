"""The sweep command: plan, train what is missing, then conclude."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, InstantiationException
from hydra.types import HydraContext

from nax_sweep.errors import InputError
from nax_sweep.sweep import slurm
from nax_sweep.sweep.commands import finish
from nax_sweep.sweep.composer import Composer, hydra_refusal
from nax_sweep.sweep.console import say
from nax_sweep.sweep.grid import Grid
from nax_sweep.sweep.job import CONCLUSION, run_job
from nax_sweep.sweep.overrides import quoted
from nax_sweep.sweep.plan import Plan, make_plan
from nax_sweep.sweep.runners import LauncherRunner, Runner
from nax_sweep.sweep.session import Session
from nax_sweep.sweep.store import Store
from nax_sweep.sweep.tasks import Task

PACK_SWEEPER = "hydra_plugins.nax_sweeper.sweeper.PackSweeper"


def run(composer: Composer, arguments: list[str], multirun: bool) -> int:
    """Run one trial, or a sweep under the configured sweeper."""
    grid = Grid(composer, arguments)
    config = grid.hydra_config
    if not multirun and config.hydra.runtime.choices.get("grid") is None:
        if grid.axes:
            raise InputError(f"{grid.axes[0].input_line} has several values. Add -m to sweep them.")
        return _run_one(grid)
    callbacks = Callbacks(config)
    context = HydraContext(config_loader=composer.loader, callbacks=callbacks)

    def create_sweeper() -> Any:
        try:
            return Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=run_job, config=config
            )
        except (HydraException, InstantiationException) as error:
            raise hydra_refusal(error) from None

    callbacks.on_multirun_start(config=config, config_name="config")
    if config.hydra.sweeper._target_ == PACK_SWEEPER:
        status: int = create_sweeper().sweep(arguments)
    else:
        status = _sweep_jobs(grid, create_sweeper)
    callbacks.on_multirun_end(config=config, config_name="config")
    return status


def _run_one(grid: Grid) -> int:
    plan, tasks, _ = make_plan(grid, grid.points(), "trial")
    runner = Runner(_store_for(grid, plan), plan.settings)
    if _introduce(plan, tasks, runner):
        return 0
    with _opened(plan, runner) as session:
        session.train(list(tasks.values()))
        return session.show_trials()


def sweep_packs(
    config_loader: Any, create_launcher: Callable[[], Any], arguments: list[str]
) -> int:
    """The work of the pack sweeper."""
    grid = Grid(Composer(config_loader), arguments)
    grid.require_size()
    plan, tasks, skipped = make_plan(grid, grid.points(), "sweep")
    # A job composes the config again, and needs the groups that Hydra's own overrides rest on.
    choices = [
        line
        for line in grid.composer.choices(arguments)
        if not line.lstrip("+~").startswith("hydra")
    ]
    queued = grid.hydra_config.hydra.launcher._target_.endswith(".SlurmLauncher")
    kind = slurm.SlurmRunner if queued else LauncherRunner
    runner = kind(_store_for(grid, plan), plan.settings, create_launcher(), choices)
    if _introduce(plan, tasks, runner, skipped):
        return 0
    with _opened(plan, runner) as session:
        if session.repeat_summary():
            return finish(session, concluded=True)
        if isinstance(runner, slurm.SlurmRunner) and plan.settings.detach:
            os.environ["MLFLOW_TRACKING_URI"] = plan.address.uri
            session.check_tracking()
            packs = runner.packs(runner.missing(list(tasks.values())))
            jobs = runner.detach(runner.write_packs(packs), CONCLUSION)
            say(f"Queued Slurm job(s) {', '.join(jobs)}. The last selects, backtests and reports.")
            say(f"You can log out. Follow it with: nax-sweep status out={session.out}")
            return 0
        session.train(list(tasks.values()))
        return finish(session)


def _sweep_jobs(grid: Grid, create_sweeper: Callable[[], Any]) -> int:
    """Under another sweeper each trial is a job, and tells the store that it was asked for."""
    conf = grid.hydra_config.hydra
    total = conf.sweeper.get("n_trials")
    if total is None:
        grid.require_size()
    plan, tasks, _ = make_plan(grid, grid.axis_by_axis() if total else grid.points(), "sweep")
    runner = Runner(_store_for(grid, plan), plan.settings.model_copy(update={"pack_size": 1}))
    if _introduce(plan, {} if total else tasks, runner):
        return 0
    store = runner.store
    own = [line for line in grid.arguments if not line.lstrip("+").startswith(("hydra", "out="))]
    own = [line for line in own if not line.lstrip("+").startswith("tracking.")]
    own += [f"out={quoted(str(store.root))}", "tracking.uri=null"]
    with _opened(plan, runner) as session:
        workers = conf.launcher.get("n_jobs", 1)
        if workers < 0:
            workers = conf.launcher.n_jobs = runner.workers
        store.write("jobs/sweeper.json", {"pid": os.getpid(), "workers": workers})
        runner.missing(list(tasks.values()))
        sweeper = create_sweeper()

        def asked() -> list[str]:
            return sorted(path.stem for path in (store.jobs / "asked").glob("*.json"))

        try:
            with session.following(asked, total or len(tasks)):
                logging.disable(logging.INFO)
                sweeper.sweep(arguments=own)
        except HydraException as error:
            raise hydra_refusal(error) from None
        finally:
            if total:
                trials = {task: store.read(f"jobs/asked/{task}.json") for task in asked()}
                session.plan = replace(session.plan, trials=trials)
                session.plan.save(store)
        return finish(session)


def _store_for(grid: Grid, plan: Plan) -> Store:
    store = Store(str(grid.first().get("out") or f"outputs/{plan.name}"))
    # Launchers pickle and save this config, so it must hold no password.
    grid.hydra_config.out, grid.hydra_config.tracking.uri = str(store.root), None
    return store


def _introduce(
    plan: Plan, tasks: dict[str, Task], runner: Runner, skipped: list[str] | None = None
) -> bool:
    """Say what will be done. Return whether that is all that was asked."""
    say(f"Data: {plan.series.label}, in {plan.series.unit}")
    say(*(f"  {note}" for note in plan.series.notes), f"Split: {plan.split}")
    if skipped:
        say(f"Skipped the trials that this data does not allow, such as: {skipped[0]}")
    if not plan.settings.dry_run:
        runner.check()
    if tasks:
        left = [task for task in tasks.values() if not runner.store.is_done(task.id)]
        packs = len(runner.packs(left))
        work = f", {len(left):,} to train in {packs:,} pack(s), as {packs:,} job(s)" if left else ""
        say(f"Sweep: {len(tasks):,} trial(s), {len(tasks) - len(left):,} done before{work}")
    if plan.settings.dry_run:
        say(f"This was a dry run: nothing was trained, or written to {runner.store.root}.")
    return plan.settings.dry_run


@contextmanager
def _opened(plan: Plan, runner: Runner) -> Iterator[Session]:
    store = runner.store
    with store.locked():
        slurm.take_over(store)
        if (earlier := store.manifest()) is not None:
            plan = replace(plan, token=earlier["token"])
        store.clear_scratch()
        store.save_series(plan.series)
        plan.save(store)
        with Session(plan, runner) as session:
            yield session
