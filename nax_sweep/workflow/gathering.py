"""Bring the tables in `out` up to date with those of a sweep's parts."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from nax_sweep.messages.listener import Listener
from nax_sweep.storage.paths import join_paths
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.spool import Spooled, spool
from nax_sweep.storage.tables import Source, join_tables
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.steps import for_each

DAILY = ("forecast.csv", "forecasts.csv", "scores_days.csv")  # the tables with a row a date


@dataclass(frozen=True)
class _Text:
    """A packed series' tables as CSV, in a scratch file."""

    tables: dict[str, tuple[tuple[str, ...], Spooled]]

    def columns(self, name: str) -> tuple[str, ...]:
        return self.tables[name][0] if name in self.tables else ()

    def read(self, name: str) -> bytes | None:
        return self.tables[name][1].read() if name in self.tables else None


def gather(context: Context, names: Iterable[str], entries: list[Entry] | None = None) -> None:
    """Join these tables of all parts, or of some. Jobs write out the digits of packed ones."""
    roster, names = context.roster, list(names)
    if not roster.parts:
        return
    if not roster.settings.fleet.daily_tables:
        roster.store.remove(*(daily := [n for n in names if n.rpartition("/")[2] in DAILY]))
        names = [name for name in names if name not in daily]
    entries, tables = entries or roster.parts, [name for name in names if name.endswith(".csv")]
    sources: dict[str, Source] = {entry.id: entry.store.files for entry in entries}
    for name in names:
        if name not in tables:
            join_paths(roster.store.root / name, sources, name)
    with roster.store.scratch() as scratch:
        jobs = [(e, tables, scratch / e.store.block.name) for e in entries if e.store.block]
        for done in for_each(context, "Tables", _as_text, jobs):
            if done.value is None:
                raise cast(Exception, done.error)
            sources[done.entry.id] = done.value
        for name in tables:
            join_tables(roster.store.root / name, sources, name)


def _as_text(entry: Entry, listener: Listener, names: list[str], scratch: Path) -> _Text:
    files = entry.store.files
    texts = {name: text for name in names if (text := files.read(name))}
    return _Text(
        {name: (files.columns(name), spool(scratch, text)) for name, text in texts.items()}
    )
