"""A sweep: plan, train what is missing, then conclude."""

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, InstantiationException
from hydra.types import HydraContext

from nax_sweep.config import Settings, sweepers
from nax_sweep.config.composer import hydra_refusal
from nax_sweep.config.grid import Grid
from nax_sweep.data.checks import warnings_about
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.series import Series
from nax_sweep.errors import InputError
from nax_sweep.launch import slurm
from nax_sweep.launch.runners import LauncherRunner, Runner
from nax_sweep.launch.slurm import SlurmRunner
from nax_sweep.listener import Listener
from nax_sweep.plural import counted
from nax_sweep.store.folder import Store
from nax_sweep.store.tasks import Task
from nax_sweep.tracking.address import Address
from nax_sweep.tracking.probe import require_reachable
from nax_sweep.workflow.conclusion import Conclusion, conclude, conclude_trial, recall
from nax_sweep.workflow.context import Context, begun
from nax_sweep.workflow.job import CONCLUSION, leave_search, run_job
from nax_sweep.workflow.many.conclusion import GroupConclusion, conclude_group
from nax_sweep.workflow.many.planning import PlannedGroup, new_group, plan_members, settled_in
from nax_sweep.workflow.many.shared import group_at_work
from nax_sweep.workflow.outputs import clear_conclusion
from nax_sweep.workflow.planning import Planned, Reading, make_plan, read_for
from nax_sweep.workflow.receipt import drop_receipt
from nax_sweep.workflow.search import planned_search, search_with_optuna, search_with_sweeper


@dataclass(frozen=True)
class Pending:
    """A sweep that has no results yet: it is queued on Slurm, or was only a dry run."""

    store: Store
    jobs: list[str]  # Slurm's; none after a dry run


Result: TypeAlias = Conclusion | GroupConclusion | Pending


def sweep(grid: Grid, listener: Listener, given: Series | SeriesSet | None = None) -> Result:
    """Train a grid's trials under the configured sweeper, then select, backtest and report.

    The trials run on the `given` series, or else on those that the `data` settings name.
    """
    if (kind := sweepers.chooser(grid.hydra_config)) == "grid":
        grid.require_size()
    if isinstance(data := read_for(grid, given), Reading):
        return _sweep_group(grid, data, listener)
    if kind == "grid":
        planned = make_plan(grid, grid.points(), "sweep", data)
    else:
        planned = planned_search(grid, make_plan(grid, grid.axis_by_axis(), "sweep", data))
    with _launching(grid, planned.store, planned.plan.settings) as (runner, hydra):
        return _sweep(grid, planned, runner, hydra, listener)


def single_trial(grid: Grid, listener: Listener) -> Result:
    """Train the one point of a grid that has no axes, in this process. Many series are swept."""
    if isinstance(data := read_for(grid), Reading):
        return _sweep_group(grid, data, listener)
    planned = make_plan(grid, grid.points(), "trial", data)
    runner = Runner(planned.store, planned.plan.settings)
    _introduce(planned, runner, listener)
    if planned.plan.settings.dry_run:
        return Pending(planned.store, [])
    with begun(planned.plan, runner, listener) as context:
        _start_afresh(context)
        _train(context, planned.tasks)
        return conclude_trial(context)


@contextmanager
def _launching(
    grid: Grid, store: Store, settings: Settings
) -> Iterator[tuple[Runner, HydraContext]]:
    """Yield the runner of the configured launcher, between Hydra's callbacks."""
    config = sweepers.for_packs(grid.hydra_config, str(store.root))
    callbacks = Callbacks(config)
    callbacks.on_multirun_start(config=config, config_name="config")
    hydra = HydraContext(config_loader=grid.composer.loader, callbacks=callbacks)
    # A job composes the config again, and needs the groups that Hydra's own overrides rest on.
    choices = grid.composer.choices(grid.arguments)
    groups = [line for line in choices if not line.lstrip("+~").startswith("hydra")]
    on_slurm = config.hydra.launcher._target_.endswith(".SlurmLauncher")
    with _hydra_errors():
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=hydra, task_function=run_job, config=config
        )
        runner = (SlurmRunner if on_slurm else LauncherRunner)(store, settings, sweeper, groups)
    yield runner, hydra
    callbacks.on_multirun_end(config=config, config_name="config")


def _sweep_group(grid: Grid, reading: Reading, listener: Listener) -> GroupConclusion | Pending:
    if sweepers.chooser(grid.hydra_config) != "grid":
        raise InputError(
            "A search follows the scores of one series. Sweep a grid over these, or search one "
            "with data.only."
        )
    group, store = new_group(grid, reading)
    with _launching(grid, store, group.settings) as (runner, _):
        if group.settings.dry_run:
            _introduce_group(plan_members(grid, group, reading.items, None), runner, listener)
            return Pending(store, [])
        _check(runner, group.address)
        with store.locked():
            slurm.take_over(store)
            planned = plan_members(grid, group, reading.items, store)
            _introduce_group(planned, runner, listener)
            with group_at_work(settled_in(planned.group, store), runner, listener) as shared:
                if isinstance(runner, SlurmRunner) and group.settings.detach:
                    return _detach(group.address, runner, planned.tasks)
                shared.logbook.open()
                shared.trainer.train(planned.tasks, "Trials")
                return conclude_group(shared)


def _sweep(
    grid: Grid, planned: Planned, runner: Runner, hydra: HydraContext, listener: Listener
) -> Conclusion | Pending:
    settings, kind = planned.plan.settings, sweepers.chooser(grid.hydra_config)
    if settings.detach and kind == "other":
        raise InputError(
            "detach=true works with a grid and with Optuna. Run this sweeper under nohup instead."
        )
    _introduce(planned, runner, listener)
    if settings.dry_run:
        return Pending(planned.store, [])
    with begun(planned.plan, runner, listener) as context:
        if kind == "grid" and (earlier := recall(context)) is not None:
            return earlier
        if isinstance(runner, SlurmRunner) and settings.detach:
            if kind == "optuna":
                leave_search(context.store, grid)
            return _detach(context.plan.address, runner, planned.tasks)
        runner.expect([task for task in planned.tasks if not runner.store.is_done(task.id)])
        importlib.import_module("nax_sweep.report.page")  # slow, so done while the workers start
        _start_afresh(context)
        if kind == "grid":
            _train(context, planned.tasks)
        elif kind == "optuna":
            context = search_with_optuna(context, grid)
        else:
            with _hydra_errors():
                context = search_with_sweeper(context, grid, hydra)
        return conclude(context)


def _detach(address: Address, runner: SlurmRunner, trials: list[Task]) -> Pending:
    drop_receipt(runner.store)
    clear_conclusion(runner.store)
    # The concluding job inherits the environment, and so gets any password.
    os.environ["MLFLOW_TRACKING_URI"] = address.uri
    return Pending(runner.store, runner.detach(runner.missing(trials), CONCLUSION))


def _introduce_group(planned: PlannedGroup, runner: Runner, listener: Listener) -> None:
    group, example = planned.group, planned.example
    totals = f" and {counted(len(group.totals), 'total')}" if group.totals else ""
    listener.note(f"Data: {group.label}, {len(group.series):,} series{totals}")
    listener.note(f"  The first, {example.series.label}, is in {example.series.unit}.")
    for line in example.series.understood:
        if line.startswith(("Series:", "Load:", "Temperature:", "Holidays:")):
            listener.note(f"  {line}")
    listener.note(f"  Its split: {example.split}")
    _count_trials(planned.tasks, runner, listener)


def _introduce(planned: Planned, runner: Runner, listener: Listener) -> None:
    """Say what will be done, and refuse a runner that could not do it."""
    plan, tasks = planned.plan, planned.tasks
    listener.note(f"Data: {plan.series.label}, in {plan.series.unit}")
    for line in plan.series.understood:
        listener.note(f"  {line}")
    listener.note(f"Split: {plan.split}")
    if planned.skipped:
        example = planned.skipped[0]
        listener.note(f"Skipped the trials that this data does not allow, such as: {example}")
    for warning in warnings_about(plan.series):
        listener.warn(warning)
    if not plan.settings.dry_run:
        _check(runner, plan.address)
    if plan.search is not None and plan.search.wanted:
        listener.note(f"Search: {counted(plan.search.wanted, 'trial')}")
    _count_trials(tasks, runner, listener)


def _check(runner: Runner, address: Address) -> None:
    """Refuse a launcher or a tracking store that cannot work, before anything is written."""
    runner.check()
    if runner.settings.tracking.enabled:
        require_reachable(address)


def _count_trials(tasks: list[Task], runner: Runner, listener: Listener) -> None:
    if tasks:
        left = [task for task in tasks if not runner.store.is_done(task.id)]
        line = f"Sweep: {counted(len(tasks), 'trial')}, {len(tasks) - len(left):,} done before"
        if left:
            packs = len(runner.packs(left))
            line += (
                f", {len(left):,} to train in {counted(packs, 'pack')}, as {counted(packs, 'job')}"
            )
        listener.note(line)


def _train(context: Context, trials: list[Task]) -> None:
    metric = context.plan.settings.select.metric
    context.trainer.train(trials, "Trials", metric, context.logbook.log_trial)


def _start_afresh(context: Context) -> None:
    context.logbook.open()
    drop_receipt(context.store)
    clear_conclusion(context.store)


@contextmanager
def _hydra_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, InstantiationException) as error:
        raise hydra_refusal(error) from None
