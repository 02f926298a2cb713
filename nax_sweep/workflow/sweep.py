"""A sweep: plan, train what is missing, conclude, and forecast if that was asked for."""

import importlib
import os
import tempfile
from collections.abc import Generator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from hydra.types import HydraContext

from nax_sweep.config import sweepers
from nax_sweep.config.grid import Grid
from nax_sweep.data.checks import warnings_about
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.series import Series
from nax_sweep.launch import slurm
from nax_sweep.launch.packs import LONGEST
from nax_sweep.launch.runners import Runner
from nax_sweep.launch.slurm import SlurmRunner
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import of_kind
from nax_sweep.messages.listener import Listener
from nax_sweep.messages.plural import counted
from nax_sweep.results.conclusion import Conclusion, Pending
from nax_sweep.storage.draft import Draft, is_packed
from nax_sweep.storage.roster import holds_sweep, load_roster
from nax_sweep.storage.tasks import Task
from nax_sweep.tracking.probe import require_reachable
from nax_sweep.workflow.conclusion import Trials, conclude_trial, train_own
from nax_sweep.workflow.context import Command, Context, working
from nax_sweep.workflow.forecast import finish
from nax_sweep.workflow.job import CONCLUSION, leave_search, run_job
from nax_sweep.workflow.launching import hydra_errors, launching
from nax_sweep.workflow.outlook import Outlooks
from nax_sweep.workflow.planning import Planned, plan_sweep
from nax_sweep.workflow.search import Growing, search_with_optuna, search_with_sweeper
from nax_sweep.workflow.steps import calls_for, tell
from nax_sweep.workflow.training import train

Result: TypeAlias = Conclusion | Outlooks | Pending
Own: TypeAlias = dict[str, Trials]  # by series
SMALLEST_BLOCK, LARGEST_BLOCK, FEWEST_BLOCKS = 10, 100, 8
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
        roster, hydra = planned.roster, None
        store, settings = roster.store, roster.settings
        runner = Runner(store, settings)
        if whole := multirun or bool(roster.parts):
            runner, hydra = stack.enter_context(launching(grid, store, settings, run_job))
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
        stale = draft.commit(roster, _block_size(planned))
        roster = replace(load_roster(store), address=roster.address)
        context = stack.enter_context(working(roster, Command(grid.composer), runner, listener))
        # Series that are packed, or that search side by side, train in a step of their own.
        own = {
            entry.id: Trials(planned.tasks[entry.id], grid if kind != "grid" else None)
            for entry in roster.series
            if entry.store.block or (entry.is_part and kind != "grid")
        }
        tasks = planned.tasks_of(planned.tasks.keys() - own.keys())
        if stale and isinstance(runner, SlurmRunner) and settings.detach:
            yield _detach(context, runner, grid, tasks, own)
            return
        if stale:
            _train(context, grid, tasks, own, hydra)
        yield from finish(context, own) if whole else [conclude_trial(context)]


def _block_size(planned: Planned) -> int:
    """Enough series for about a minute of training, in blocks that keep several workers busy."""
    cost = sum(task.cost for task in next(iter(planned.tasks.values()))) or LONGEST
    wanted = min(LONGEST / cost, len(planned.tasks) / FEWEST_BLOCKS)
    return int(min(max(wanted, SMALLEST_BLOCK), LARGEST_BLOCK))


def _train(
    context: Context, grid: Grid, tasks: list[Task], own: Own, hydra: HydraContext | None
) -> None:
    """Train the trials of all series but those that train on their `own`."""
    left = [task for task in tasks if not context.runner.store.is_done(task.id)]
    context.runner.expect(left + next((trials.tasks for trials in own.values()), []))
    if not own:
        importlib.import_module("nax_sweep.report.page")  # slow, so done while the workers start
    context.logbook.open()
    if tasks:
        train(context, tasks, "Trials", context.logbook.follower())
    elif not own and sweepers.chooser(grid.hydra_config) == "optuna":
        search_with_optuna(grid, Growing.of(context, grid))
    elif not own:
        with hydra_errors():
            search_with_sweeper(context, grid, hydra)


def _detach(
    context: Context, runner: SlurmRunner, grid: Grid, trials: list[Task], own: Own
) -> Pending:
    if sweepers.chooser(grid.hydra_config) == "optuna" and not own:
        leave_search(runner.store, grid)
    # The concluding job inherits the environment, and so gets any password.
    os.environ["MLFLOW_TRACKING_URI"] = context.roster.address.uri
    jobs = [(entry, own[entry.id]) for entry in context.roster.series if entry.id in own]
    calls = calls_for(context, train_own, jobs)
    return Pending(runner.store, runner.detach(runner.missing(trials), calls, CONCLUSION))


def _introduce(planned: Planned, runner: Runner, listener: Listener) -> None:
    """Say what will be done, and refuse a launcher or a tracking store that could not do it."""
    roster, plan = planned.roster, planned.example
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
    if tasks := planned.tasks_of(planned.tasks):
        stores = ((entry.store, planned.tasks[entry.id]) for entry in roster.series)
        left = list(
            {t.id: t for store, its in stores for t in its if not store.is_done(t.id)}.values()
        )
        line = f"Sweep: {counted(len(tasks), 'trial')}, {len(tasks) - len(left):,} done before"
        if left and is_packed(roster):
            line += f", {len(left):,} to train, in blocks of about {_block_size(planned)} series"
        elif left:
            packs = len(runner.packs(left))
            line += (
                f", {len(left):,} to train in {counted(packs, 'pack')}, as {counted(packs, 'job')}"
            )
        listener.note(line)
