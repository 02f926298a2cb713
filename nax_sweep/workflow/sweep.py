"""A sweep: plan, train what is missing, then conclude."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, InstantiationException
from hydra.types import HydraContext

from nax_sweep.config.composer import hydra_refusal
from nax_sweep.config.grid import Grid
from nax_sweep.config.overrides import quoted
from nax_sweep.data.checks import warnings_about
from nax_sweep.data.series import Series
from nax_sweep.launch.runners import LauncherRunner, Runner
from nax_sweep.launch.slurm import SlurmRunner
from nax_sweep.listener import Listener
from nax_sweep.store.folder import Store
from nax_sweep.store.tasks import Task
from nax_sweep.workflow.conclusion import Conclusion, conclude, conclude_trial, recall
from nax_sweep.workflow.context import Context, begun
from nax_sweep.workflow.job import CONCLUSION, Sweeper, run_job
from nax_sweep.workflow.outputs import clear_conclusion
from nax_sweep.workflow.planning import Planned, make_plan
from nax_sweep.workflow.receipt import drop_receipt

PACK_SWEEPER = "hydra_plugins.nax_sweeper.sweeper.PackSweeper"


@dataclass(frozen=True)
class Pending:
    """A sweep that has no results yet: it is queued on Slurm, or was only a dry run."""

    store: Store
    jobs: list[str]  # Slurm's; none after a dry run


def sweep(grid: Grid, listener: Listener, series: Series | None = None) -> Conclusion | Pending:
    """Train a grid's trials under the configured sweeper, then select, backtest and report.

    The trials run on `series`, or else on the one that the `data` settings name.
    """
    config = grid.hydra_config
    packed = config.hydra.sweeper._target_ == PACK_SWEEPER
    searching = not packed and config.hydra.sweeper.get("n_trials") is not None
    if not searching:
        grid.require_size()
    planned = make_plan(grid, grid.axis_by_axis() if searching else grid.points(), "sweep", series)
    # Launchers pickle and save this config, so it must hold no password.
    config.out, config.tracking.uri = str(planned.store.root), None

    callbacks = Callbacks(config)
    callbacks.on_multirun_start(config=config, config_name="config")
    hydra = HydraContext(config_loader=grid.composer.loader, callbacks=callbacks)
    run = _sweep_in_packs if packed else _sweep_in_jobs
    result = run(grid, planned, hydra, listener)
    callbacks.on_multirun_end(config=config, config_name="config")
    return result


def single_trial(grid: Grid, listener: Listener) -> Conclusion | Pending:
    """Train the one point of a grid that has no axes, in this process."""
    planned = make_plan(grid, grid.points(), "trial")
    runner = Runner(planned.store, planned.plan.settings)
    _introduce(planned, planned.tasks, runner, listener)
    if planned.plan.settings.dry_run:
        return Pending(planned.store, [])
    with begun(planned.plan, runner, listener) as context:
        _train(context, planned.tasks)
        return conclude_trial(context)


def _sweep_in_packs(
    grid: Grid, planned: Planned, hydra: HydraContext, listener: Listener
) -> Conclusion | Pending:
    settings = planned.plan.settings
    # A job composes the config again, and needs the groups that Hydra's own overrides rest on.
    choices = grid.composer.choices(grid.arguments)
    groups = [line for line in choices if not line.lstrip("+~").startswith("hydra")]
    on_slurm = grid.hydra_config.hydra.launcher._target_.endswith(".SlurmLauncher")
    kind = SlurmRunner if on_slurm else LauncherRunner
    with _hydra_errors():
        runner = kind(planned.store, settings, _create_sweeper(grid, hydra), groups)
    _introduce(planned, planned.tasks, runner, listener)
    if settings.dry_run:
        return Pending(planned.store, [])
    with begun(planned.plan, runner, listener) as context:
        if (earlier := recall(context)) is not None:
            return earlier
        if isinstance(runner, SlurmRunner) and settings.detach:
            # The concluding job inherits the environment, and so gets any password.
            os.environ["MLFLOW_TRACKING_URI"] = planned.plan.address.uri
            context.logbook.check()
            names = runner.write_packs(runner.packs(runner.missing(planned.tasks)))
            return Pending(planned.store, runner.detach(names, CONCLUSION))
        _train(context, planned.tasks)
        return conclude(context)


def _sweep_in_jobs(
    grid: Grid, planned: Planned, hydra: HydraContext, listener: Listener
) -> Conclusion | Pending:
    """Under another sweeper each trial is a job, and tells the store that it was asked for."""
    plan, store, launcher = planned.plan, planned.store, grid.hydra_config.hydra.launcher
    searched = grid.hydra_config.hydra.sweeper.get("n_trials")
    runner = Runner(store, plan.settings.model_copy(update={"pack_size": 1}))
    _introduce(planned, [] if searched else planned.tasks, runner, listener)
    if plan.settings.dry_run:
        return Pending(store, [])
    arguments = _job_arguments(grid, store)
    grid.hydra_config.hydra.sweeper.params = None  # they are among the arguments now
    if launcher.get("n_jobs", 1) < 0:
        launcher.n_jobs = runner.workers

    def asked() -> list[str]:
        return sorted(path.stem for path in (store.jobs / "asked").glob("*.json"))

    with begun(plan, runner, listener) as context:
        Sweeper(os.getpid(), launcher.get("n_jobs", 1)).save(store)
        runner.missing(planned.tasks)
        with _hydra_errors():
            sweeper = _create_sweeper(grid, hydra)
        _start_afresh(context)
        total, metric = searched or len(planned.tasks), plan.settings.select.metric
        progress = context.trainer.following(
            asked, total, "Trials", metric, context.logbook.log_trial
        )
        try:
            with progress, _hydra_errors(), _without_info_logs():
                sweeper.sweep(arguments=arguments)
        finally:
            if searched:
                trials = {task: store.read(f"jobs/asked/{task}.json") for task in asked()}
                context = replace(context, plan=replace(context.plan, trials=trials))
                context.plan.save(store)
        return conclude(context)


def _job_arguments(grid: Grid, store: Store) -> list[str]:
    """The grid's axes and the command's overrides, for a sweeper that expands them itself."""
    params = grid.hydra_config.hydra.sweeper.get("params") or {}
    lines = [f"{key}={value}" for key, value in params.items() if key in grid.keys]
    ours = ("hydra", "out=", "tracking.")
    lines += [line for line in grid.arguments if not line.lstrip("+").startswith(ours)]
    latest = {line.partition("=")[0].lstrip("+"): line for line in lines}
    # Hydra would refuse a setting that one of several swept models lacks. The job drops it.
    forced = [f"++{line}" if line.startswith("model.") else line for line in latest.values()]
    return [*forced, f"out={quoted(str(store.root))}", "tracking.uri=null"]


def _introduce(planned: Planned, tasks: list[Task], runner: Runner, listener: Listener) -> None:
    """Say what will be done, and refuse a runner that could not do it."""
    plan = planned.plan
    listener.note(f"Data: {plan.series.label}, in {plan.series.unit}")
    for line in plan.series.notes:
        listener.note(f"  {line}")
    listener.note(f"Split: {plan.split}")
    if planned.skipped:
        example = planned.skipped[0]
        listener.note(f"Skipped the trials that this data does not allow, such as: {example}")
    for warning in warnings_about(plan.series):
        listener.warn(warning)
    if not plan.settings.dry_run:
        runner.check()
    if tasks:
        left = [task for task in tasks if not planned.store.is_done(task.id)]
        line = f"Sweep: {len(tasks):,} trial(s), {len(tasks) - len(left):,} done before"
        if left:
            packs = len(runner.packs(left))
            line += f", {len(left):,} to train in {packs:,} pack(s), as {packs:,} job(s)"
        listener.note(line)


def _train(context: Context, trials: list[Task]) -> None:
    _start_afresh(context)
    metric = context.plan.settings.select.metric
    context.trainer.train(trials, "Trials", metric, context.logbook.log_trial)


def _start_afresh(context: Context) -> None:
    context.logbook.open(strict=True)
    drop_receipt(context.store)
    clear_conclusion(context.store)


def _create_sweeper(grid: Grid, hydra: HydraContext) -> Any:
    return Plugins.instance().instantiate_sweeper(
        hydra_context=hydra, task_function=run_job, config=grid.hydra_config
    )


@contextmanager
def _hydra_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, InstantiationException) as error:
        raise hydra_refusal(error) from None


@contextmanager
def _without_info_logs() -> Iterator[None]:
    # Optuna would log each trial across the progress bar.
    before = logging.root.manager.disable
    logging.disable(max(before, logging.INFO))
    try:
        yield
    finally:
        logging.disable(before)
