"""Read a sweep's files once, or take what the caller gives, and hand each series its load."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from nax_sweep.config.data import DataSettings
from nax_sweep.data.collection import SeriesSet, each_of
from nax_sweep.data.presence import Presence
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.ids import tidy_id
from nax_sweep.data.series import LONE, Item, Series
from nax_sweep.data.sources import each_series
from nax_sweep.files import archive
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.storage.issued import every_forecast
from nax_sweep.storage.plan import load_plan
from nax_sweep.storage.roster import Roster
from nax_sweep.storage.spool import Spooled, spool
from nax_sweep.storage.tasks import fingerprint
from nax_sweep.workflow.context import Context

Data: TypeAlias = Series | SeriesSet | pd.DataFrame | None
FOR_ONE_COMMAND = ("data.exclude", "data.breaks")  # they do not change what is read


@dataclass(frozen=True)
class Delivery:
    """One series as one source has it now."""

    source: str | None  # its files; None if this command names or gives it
    series: Spooled | Fact  # a scratch copy, or why there is none
    end: pd.Timestamp | None = None  # the last load of any series in the source
    presence: Presence | None = None
    digest: str = ""  # of the copy


def data_settings(arguments: list[str]) -> set[str]:
    """Return the names of the overrides that say what to read, or how."""
    names = {line.lstrip("+").partition("=")[0] for line in arguments}
    return {name for name in names if name.partition(".")[0] == "data"}


@contextmanager
def delivered(
    context: Context, given: Data, before: pd.Timestamp | None = None
) -> Iterator[dict[str, list[Delivery]]]:
    """Yield each series' deliveries by id, read blind from `before` on.

    Unless the command gives or names data, they come from the sweep's files, and from those that
    its last forecast read. Files that cannot be read are an error only if it names their settings.
    """
    roster, typed = context.roster, data_settings(context.command.arguments)
    named = given is not None or bool(typed & {"data", "data.path"})
    swept = load_plan(roster.series[0].store).series
    found: dict[str, list[Delivery]] = {entry.id: [] for entry in roster.series}
    chosen = {
        e.id: load_plan(e.store).series.stations
        for e in roster.series
        if roster.settings.data.stations == "best"
    }
    with roster.store.scratch() as scratch:
        sources = [roster.settings.data] if named else _usual_sources(roster, typed)
        for position, settings in enumerate(sources):
            source = None if named else fingerprint(settings.pinned().get("path", settings.name))
            try:
                items = _items(settings, swept, given, before, LONE not in found, chosen)
                for name, delivery in _shelved(context, items, scratch / "load", source).items():
                    found[name].append(delivery)
            except InputError as error:
                if position == 0 and (named or typed - {*FOR_ONE_COMMAND}):
                    raise
                if position == 0:
                    text = "Using the sweep's copy of the data, as its files cannot be read: {}"
                    context.listener.warn(Fact(text, error.fact))
        yield found


def _usual_sources(roster: Roster, typed: set[str]) -> list[DataSettings]:
    sweeps = roster.settings.data
    sources = [] if sweeps.needs_path else [sweeps]
    records = (issued.record for entry in roster.series for issued in every_forecast(entry.store))
    if record := max(records, key=lambda record: record.made, default=None):
        kept = {"only", "totals", *(name.removeprefix("data.") for name in typed)}
        then = record.settings.get("data", {})
        if then.get("path") not in (None, sweeps.pinned().get("path")):
            sources.append(DataSettings.checked(then | sweeps.model_dump(include=kept)))
    return sources


def _items(
    settings: DataSettings,
    swept: Series,
    given: Data,
    before: pd.Timestamp | None,
    with_ids: bool,
    chosen: dict[str, tuple[str, ...]],
) -> Iterator[Item]:
    if isinstance(given, Series | SeriesSet):
        return each_of(given)
    if given is not None and settings.name != "file":
        settings = DataSettings(unit=swept.unit)
    changes: dict[str, object] = {}
    if settings.name == "file":  # a sweep from Python may have had no settings
        changes["holidays"] = settings.holidays or (None if swept.site.holidays else swept.calendar)
        changes["inputs"] = settings.inputs or tuple(swept.drivers.inputs) or None

    def read(**more: object) -> tuple[Item, Iterator[Item]]:
        asked = settings.model_copy(update=changes | more)
        items = each_series(
            asked, swept.step, given, before=before, with_ids=with_ids, chosen=chosen
        )
        return next(items), items

    first, rest = read()
    columns = swept.drivers.columns
    if isinstance(first[1], Series) and first[1].drivers.columns != columns:
        # A short file, or an earlier release, may lead to other weather columns unasked.
        with suppress(InputError):
            first, rest = read(weather=columns) if settings.weather is None else (first, rest)
    if given is not None and isinstance(first[1], Series) and not with_ids:
        first = first[0], replace(first[1], name=swept.name, simulated=swept.simulated)
    return chain([first], rest)


def _shelved(
    context: Context, items: Iterator[Item], scratch: Path, source: str | None
) -> dict[str, Delivery]:
    found, ends = dict[str, Delivery](), []
    as_swept = {tidy_id(entry.id): entry.id for entry in context.roster.series}  # by any release
    swept = set(as_swept.values())
    for name, series in items:
        name = name if name in swept else as_swept.get(name, name)
        if isinstance(series, Series):
            copy = spool(scratch, content := archive.dumps(series))
            ends.append(series.last_known)
            digest = hashlib.sha256(content).hexdigest()[:16]
            found[name] = Delivery(source, copy, None, Presence.of(series), digest)
        else:
            found[name] = Delivery(source, series.fact)
    ids = [entry.id for entry in context.roster.series]
    if not found.keys() & set(ids):
        held, wanted = (
            quoted(names, 3) if any(names) else "one series" for names in ([*found], ids)
        )
        text = "The data hold {}, and the sweep has {}. Check `data.id` and `data.only`."
        raise InputError(text, held, wanted)
    for name in sorted(found.keys() - {entry.id for entry in context.roster.entries})[:1]:
        context.listener.warn(
            f"{name!r} is in the data and not in the sweep. The sweep's command adds it."
        )
    end, absent = max(ends, default=None), Delivery(source, Fact("It is not in the data."))
    return {name: replace(found.get(name, absent), end=end) for name in ids}
