"""Select and backtest for every series of a group, with their refits in shared packs."""

from dataclasses import dataclass, replace

import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.data.checks import warnings_about
from nax_sweep.errors import InputError, RunError
from nax_sweep.evaluation.selection import ALL_DIVERGED
from nax_sweep.listener import Listener
from nax_sweep.report.standing import Standing, standing_of
from nax_sweep.store.combined import combine
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Group, Member
from nax_sweep.store.plan import load_plan
from nax_sweep.store.tables import noted, write_csv
from nax_sweep.store.tasks import Task
from nax_sweep.workflow import conclusion as single
from nax_sweep.workflow.backtest import backtest_tasks
from nax_sweep.workflow.choice import choose
from nax_sweep.workflow.latest import names_data
from nax_sweep.workflow.many import sums
from nax_sweep.workflow.many.newest import GroupData, Newest, newest_of_each, series_from
from nax_sweep.workflow.many.overview import STANDINGS, show_standings
from nax_sweep.workflow.many.shared import Command, Shared, for_each, part_context, reopened_group
from nax_sweep.workflow.outputs import CONCLUSION_FILES, clear_conclusion
from nax_sweep.workflow.receipt import drop_receipt
from nax_sweep.workflow.trials import SIMULATED

TABLES = [name for name in CONCLUSION_FILES if name.endswith(".csv")]


@dataclass(frozen=True)
class GroupConclusion:
    """How each series of a sweep did, and where it all is."""

    group: Group
    store: Store
    standings: list[Standing]

    @property
    def complete(self) -> bool:
        """Whether no series failed."""
        return all(standing.error is None for standing in self.standings)


@dataclass(frozen=True)
class _Revision:
    """What `select`, `backtest` or `report` changes in each series' plan."""

    command: Command
    reselect: bool
    reread: bool


def conclude_group(
    shared: Shared, revision: _Revision | None = None, newest: dict[str, Newest] | None = None
) -> GroupConclusion:
    """Conclude every series and total, and write the tables and the page of them all."""
    group, store = shared.group, shared.store
    shared.logbook.open()
    standings = {own.id: Standing(own.id, error=own.error) for own in group.members}
    jobs = [(member, (revision, (newest or {}).get(member.id))) for member in group.series]
    refits, warned, ready = dict[str, Task](), {}, []
    for chosen in for_each(shared, "Selection", _refits, jobs):
        standings[chosen.member.id] = Standing(chosen.member.id, error=chosen.error)
        warned[chosen.member.id] = chosen.warnings
        refits |= {task.id: task for task in chosen.value or ()}
        ready += [chosen.member] if chosen.error is None else []
    shared.trainer.train(list(refits.values()), "Backtest")
    for done in for_each(shared, "Series", _conclude, [(own, (own.id,)) for own in ready]):
        name = done.member.id
        standing = done.value or Standing(name, error=done.error)
        warnings = list(dict.fromkeys([*warned[name], *standing.warnings]))
        standings[name] = replace(standing, warnings=warnings)
        shared.logbook.log_series(done.member, standings[name])
    failed = {name for name, standing in standings.items() if standing.error is not None}
    totals = [(own, (own, failed & set(own.parts))) for own in group.totals]
    for done in for_each(shared, "Totals", sums.backtest_total, totals):
        standings[done.member.id] = done.value or Standing(done.member.id, error=done.error)
        if done.value is None:
            clear_conclusion(done.member.store(store))
        shared.logbook.log_series(done.member, standings[done.member.id])
    _write_tables(shared, [*ready, *group.totals], list(standings.values()))
    show_standings(shared, {})
    shared.logbook.log_group(list(standings.values()))
    return GroupConclusion(group, store, list(standings.values()))


def conclude_group_again(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    reselect: bool = False,
    reread: bool = False,
    given: GroupData = None,
) -> GroupConclusion:
    """`select`, `backtest` and `report`, as `conclude_again` does them for one series."""
    allowed = (*single.MAY_CHANGE, "data") if reread else single.MAY_CHANGE
    with reopened_group(store, composer, arguments, allowed, listener) as (shared, command):
        newest = newest_of_each(shared, given, names_data(arguments)) if reread else None
        concluded = conclude_group(shared, _Revision(command, reselect, reread), newest)
        if any(standing.error is None for standing in concluded.standings):
            shared.group.save(store)
        return concluded


def _refits(
    store: Store, listener: Listener, revision: _Revision | None, newest: Newest
) -> list[Task]:
    plan = load_plan(store)
    if revision is not None:
        command, reread = revision.command, revision.reread
        given = series_from(newest, plan, store, listener) if reread else None
        arguments = list(command.arguments)
        plan = single.revised(
            plan, command.composer, arguments, listener, revision.reselect, reread, given
        )
        single.keep_revision(plan, store)
        drop_receipt(store)
    results = plan.results(store)
    if (chosen := choose(plan, store, results)) is None or not plan.split.test:
        return []
    tasks = [task for own in backtest_tasks(plan, results, chosen).values() for task in own]
    return [task for task in tasks if not store.is_done(task.id)]


def _conclude(store: Store, listener: Listener, name: str) -> Standing:
    context = part_context(load_plan(store), store, listener)
    found = single.recall(context) or single.conclude(context, refitted=True)
    study = found.study
    warnings = [*warnings_about(context.plan.latest), *study.warnings]
    warnings = [text for text in warnings if text != SIMULATED]  # that is said once, for them all
    if study.choice is None:
        errors = study.trials["error"][study.trials["status"] == "failed"]
        if errors.empty and len(study.trials):
            raise InputError(ALL_DIVERGED)
        raise RunError(errors.iloc[0] if len(errors) else "Its trials have no results.")
    standing = standing_of(name, study, study.choice.issued, warnings)
    return standing if found.complete else replace(standing, error=study.warnings[-1])


def _write_tables(shared: Shared, members: list[Member], standings: list[Standing]) -> None:
    store, series = shared.store, [member for member in members if not member.parts]
    for name in TABLES:
        combine(store, members, name)
    for member, runs in shared.logbook.runs(series):
        path = member.store(store).root / "trials.csv"
        if runs and path.exists():
            trials = pd.read_csv(path, dtype=str, keep_default_na=False)
            write_csv(path, trials.assign(run_id=trials["trial"].map(runs)))
    combine(store, series, "trials.csv")
    chosen = {member.id: member.store(store).read("selection.json") for member in series}
    chosen = {name: own for name, own in chosen.items() if own is not None}
    store.write("selection.json", {"data": shared.group.label, "series": chosen})
    store.write(STANDINGS, [vars(standing) for standing in standings])
    ordered = sorted(standings, key=lambda standing: standing.order)
    table = pd.DataFrame([vars(own) | {"warnings": " ".join(own.warnings)} for own in ordered])
    write_csv(store.root / "series.csv", noted(table, "simulated data" * shared.group.simulated))
