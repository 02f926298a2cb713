"""Score the issued forecasts of every series in a group, and of its totals."""

from dataclasses import dataclass

import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.data.collection import added_up
from nax_sweep.errors import InputError
from nax_sweep.listener import Listener
from nax_sweep.store import issued as kept
from nax_sweep.store.combined import combine
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Member
from nax_sweep.store.plan import load_plan
from nax_sweep.store.tables import read_csv
from nax_sweep.workflow import score as single
from nax_sweep.workflow.context import amended
from nax_sweep.workflow.latest import names_data
from nax_sweep.workflow.many.newest import GroupData, Newest, newest_of_each, series_from
from nax_sweep.workflow.many.overview import show_standings, tell
from nax_sweep.workflow.many.shared import Command, for_each, part_context, reopened_group
from nax_sweep.workflow.outputs import SCORE_FILES


@dataclass(frozen=True, repr=False, eq=False)
class GroupScores:
    """The tables of `Scores`, each with a first column `series`."""

    label: str
    forecasts: pd.DataFrame
    months: pd.DataFrame
    days: pd.DataFrame
    failures: dict[str, str]  # why a series was not scored

    def __repr__(self) -> str:
        return f"<Scores of {self.forecasts['series'].nunique():,} series, on {self.label}>"


def score_group(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    given: GroupData = None,
) -> GroupScores:
    """Score every series' forecasts on the newest load."""
    with reopened_group(store, composer, arguments, ("data",), listener) as (shared, command):
        group, named = shared.group, names_data(arguments)
        newest = newest_of_each(shared, given, named)
        fresh = named or given is not None
        jobs = [(member, (command, newest[member.id], fresh)) for member in group.series]
        done = list(for_each(shared, "Scores", _score, jobs))
        digests = {own.member.id: own.value for own in done}
        totals = [(own, (own, [digests[part] for part in own.parts])) for own in group.totals]
        done += for_each(shared, "Totals", _score_total, totals)
        failures = {own.member.id: own.error for own in done if own.error is not None}
        if len(failures) == len(done):
            raise InputError(
                f"No series has a forecast that can be scored. For {done[0].member.id!r}: "
                f"{done[0].error}"
            )
        for name in SCORE_FILES.values():
            combine(store, [own.member for own in done if own.error is None], name)
        show_standings(shared, {own.member.id: own.warnings for own in done}, failures)
        tell(listener, failures.items(), " was not scored")
        shared.logbook.open()
        shared.logbook.log_files()
    tables = {table: read_csv(store.root / name) for table, name in SCORE_FILES.items()}
    return GroupScores(group.label, failures=failures, **tables)


def _score(store: Store, listener: Listener, command: Command, newest: Newest, fresh: bool) -> str:
    plan = amended(load_plan(store), command.composer, list(command.arguments), ("data",))
    series = series_from(newest, plan, store, listener)
    if not fresh and (forecasts := kept.every_forecast(store)):
        # The latest forecast may have been given newer data than the sweep's files hold.
        series = max(series, forecasts[-1].model().history, key=single.last_known)
    series = single.score_in(part_context(plan, store, listener), series, named=True).series
    store.save_series(series)
    return series.digest


def _score_total(store: Store, listener: Listener, total: Member, digests: list[str | None]) -> str:
    if None in digests:
        raise InputError(f"Its part {total.parts[digests.index(None)]!r} was not scored.")
    series = added_up((store.series(str(digest)) for digest in digests), total.id)
    single.scored(store, single.to_score(store), series, [], listener)
    return series.digest
