"""The tables and the page that gather a sweep's parts. A lone series has no parts."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from nax_sweep.messages.facts import of_kind
from nax_sweep.results.standing import Standing
from nax_sweep.storage.folder import PARTS
from nax_sweep.storage.receipt import BACKTEST_TABLES
from nax_sweep.storage.roster import Entry, Roster
from nax_sweep.storage.tables import write_csv
from nax_sweep.workflow.briefing import write_briefing
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.gathering import gather
from nax_sweep.workflow.steps import Done, failures_of, tell
from nax_sweep.workflow.trials import SIMULATED

STANDINGS = "standings.json"


def write_overview(context: Context, standings: list[Standing]) -> None:
    """Gather the conclusions of any parts."""
    roster = context.roster
    if standings:
        gather(context, ["trials.csv", *BACKTEST_TABLES], [*roster.series, *roster.totals])
        _gather(roster, standings)
    write_briefing(roster, _pages(roster), context.listener)


def _gather(roster: Roster, standings: list[Standing]) -> None:
    store = roster.store
    chosen = {entry.id: entry.store.read("selection.json") for entry in roster.series}
    chosen = {name: selection for name, selection in chosen.items() if selection is not None}
    store.write("selection.json", {"data": roster.label, "series": chosen})
    standings = [replace(row, warnings=_particular(row.warnings)) for row in standings]
    store.write(STANDINGS, [vars(row) for row in standings])
    ordered = sorted(standings, key=lambda row: row.order)
    table = pd.DataFrame([vars(row) | {"warnings": " ".join(row.warnings)} for row in ordered])
    write_csv(store.root / "series.csv", table, "simulated data" * roster.simulated)
    _write_page(roster, standings)


def close_command(
    context: Context,
    done: list[Done[Any]],
    tables: Iterable[str],
    failed: str,
    shown: list[Entry] | None = None,
) -> dict[str, str]:
    """End a command that follows the sweep: gather its tables, and warn. Return its failures."""
    roster, failures = context.roster, failures_of(done)
    warnings = {each.entry.id: each.warnings for each in done}
    gather(context, tables, shown)
    standings = []
    for row in (Standing(**stored) for stored in roster.store.read(STANDINGS, [])):
        told = dict.fromkeys([*_particular(warnings.get(row.series, [])), *row.warnings])
        error = row.error or failures.get(row.series)
        standings.append(replace(row, warnings=list(told), error=error))
    if standings:
        _write_page(roster, standings)
    write_briefing(roster, _pages(roster), context.listener)
    tell(context.listener, [(name, text) for name, told in warnings.items() for text in told])
    tell(context.listener, failures.items(), failed)
    return failures


def _particular(warnings: list[str]) -> list[str]:
    """Without the warning of simulated data, which the page gives once."""
    return [text for text in warnings if not of_kind([text], "simulated")]


def _write_page(roster: Roster, standings: list[Standing]) -> None:
    from nax_sweep.report.group_pages import write_standings

    general: list[str] = [SIMULATED] if roster.simulated else []
    write_standings(roster.store.root, roster.label, standings, _pages(roster), general)


def _pages(roster: Roster) -> dict[str, str]:
    """The link of each part that has a page."""
    pages = {entry.id: f"{PARTS}/{entry.folder}/report.html" for entry in roster.parts}
    return {name: page for name, page in pages.items() if (roster.store.root / page).exists()}
