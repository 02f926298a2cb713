"""Make one series' forecast, of record or as a what-if. Nothing is written until it is whole."""

import importlib
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.adjustments import without
from nax_sweep.data.lookup import as_slice
from nax_sweep.data.series import Series, Span
from nax_sweep.data.sources import annotated
from nax_sweep.files import archive
from nax_sweep.files.version import code_version
from nax_sweep.forecasting import projection
from nax_sweep.forecasting.ahead import Given, known_ahead
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.joint import Share
from nax_sweep.forecasting.projection import Assumptions, Projection
from nax_sweep.forecasting.replay import saved_model
from nax_sweep.forecasting.saved import SavedModel, as_table, require_learnt
from nax_sweep.forecasting.seasons import period_table, with_seasons
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.storage import issued as kept
from nax_sweep.storage.columns import Content
from nax_sweep.storage.folder import Store
from nax_sweep.storage.history import History
from nax_sweep.storage.plan import Plan, read_manifest
from nax_sweep.storage.receipt import TICKET
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.tracking.client import import_ahead
from nax_sweep.workflow import adjusting, what_if
from nax_sweep.workflow.adjusting import Adjustments
from nax_sweep.workflow.choice import Chosen
from nax_sweep.workflow.context import Command
from nax_sweep.workflow.deliveries import Delivery
from nax_sweep.workflow.outputs import publish, sample_paths
from nax_sweep.workflow.periods import memory_before, past_outcomes
from nax_sweep.workflow.refit import chosen_for, latest_load, serves, start_refit
from nax_sweep.workflow.trials import LEAK, SIMULATED, choice_warnings


@dataclass(frozen=True, eq=False)
class Request:
    """What a command asks of one series."""

    command: Command
    given: Given
    origin: pd.Timestamp  # that of all the series, for one whose data lag
    deliveries: list[Delivery] | None  # None for a what-if on the issued forecast's own load
    adjustments: Adjustments | None  # None without a table
    share: Share | None
    settings: str | None  # a hash of them, if they name nothing that may have changed unseen


@dataclass(frozen=True, eq=False)
class _Start:
    """Where a forecast starts from."""

    plan: Plan
    request: Request
    series: Series
    adjustments: Adjustments
    warnings: list[str]
    history: History | None  # to store, once the forecast is kept
    beside: kept.Issued | None  # for a what-if: the issued forecast from the same origin

    @cached_property
    def base(self) -> Projection | None:
        """All that stands behind that forecast."""
        return self.beside.projection() if self.beside else None


def issue(entry: Entry, listener: Listener, request: Request) -> kept.Issued:
    """Return the kept forecast. One of record that was made before is not made again."""
    store, question = entry.store, _question(entry, request)
    asked, name, warnings = store.load(TICKET) if question and store.has(TICKET) else ("", "", ())
    if asked == question and (latest := kept.latest_forecast(store)) and latest.name == name:
        issued = latest
    else:
        issued, warnings = _issue(entry, listener, request)
        if question:
            store.save(TICKET, [question, issued.name, warnings])
    for warning in warnings:
        listener.warn(warning)
    return issued


def _question(entry: Entry, request: Request) -> str | None:
    """A hash of all that a series is asked. If it is asked the same again, it does nothing."""
    if request.settings is None or (manifest := read_manifest(entry.store)) is None:
        return None
    loads = [(each.source, each.digest, str(each.end)) for each in request.deliveries or ()]
    others = archive.digest([request.adjustments, request.share, str(request.origin)])
    return fingerprint([code_version(), vars(manifest), request.settings, loads, others])


def _issue(entry: Entry, listener: Listener, request: Request) -> tuple[kept.Issued, list[str]]:
    """The kept forecast, and the warnings that go with it."""
    plan, store = request.command.plan_of(entry), entry.store
    chosen, name = chosen_for(plan, store), plan.settings.forecast.name
    start = (_start_what_if if name else _start)(entry, plan, chosen, request, listener)
    series, warnings = start.series, start.warnings
    adjusting.describe(start.adjustments, series, listener)
    assumed = _assumptions(start, store, chosen, listener)

    asked = with_seasons(start.plan.settings.forecast, series)
    key = [projection.VERSION, replace(chosen.issued, periods=(), series=series.digest).id]
    key += [archive.digest([assumed, start.adjustments, series.earlier])]
    folder = name or kept.name_for(series.origin, fingerprint([key, plan.horizon.shaping(asked)]))
    if name is None:
        kept.adopt(store)
    if name is None and (issued := kept.find(store, folder)) is not None:
        listener.note(f"The same forecast was made before, on {issued.record.made[:10]}.")
        made = issued.projection()
    else:
        first = assumed.ahead.calendar.dates[0]
        made = Projection(_model(start, store, chosen, first, listener), assumed)
        tables = _tables(made, asked)
        doubts = adjusting.doubts_about(start.adjustments, series, tables["days"])
        warnings = list(dict.fromkeys(warnings + doubts))
        record = _record(start, chosen.issued, made, warnings)
        files = _files(made, tables, record, chart=not entry.is_part)
        issued = kept.keep(store, folder, record, files, kept.WHAT_IF if name else kept.ISSUED)
    if start.history is not None:
        start.history.save(store)
    paths = sample_paths(made, asked.paths) if asked.paths else None
    publish(store, issued, plan.series.simulated, listener, paths)
    return issued, [SIMULATED, *warnings] if series.simulated else warnings


def _start(
    entry: Entry, plan: Plan, chosen: Chosen, request: Request, listener: Listener
) -> _Start:
    """The newest load, for a forecast of record."""
    adjustments, deliveries = request.adjustments or (), request.deliveries or []
    history, series, warnings = latest_load(plan, entry.store, deliveries, adjustments, listener)
    warnings += [*choice_warnings(chosen), *([LEAK] if chosen.leaks else [])]
    latest = kept.latest_forecast(entry.store)
    if request.adjustments is None and latest and latest.record.settings.get("adjustments"):
        warnings += adjusting.forgotten(latest.model().adjustments, series)
    return _Start(plan, request, series, adjustments, warnings, history, None)


def _start_what_if(
    entry: Entry, plan: Plan, chosen: Chosen, request: Request, listener: Listener
) -> _Start:
    """What the issued forecast had, but for what is given. Its own data are not kept."""
    latest = kept.latest_forecast(entry.store)
    saved = latest.model() if latest and latest.is_repeatable else None
    adjustments = adjusting.on_top_of(saved.adjustments if saved else (), request.adjustments or ())
    if saved and latest and request.deliveries is None:
        series, warnings = annotated(saved.history, plan.settings.data), latest.record.warnings
    else:
        own = _start(entry, plan, chosen, replace(request, adjustments=adjustments), listener)
        series, warnings = own.series, own.warnings
    if not (saved and latest and saved.history.origin == series.origin):
        listener.warn("No issued forecast has this origin, so the what-if stands beside none.")
        return _Start(plan, request, series, adjustments, warnings, None, None)
    plan = request.command.plan_of(entry, what_if.inherited(plan, latest))
    request = replace(request, origin=pd.Timestamp(latest.as_of))
    return _Start(plan, request, series, adjustments, warnings, None, latest)


def _assumptions(start: _Start, store: Store, chosen: Chosen, listener: Listener) -> Assumptions:
    plan, series, request, task = start.plan, start.series, start.request, chosen.issued
    settings, beside = plan.settings, start.base.assumed if start.base else None
    ahead = known_ahead(
        series, settings, request.given, listener, request.origin, beside.ahead if beside else None
    )
    origin = pd.Timestamp(series.origin)
    first = origin - pd.DateOffset(years=task.model.window(task.window_years))
    require_learnt(
        series.take(slice(series.dates.searchsorted(first), None)), ahead.calendar.inputs
    )
    scenarios, count = (
        settings.scenarios.model_dump(),
        max(settings.scenarios.paths, settings.forecast.paths),
    )
    if beside:  # the same random draws
        return replace(beside, ahead=ahead, scenarios=scenarios, count=max(count, beside.count))
    memory = None
    if plan.horizon.draws_weather:
        memory = memory_before(origin, past_outcomes(plan, store, chosen), series.step)
    return Assumptions(ahead, scenarios, task.seed, count, memory, request.share)


def _model(
    start: _Start, store: Store, chosen: Chosen, first: pd.Timestamp, listener: Listener
) -> SavedModel:
    plan, series, adjustments, base = start.plan, start.series, start.adjustments, start.base
    if base and serves(base.saved, series, adjustments):
        history = replace(series, fixed_holidays=base.saved.history.fixed_holidays)
        return replace(base.saved, history=history, adjustments=adjustments)
    at_once, latest = first == pd.Timestamp(series.origin), kept.latest_forecast(store)
    if latest and latest.record.settings.get("fit") == _fit_key(start, chosen.issued):
        saved = latest.model()  # as for a series without new load, when the others have moved on
        again = saved_model(chosen.issued.model, saved.fitted, series, adjustments, at_once)
        return replace(again, note=remark_on(series, chosen.leaks, bool(chosen.selection.warnings)))
    listener.note(f"Refitting {chosen.label} on {series.label} to {series.dates[-1]:%F}.")
    if chosen.issued.model.leaks:
        listener.note("There is no scored year to stop on, so the refit stops on held-out days.")
    refit = start_refit(chosen.issued, series, adjustments, at_once)
    if plan.settings.tracking.enabled and not plan.settings.forecast.name:
        import_ahead(plan.address)
    if store.root == store.home:
        importlib.import_module("nax_sweep.report.bands")  # matplotlib loads during the fit
    return replace(refit(), note=remark_on(series, chosen.leaks, bool(chosen.selection.warnings)))


def _fit_key(start: _Start, task: Task) -> str:
    """A hash of all that shapes the refit."""
    series = without(start.adjustments, start.series)
    return fingerprint([replace(task, periods=(), series=series.digest).id, code_version()])


def _tables(made: Projection, asked: ForecastSettings) -> Tables:
    drivers, history = made.drivers, made.saved.history
    horizon, tables = horizon_of(history), {"days": as_table(made.forecast, drivers)}
    if not horizon.draws_weather:
        return tables
    if not np.isfinite(paths := made.paths).all():
        raise InputError("The refit diverged. Choose another trial with nax-sweep select.")
    real = drivers.dates[rows := as_slice(drivers.real_rows)], paths[:, rows]
    tables["periods"] = period_table(*real, made.before, history.quantity, asked.seasons)
    return tables | horizon.tables(drivers, paths, history.quantity, asked)


def _files(
    made: Projection, tables: Tables, record: kept.Record, chart: bool
) -> dict[str, Content]:
    series, files = made.saved.history, kept.files_of(tables, made.saved.note)
    files |= {kept.MODEL: archive.dumps(made.saved), kept.ASSUMPTIONS: archive.dumps(made.assumed)}
    if chart:
        from nax_sweep.report.bands import fan_chart
        from nax_sweep.report.canvas import draw

        drawn = record.scenarios_from
        picture = fan_chart(
            pd.DataFrame(tables["days"]), series, series.peak_unit, record.model, drawn
        )
        files[kept.CHART] = draw(picture, series.simulated).png()
    return files


def _record(start: _Start, task: Task, made: Projection, warnings: list[str]) -> kept.Record:
    plan, series, shared = start.plan, start.series, start.request.origin
    asked = plan.settings.model_dump(mode="json", include={"forecast", "scenarios"})
    asked = task.settings | {"data": plan.settings.data.pinned()} | asked
    calendar = made.assumed.ahead.calendar
    asked |= {"fit": _fit_key(start, task), "dates": [*astuple(Span.of(calendar.dates))]}
    asked["columns"] = [*calendar.columns, *calendar.inputs]
    asked["adjustments"] = [str(each) for each in made.saved.adjustments]
    if (given := made.assumed.ahead.weather).size:
        members = f", with {len(given)} members" * (len(given) > 1)
        asked["weather"] = f"The weather was given{members}."
    if plan.settings.forecast.name:
        asked["beside"] = start.beside.name if start.beside else None
        asked["differs"] = what_if.differences(made, start.base) if start.base else []
    if shared > pd.Timestamp(series.origin):
        asked["shared_origin"] = f"{shared:%F}"
    about = series.origin, task.name, series.label, series.digest, series.unit
    return kept.Record(*about, asked, made.assumed.ahead.scenarios_from, warnings)
