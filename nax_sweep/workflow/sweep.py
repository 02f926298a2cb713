"""A sweep: plan, train what is missing, conclude, and forecast if that was asked for."""

import importlib
import os
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, InstantiationException
from hydra.types import HydraContext

from nax_sweep.config import sweepers
from nax_sweep.config.composer import hydra_refusal
from nax_sweep.config.grid import Grid
from nax_sweep.config.settings import Settings
from nax_sweep.data.checks import warnings_about
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.series import Series
from nax_sweep.launch import slurm
from nax_sweep.launch.runners import LauncherRunner, Runner
from nax_sweep.launch.slurm import SlurmRunner
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import of_kind
from nax_sweep.messages.listener import Listener
from nax_sweep.messages.plural import counted
from nax_sweep.results.conclusion import Conclusion, Pending
from nax_sweep.storage.draft import Draft
from nax_sweep.storage.folder import Store
from nax_sweep.storage.roster import holds_sweep, load_roster
from nax_sweep.storage.tasks import Task
from nax_sweep.tracking.probe import require_reachable
from nax_sweep.workflow.conclusion import conclude_trial
from nax_sweep.workflow.context import Command, Context, working
from nax_sweep.workflow.forecast import finish
from nax_sweep.workflow.job import CONCLUSION, leave_search, run_job
from nax_sweep.workflow.outlook import Outlooks
from nax_sweep.workflow.planning import Planned, plan_sweep
from nax_sweep.workflow.search import search_with_optuna, search_with_sweeper
from nax_sweep.workflow.steps import tell
from nax_sweep.workflow.training import train

Result: TypeAlias = Conclusion | Outlooks | Pending
BRIEF_NOTES = ("series", "load", "temperature", "holidays", "zeros")
LEFT_OUT = "It is no longer in the sweep or its tables. Its folder in parts keeps its forecasts."


def sweep(
    grid: Grid, listener: Listener, given: Series | SeriesSet | None = None, multirun: bool = True
) -> Generator[Result, None, None]:
    """Run a grid on the `given` series, or on those that `data` names. Yield each stage's result.

    Without `multirun`, a lone series' one trial is trained in this process, and not backtested.
    """
    if (kind := sweepers.chooser(grid.hydra_config)) == "grid":
        grid.require_size()
    with ExitStack() as stack:
        draft = Draft(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        planned = plan_sweep(grid, given, draft, multirun)
        roster, tasks, hydra = planned.roster, planned.tasks, None
        store, settings = roster.store, roster.settings
        runner = Runner(store, settings)
        if whole := multirun or bool(roster.parts):
            runner, hydra = stack.enter_context(_launching(grid, store, settings))
        if settings.detach and kind == "other":
            raise InputError(
                "`detach=true` works with a grid and with Optuna. Run this sweeper under nohup."
            )
        _introduce(planned, runner, listener)
        if settings.dry_run:
            yield Pending(store, [])
            return
        stack.enter_context(store.locked())
        slurm.take_over(store)
        stale = draft.commit(roster)
        roster = replace(load_roster(store), address=roster.address)
        context = stack.enter_context(working(roster, Command(grid.composer), runner, listener))
        if stale and isinstance(runner, SlurmRunner) and settings.detach:
            yield _detach(context, runner, grid, tasks)
            return
        if stale:
            _train(context, grid, tasks, hydra)
        yield from finish(context) if whole else [conclude_trial(context)]


def _train(context: Context, grid: Grid, tasks: list[Task], hydra: HydraContext | None) -> None:
    context.runner.expect([task for task in tasks if not context.runner.store.is_done(task.id)])
    importlib.import_module("nax_sweep.report.page")  # slow, so done while the workers start
    context.logbook.open()
    if (kind := sweepers.chooser(grid.hydra_config)) == "grid":
        train(context, tasks, "Trials", context.logbook.follower())
    elif kind == "optuna":
        search_with_optuna(context, grid)
    else:
        with _hydra_errors():
            search_with_sweeper(context, grid, hydra)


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


def _detach(context: Context, runner: SlurmRunner, grid: Grid, trials: list[Task]) -> Pending:
    if sweepers.chooser(grid.hydra_config) == "optuna":
        leave_search(runner.store, grid)
    # The concluding job inherits the environment, and so gets any password.
    os.environ["MLFLOW_TRACKING_URI"] = context.roster.address.uri
    return Pending(runner.store, runner.detach(runner.missing(trials), CONCLUSION))


def _introduce(planned: Planned, runner: Runner, listener: Listener) -> None:
    """Say what will be done, and refuse a launcher or a tracking store that could not do it."""
    roster, plan, tasks = planned.roster, planned.example, planned.tasks
    series, settings, notes = plan.series, roster.settings, plan.series.understood
    if roster.parts:
        totals = f" and {counted(len(roster.totals), 'total')}" if roster.totals else ""
        listener.note(f"Data: {roster.label}, {len(roster.series):,} series{totals}. The first:")
        notes = [*of_kind(notes, *BRIEF_NOTES)]
    listener.note(f"Data: {series.label}, in {series.unit}")
    for line in notes:
        listener.note(f"  {line}")
    listener.note(f"Split: {plan.split}")
    for example in planned.skipped[:1]:
        listener.note(f"Skipped the trials that this data does not allow, such as: {example}")
    if settings.dry_run or settings.detach:  # or else the conclusion warns
        tell(listener, [(roster.series[0].id, text) for text in warnings_about(series)])
    if not settings.dry_run:
        runner.check()
        if settings.tracking.enabled:
            require_reachable(roster.address)
    if holds_sweep(roster.store) and (earlier := load_roster(roster.store).parts):
        left_out = {entry.id for entry in earlier} - {entry.id for entry in roster.entries}
        tell(listener, [(name, LEFT_OUT) for name in sorted(left_out)])
    tell(listener, planned.left_out.items())
    if plan.search is not None and plan.search.wanted:
        listener.note(f"Search: {counted(plan.search.wanted, 'trial')}")
    if tasks:
        left = [task for task in tasks if not runner.store.is_done(task.id)]
        line = f"Sweep: {counted(len(tasks), 'trial')}, {len(tasks) - len(left):,} done before"
        if left:
            packs = len(runner.packs(left))
            line += (
                f", {len(left):,} to train in {counted(packs, 'pack')}, as {counted(packs, 'job')}"
            )
        listener.note(line)


@contextmanager
def _hydra_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, InstantiationException) as error:
        raise hydra_refusal(error) from None
