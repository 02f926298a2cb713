"""Forecast a total: the sum of its parts' paths, and what each part has when it peaks."""

import functools
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from nax_sweep.config.overrides import Config
from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.collection import added_up
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.series import Series, Span
from nax_sweep.data.steps import DAY
from nax_sweep.files import archive
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.seasons import with_seasons
from nax_sweep.forecasting.sums import Peaks, Sum, shared_span
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.models.forecast import Columnar
from nax_sweep.storage import issued as kept
from nax_sweep.storage.columns import end_to_end
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import fingerprint
from nax_sweep.workflow.chunks import chunks_of, for_totals
from nax_sweep.workflow.context import Command, Context
from nax_sweep.workflow.deliveries import Delivery
from nax_sweep.workflow.history import updated_history
from nax_sweep.workflow.outputs import publish, sample_paths
from nax_sweep.workflow.steps import Done, Jobs, Recorder
from nax_sweep.workflow.totals import MODEL

Parts = dict[str, kept.Issued]  # by id
Ended = dict[str, list[Delivery]]  # likewise: the parts that have only a past


@dataclass(frozen=True, eq=False)
class _Asked:
    """What one total adds up."""

    total: Entry
    parts: Parts
    ended: Ended
    span: Span

    @property
    def first(self) -> kept.Issued:
        return next(iter(self.parts.values()))

    @property
    def origin(self) -> str:
        return max(issued.as_of for issued in self.parts.values())

    @property
    def chunks(self) -> list[Parts]:
        return [
            {e.id: self.parts[e.id] for e in some} for some in chunks_of(self.total, self.parts)
        ]

    def name(self, pasts: list[str]) -> str:
        key = fingerprint([list(self.parts), [one.name for one in self.parts.values()], pasts])
        return self.first.name if self.first.is_what_if else kept.name_for(self.origin, key)


@dataclass(frozen=True, eq=False)
class _Added:
    """A total's forecast, but for its living parts' load at its peaks."""

    series: Series
    tables: Tables
    peaks: Peaks
    ended: list[Columnar]  # the load of the others then
    paths: pd.DataFrame | None


def forecast_totals(
    context: Context, made: dict[str, kept.Issued | None], ended: Ended
) -> list[Done[kept.Issued]]:
    """Add up the forecasts that were `made` of each total's parts, a chunk at a time."""
    roster, command, settings = context.roster, context.command, context.roster.settings.forecast
    asked, done = dict[str, _Asked](), dict[str, Done[Any]]()
    for total in roster.totals:
        try:
            asked[total.id] = _asked_of(total, made, ended)
        except InputError as error:
            done[total.id] = Done(total, None, [], error)
    jobs: Jobs = [(one.total, command, one.ended) for one in asked.values() if one.ended]
    pasts = for_totals(context, _digests, jobs, done)
    names = {key: one.name(pasts[key][0] if key in pasts else []) for key, one in asked.items()}
    found = {key: kept.find(one.total.store, names[key]) for key, one in asked.items()}
    fresh = {k: one for k, one in asked.items() if settings.name or settings.paths or not found[k]}
    added = _add_up(context, fresh, done)
    jobs = [
        (asked[key].total, chunk, asked[key].span, each.peaks)
        for key, each in added.items()
        for chunk in asked[key].chunks
    ]
    for key, rows in for_totals(context, _at_the_peaks, jobs, done).items():
        if settings.name or not found[key]:
            found[key] = _keep(asked[key], names[key], added[key], rows)
    for key, one in asked.items():
        if key not in done and (issued := found[key]):
            heard, paths = Recorder(None), added[key].paths if key in added else None
            if len({part.record.origin for part in one.parts.values()}) > 1:
                text = "Its parts' load ends on different days. All are forecast from {}."
                heard.warn(text.format(one.origin))
            publish(one.total.store, issued, roster.simulated, heard, paths)
            done[key] = Done(one.total, issued, heard.warnings)
    return [replace(done[total.id], entry=total) for total in roster.totals]


def _asked_of(total: Entry, made: dict[str, kept.Issued | None], ended: Ended) -> _Asked:
    if lacking := [name for name in total.parts if name in made and made[name] is None]:
        raise InputError(f"Its part {lacking[0]!r} has no forecast.")
    if not (parts := {name: one for name in total.parts if (one := made.get(name))}):
        raise InputError("All its parts have ended. Take it out of `data.totals`.")
    gone = {name: ended[name] for name in total.parts if name in ended}
    return _Asked(total, parts, gone, shared_span(issued.span for issued in parts.values()))


def _add_up(
    context: Context, asked: dict[str, _Asked], done: dict[str, Done[Any]]
) -> dict[str, _Added]:
    command, count = context.command, context.roster.settings.forecast.paths
    with context.roster.store.scratch() as scratch:
        jobs: Jobs = [
            (one.total, chunk, one.span, scratch / uuid.uuid4().hex)
            for one in asked.values()
            for chunk in one.chunks
        ]
        jobs = [
            (asked[key].total, files, asked[key].first, command, asked[key].ended, count)
            for key, files in for_totals(context, _add_chunk, jobs, done).items()
        ]
        return {key: one for key, (one,) in for_totals(context, _add_all, jobs, done).items()}


def _loads(total: Entry, command: Command, ended: Ended) -> Iterator[Series]:
    for name, deliveries in ended.items():
        plan = command.plan_of(entry := Entry(name, total.home))
        yield updated_history(entry.store, plan, deliveries, Listener())[1]


def _digests(total: Entry, listener: Listener, command: Command, ended: Ended) -> list[str]:
    return [series.digest for series in _loads(total, command, ended)]


def _add_chunk(total: Entry, listener: Listener, parts: Parts, span: Span, file: Path) -> Path:
    """Leave in a file the sum of some parts' histories, and that of their forecasts."""
    histories = (issued.model().history for issued in parts.values())
    series = added_up(histories, total.id, pd.Timestamp(span.first) - DAY)
    archive.save(file, [series, sum_of(parts.values(), span)])
    return file


def sum_of(parts: Iterable[kept.Issued], span: Span) -> Sum:
    """Return the sum of kept forecasts, on days that all have."""
    return functools.reduce(Sum.__add__, (Sum.of(one.projection(), span) for one in parts))


def _add_all(
    total: Entry,
    listener: Listener,
    chunks: list[Path],
    first: kept.Issued,
    command: Command,
    ended: Ended,
    count: int,
) -> _Added:
    series, added = archive.load(chunks[0])
    for load, forecast in map(archive.load, chunks[1:]):
        series, added = added_up([series, load], total.id), added + forecast
    asked = ForecastSettings.checked(first.record.settings["forecast"])
    asked = with_seasons(asked, first.model().history)
    gone = list(map(added.ended, _loads(total, command, ended)))
    peaks = Peaks(added := sum(gone, added), asked.seasons)
    rows = [peaks.loads(part, name, total.id) for name, part in zip(ended, gone, strict=True)]
    paths = sample_paths(added, count) if count else None
    return _Added(series, added.tables(series, asked), peaks, rows, paths)


def _at_the_peaks(
    total: Entry, listener: Listener, parts: Parts, span: Span, peaks: Peaks
) -> Columnar:
    """The parts' paths are drawn again, as they would not all fit in memory."""
    sums = ((name, Sum.of(issued.projection(), span)) for name, issued in parts.items())
    return end_to_end([peaks.loads(part, name, total.id) for name, part in sums])


def _keep(asked: _Asked, name: str, added: _Added, rows: list[Columnar]) -> kept.Issued:
    parts, series, store = asked.parts, added.series, asked.total.store
    drawn = min(filter(None, (one.record.scenarios_from for one in parts.values())), default=None)
    settings: Config = {"parts": {key: one.name for key, one in parts.items()}, "beside": None}
    for listed in ("adjustments", "differs"):
        said = {key: one.record.settings.get(listed, []) for key, one in parts.items()}
        settings[listed] = _of_parts(said)
    warnings = _of_parts({key: one.record.warnings for key, one in parts.items()})
    if asked.first.is_what_if and (latest := kept.latest_forecast(store)):
        settings["beside"] = latest.name
    about = asked.origin, MODEL, series.label, series.digest, series.unit
    tables = added.tables | {"coincident": end_to_end([*rows, *added.ended])}
    files = kept.files_of(tables, remark_on(series))
    record = kept.Record(*about, settings, drawn, warnings)
    return kept.keep(store, name, record, files, asked.first.among)


def _of_parts(said: dict[str, list[str]]) -> list[str]:
    """Each thing that is said of the parts, once, with their ids unless it is said of all."""
    owners = defaultdict(list)
    for name, texts in said.items():
        for text in texts:
            owners[text].append(name)
    return [text + f" ({quoted(ids, 3)})" * (len(ids) < len(said)) for text, ids in owners.items()]
