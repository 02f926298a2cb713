"""From stored trials to each series' selection and backtest, the report and MLflow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from nax_sweep.config.grid import Grid
from nax_sweep.data.checks import warnings_about
from nax_sweep.launch.training import train_here
from nax_sweep.messages.listener import Listener
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.results.standing import Standing, standing_of
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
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
from nax_sweep.workflow.search import Growing, search_with_optuna
from nax_sweep.workflow.steps import Done, failures_of, for_each, require_some, tell
from nax_sweep.workflow.survey import Past, look_back
from nax_sweep.workflow.totals import Tested, backtest_totals, tested
from nax_sweep.workflow.training import train
from nax_sweep.workflow.trials import study_trials, with_choice, without_choice

MOST_PAGES = 10  # of packed series


class Concluded(NamedTuple):
    """What a series hands back."""

    standing: Standing
    study: Study | None  # a part's is too large
    part: Tested | None  # if a total has it
    past: Past | None  # if a forecast follows


class Trials(NamedTuple):
    """What a series trains by itself: these tasks, or what a search of the grid asks for."""

    tasks: list[Task]
    search: Grid | None


def conclude(
    context: Context,
    selected: Sequence[Done[list[Task]]] = (),
    untrained: Mapping[str, Trials] | None = None,
    pasts: dict[str, Past] | None = None,
) -> Conclusion:
    """Select, backtest and report for every series and total, and fill in what MLflow lacks.

    `selected` is what `refits_for` gave the series for which a command has taken that step. Those
    that are `untrained` do everything in one step. A forecast to follow gives `pasts` to fill.
    """
    roster, logbook = context.roster, context.logbook
    taken, untrained = {done.entry.id: done for done in selected}, untrained or {}
    taken |= {e.id: Done(e, [], []) for e in roster.series if e.id in untrained}
    rest = [(entry,) for entry in roster.series if entry.id not in taken]
    taken |= {d.entry.id: d for d in for_each(context, "Selection", refits_for, rest, light=True)}
    require_some(selected := [taken[entry.id] for entry in roster.series], "concluded")
    if not logbook.is_current():
        logbook.open()
    refits = {task.id: task for done in selected for task in done.value or ()}
    train(context, list(refits.values()), "Backtest")
    # MLflow's thread imports IPython, and matplotlib fails if it finds that half imported.
    if not all(entry.store.block for entry in roster.series):
        logbook.wait()

    failures = roster.failures | failures_of(selected)
    standings = {e.id: Standing(e.id, error=failures.get(e.id)) for e in roster.entries}

    def record(done: Done[Any]) -> None:
        name, error = done.entry.id, done.error.fact if done.error else None
        standings[name] = done.value[0] if done.value else Standing(name, error=error)
        logbook.log_series(done.entry, standings[name])

    summed = {part for total in roster.totals for part in total.parts}
    ready = [
        (d.entry, d.warnings, untrained.get(d.entry.id), d.entry.id in summed, pasts is not None)
        for d in selected
        if d.error is None
    ]
    require_some(concluded := for_each(context, "Series", _conclude, ready, record), "concluded")
    found = {done.entry.id: done.value for done in concluded if done.value}
    if pasts is not None:
        pasts |= {name: each.past for name, each in found.items() if each.past}
    failed = {name for name, standing in standings.items() if standing.error is not None}
    parts = {name: each.part for name, each in found.items() if each.part}
    logbook.wait()
    for done in backtest_totals(context, parts, failed):
        record(done)
    _draw_the_worst(context, [standings[name] for name in found])
    tell(context.listener, [(key, text) for key, row in standings.items() for text in row.warnings])
    studies = [each.study for each in found.values() if each.study]
    return _close(context, Conclusion(roster, studies, [standings[e.id] for e in roster.parts]))


def _draw_the_worst(context: Context, standings: list[Standing]) -> None:
    """Packed series have no page until one is asked for, but for these."""
    entries = {entry.id: entry for entry in context.roster.series if entry.store.block}
    worst = sorted((row for row in standings if row.series in entries), key=lambda row: row.order)
    jobs = [(entries[row.series],) for row in worst[:MOST_PAGES]]
    for_each(context, "Pages", _draw, jobs)


def _draw(entry: Entry, listener: Listener) -> None:
    if not (entry.store.root / "report.html").exists():
        plan = load_plan(entry.store)
        outputs.write_page(entry, plan, _study(plan, entry.store, plan.results(entry.store))[0])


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
    write_overview(context, conclusion.standings)
    failed = [(row.series, row.error) for row in conclusion.standings if row.error is not None]
    tell(context.listener, failed, " failed")
    context.logbook.log_conclusion(conclusion)
    return conclusion


def refits_for(entry: Entry, listener: Listener) -> list[Task]:
    """Select among a series' trials, and return the backtest's tasks that are not done.

    A packed series trains them at once, as no other job may write to its block.
    """
    plan, store = load_plan(entry.store), entry.store
    if is_concluded(plan.manifest, store):
        return []
    clear_conclusion(store)
    results = plan.results(store)
    tasks = _backtest_tasks(plan, results, choose(plan, store, results))
    left = [task for refits in tasks.values() for task in refits if not store.is_done(task.id)]
    if store.block:
        train_here(store, left)
    return [] if store.block else left


def _backtest_tasks(plan: Plan, results: dict[str, TaskResult], chosen: Chosen | None) -> Refits:
    return backtest_tasks(plan, results, chosen) if chosen and plan.split.test else {}


def _study(
    plan: Plan, store: Store, results: dict[str, TaskResult]
) -> tuple[Study, Chosen | None, Refits]:
    chosen = choose(plan, store, results)
    tasks, study = _backtest_tasks(plan, results, chosen), study_trials(plan, results)
    study = with_choice(study, plan, chosen) if chosen else without_choice(study)
    if chosen and tasks:
        study = with_periods(with_backtest(study, plan, store, tasks), plan, store, chosen, tasks)
    return study, chosen, tasks


def train_own(entry: Entry, listener: Listener, trials: Trials) -> None:
    """Train a series' trials and its backtest in this process."""
    if trials.search is not None:
        search_with_optuna(trials.search, Growing.alone(entry, trials.search))
    train_here(entry.store, trials.tasks)
    train_here(entry.store, refits_for(entry, listener))


def _conclude(
    entry: Entry,
    listener: Listener,
    warned: list[str],
    trials: Trials | None,
    summed: bool,
    forecasts: bool,
) -> Concluded:
    """Gather what a series' tasks found. Write its files, unless an earlier command has."""
    if trials is not None:
        train_own(entry, listener, trials)
    plan, store = load_plan(entry.store), entry.store
    study, chosen, tasks = _study(plan, store, results := plan.results(store))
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
    part = tested(plan, store, chosen, tasks) if summed and chosen else None
    past = look_back(plan, store, chosen, []) if forecasts and entry.is_part else None
    return Concluded(standing, None if entry.is_part else study, part, past)
