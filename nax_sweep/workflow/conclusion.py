"""From stored trials to each series' selection and backtest, the report and MLflow."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from nax_sweep.data.checks import warnings_about
from nax_sweep.messages.listener import Listener
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.results.standing import Standing, standing_of
from nax_sweep.results.study import Study
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.receipt import clear_conclusion, is_concluded, write_receipt
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.risk import load_risk
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tasks import Task
from nax_sweep.workflow import outputs
from nax_sweep.workflow.backtest import Refits, backtest_tasks, with_backtest
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.overview import write_overview
from nax_sweep.workflow.periods import with_periods
from nax_sweep.workflow.steps import Done, failures_of, for_each, require_some, tell
from nax_sweep.workflow.totals import backtest_total
from nax_sweep.workflow.training import train
from nax_sweep.workflow.trials import study_trials, with_choice, without_choice

Concluded = tuple[Standing, Study | None]  # a part's study is too large to hand back


def conclude(context: Context, selected: list[Done[list[Task]]] | None = None) -> Conclusion:
    """Select, backtest and report for every series and total, and fill in what MLflow lacks.

    `selected` is what `refits_for` gave each series, if a command has taken that step already.
    """
    roster, logbook = context.roster, context.logbook
    if selected is None:
        selected = list(for_each(context, "Selection", refits_for, [(e,) for e in roster.series]))
    require_some(selected, "concluded")
    if not logbook.is_current():
        logbook.open()
    refits = {task.id: task for done in selected for task in done.value or ()}
    train(context, list(refits.values()), "Backtest")
    # MLflow's thread imports IPython, and matplotlib fails if it finds that half imported.
    logbook.wait()

    failures = roster.failures | failures_of(selected)
    standings = {e.id: Standing(e.id, error=failures.get(e.id)) for e in roster.entries}
    ready = [(done.entry, done.warnings) for done in selected if done.error is None]
    concluded = _take(context, "Series", _conclude, ready, standings)
    require_some(concluded, "concluded")
    failed = {name for name, standing in standings.items() if standing.error is not None}
    totals = [(entry, failed & set(entry.parts)) for entry in roster.totals]
    _take(context, "Totals", backtest_total, totals, standings)
    tell(context.listener, [(key, text) for key, row in standings.items() for text in row.warnings])
    studies = [done.value[1] for done in concluded if done.value and done.value[1]]
    return _close(context, Conclusion(roster, studies, [standings[e.id] for e in roster.parts]))


def _take(
    context: Context,
    label: str,
    step: Callable[..., Concluded],
    jobs: Sequence[tuple[Any, ...]],
    standings: dict[str, Standing],
) -> list[Done[Concluded]]:
    """Conclude these entries. Each is logged, and put into the `standings`, as it ends."""
    taken = []
    for done in for_each(context, label, step, jobs):
        name, error = done.entry.id, done.error.fact if done.error else None
        standings[name] = done.value[0] if done.value else Standing(name, error=error)
        context.logbook.log_series(done.entry, standings[name])
        taken.append(done)
    return taken


def conclude_trial(context: Context) -> Conclusion:
    """Close a single trial, which has no backtest unless the user asks."""
    (entry,) = context.roster.series
    plan = load_plan(entry.store)
    study = study_trials(plan, results := plan.results(entry.store))
    outputs.write_trials(entry.store, study, results)
    context.logbook.open()
    context.logbook.log_series(entry, Standing(entry.id))
    tell(
        context.listener,
        [(entry.id, text) for text in (*warnings_about(plan.series), *study.warnings)],
    )
    return _close(context, Conclusion(context.roster, [study], [], reported=False))


def _close(context: Context, conclusion: Conclusion) -> Conclusion:
    roster = context.roster
    for entry in roster.series:
        outputs.write_run_ids(entry.store, context.logbook.runs(entry))
    write_overview(roster, conclusion.standings, context.listener)
    failed = [(row.series, row.error) for row in conclusion.standings if row.error is not None]
    tell(context.listener, failed, " failed")
    context.logbook.log_conclusion(conclusion)
    return conclusion


def refits_for(entry: Entry, listener: Listener) -> list[Task]:
    """Select among a series' trials, and return the backtest's tasks that are not done."""
    plan, store = load_plan(entry.store), entry.store
    if is_concluded(plan.manifest, store):
        return []
    clear_conclusion(store)
    results = plan.results(store)
    tasks = _backtest_tasks(plan, results, choose(plan, store, results))
    return [task for refits in tasks.values() for task in refits if not store.is_done(task.id)]


def _backtest_tasks(plan: Plan, results: dict[str, TaskResult], chosen: Chosen | None) -> Refits:
    return backtest_tasks(plan, results, chosen) if chosen and plan.split.test else {}


def _conclude(entry: Entry, listener: Listener, warned: list[str]) -> Concluded:
    """Gather what a series' tasks found. Write its files, unless an earlier command has."""
    plan, store = load_plan(entry.store), entry.store
    results = plan.results(store)
    chosen = choose(plan, store, results)
    tasks, study = _backtest_tasks(plan, results, chosen), study_trials(plan, results)
    study = with_choice(study, plan, chosen) if chosen else without_choice(study)
    if chosen and tasks:
        study = with_periods(with_backtest(study, plan, store, tasks), plan, store, chosen, tasks)
    if not is_concluded(plan.manifest, store):
        study = replace(study, risk=load_risk(store, plan.trials_key))
        outputs.write_study(entry, plan, study, results, chosen)
        refits = [task.id for refits in tasks.values() for task in refits]
        store.attach([*plan.trials, *refits], {plan.series.digest, plan.tested.digest})
        if study.complete:
            write_receipt(plan.manifest, store, refits)
    warnings = [*warned, *warnings_about(plan.tested), *study.warnings]
    standing = standing_of(entry.id, study, study.choice.issued if study.choice else "", warnings)
    if study.choice is None or not study.complete:
        standing = replace(standing, error=study.warnings[-1])
    return standing, None if entry.is_part else study
