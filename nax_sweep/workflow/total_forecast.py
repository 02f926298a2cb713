"""Forecast a total: the sum of its parts' paths, and what each part has when it peaks."""

from collections import defaultdict

from nax_sweep.config.overrides import Config
from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.collection import added_up
from nax_sweep.data.reading.columns import quoted
from nax_sweep.forecasting.seasons import with_seasons
from nax_sweep.forecasting.sums import Sum
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.storage import issued as kept
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import fingerprint
from nax_sweep.workflow.context import Command
from nax_sweep.workflow.deliveries import Delivery
from nax_sweep.workflow.history import updated_history
from nax_sweep.workflow.outputs import publish
from nax_sweep.workflow.totals import MODEL


def forecast_total(
    total: Entry,
    listener: Listener,
    made: dict[str, kept.Issued | None],
    ended: dict[str, list[Delivery]],
    command: Command,
) -> kept.Issued:
    """Add up the forecasts that were `made` of the parts, by id. `ended` parts have only a past."""
    parts = {name: issued for name, issued in made.items() if issued is not None}
    if lacking := [name for name in made if name not in parts]:
        raise InputError(f"Its part {lacking[0]!r} has no forecast.")
    if not parts:
        raise InputError("All its parts have ended. Take it out of `data.totals`.")
    series = added_up((issued.model().history for issued in parts.values()), total.id)
    origin = max(issued.as_of for issued in parts.values())
    if len({issued.record.origin for issued in parts.values()}) > 1:
        listener.warn(f"Its parts' load ends on different days. All are forecast from {origin}.")
    gone = {}
    for name, deliveries in ended.items():
        plan = command.plan_of(entry := Entry(name, total.home))
        gone[name] = updated_history(entry.store, plan, deliveries, Listener())[1]
    names, first = {name: issued.name for name, issued in parts.items()}, next(iter(parts.values()))
    asked = ForecastSettings.checked(first.record.settings["forecast"])
    asked = with_seasons(asked, first.model().history)
    key = fingerprint([list(names), list(names.values()), [part.digest for part in gone.values()]])
    name, added = asked.name or kept.name_for(origin, key), sum_of(parts)
    if asked.name or (issued := kept.find(total.store, name)) is None:
        drawn = min(
            filter(None, (one.record.scenarios_from for one in parts.values())), default=None
        )
        settings: Config = {"parts": names, "beside": None}
        for listed in ("adjustments", "differs"):
            settings[listed] = _of_parts(
                {n: one.record.settings.get(listed, []) for n, one in parts.items()}
            )
        warnings = _of_parts({part: one.record.warnings for part, one in parts.items()})
        if asked.name and (latest := kept.latest_forecast(total.store)):
            settings["beside"] = latest.name
        record = kept.Record(
            origin, MODEL, series.label, series.digest, series.unit, settings, drawn, warnings
        )
        files = kept.files_of(added.tables(series, gone, asked), remark_on(series))
        issued = kept.keep(total.store, name, record, files, first.folder.parent.name)
    return publish(total.store, issued, series, listener, added, asked.paths)


def sum_of(parts: dict[str, kept.Issued]) -> Sum:
    """Return the sum of kept forecasts, given by id."""
    return Sum({name: issued.projection for name, issued in parts.items()})


def _of_parts(said: dict[str, list[str]]) -> list[str]:
    """Each thing that is said of the parts, once, with their ids unless it is said of all."""
    owners = defaultdict(list)
    for name, texts in said.items():
        for text in texts:
            owners[text].append(name)
    return [text + f" ({quoted(ids, 3)})" * (len(ids) < len(said)) for text, ids in owners.items()]
