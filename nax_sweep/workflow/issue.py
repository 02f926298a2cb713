"""Make one series' forecast, of record or as a what-if. Nothing is written until it is whole."""

import importlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.config.overrides import Config
from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.series import Series
from nax_sweep.data.sources import annotated
from nax_sweep.files import archive
from nax_sweep.forecasting import projection
from nax_sweep.forecasting.ahead import Given, known_ahead
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.joint import Share
from nax_sweep.forecasting.projection import Assumptions, Projection
from nax_sweep.forecasting.saved import SavedModel, as_table, require_learnt
from nax_sweep.forecasting.seasons import period_table, with_seasons
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.tracking.client import import_ahead
from nax_sweep.workflow import adjusting
from nax_sweep.workflow.adjusting import Adjustments
from nax_sweep.workflow.choice import Chosen
from nax_sweep.workflow.context import Command
from nax_sweep.workflow.deliveries import Delivery
from nax_sweep.workflow.outputs import publish
from nax_sweep.workflow.periods import memory_before, past_outcomes
from nax_sweep.workflow.refit import chosen_for, latest_load, serves, start_refit
from nax_sweep.workflow.trials import LEAK, SIMULATED, choice_warnings

# What a what-if takes from the issued forecast's `forecast` settings, unless it is given them.
INHERITED = ("start", "end", "peak_hours", "peak_days", "seasons")


@dataclass(frozen=True, eq=False)
class Request:
    """What a command asks of one series."""

    command: Command
    given: Given
    origin: pd.Timestamp  # that of all the series, for one whose data lag
    deliveries: list[Delivery] | None  # None for a what-if on the issued forecast's own load
    adjustments: Adjustments | None  # None without a table
    share: Share | None


def issue(entry: Entry, listener: Listener, request: Request) -> kept.Issued:
    """Return the kept forecast. One of record that was made before is not made again."""
    plan, store = request.command.plan_of(entry), entry.store
    chosen, name = chosen_for(plan, store), plan.settings.forecast.name
    latest = kept.latest_forecast(store)
    last = latest.projection() if latest and latest.is_repeatable else None
    base, adjustments = last if name else None, request.adjustments or ()
    adjustments = adjusting.on_top_of(base.saved.adjustments if base else (), adjustments)
    if base and latest and request.deliveries is None:
        history, warnings = None, list(latest.record.warnings)
        series = annotated(base.saved.history, plan.settings.data)
    else:
        deliveries = request.deliveries or []
        history, series, warnings = latest_load(plan, store, deliveries, adjustments, listener)
        warnings += [*choice_warnings(chosen), *([LEAK] if chosen.leaks else [])]
    if base and latest and base.saved.history.origin == series.origin:
        plan = request.command.plan_of(entry, _inherited(plan, latest))
        request = replace(request, origin=pd.Timestamp(latest.as_of), share=base.assumed.share)
    elif name:
        base = None
        listener.warn("No issued forecast has this origin, so the what-if stands beside none.")
    elif last and request.adjustments is None:
        warnings += adjusting.forgotten(last.saved.adjustments, series)
    adjusting.describe(adjustments, series, listener)
    assumed = _assumptions(plan, store, chosen, series, request, base, listener)

    task, asked = chosen.issued, with_seasons(plan.settings.forecast, series)
    key = [projection.VERSION, replace(task, periods=(), series=series.digest).id]
    key += [archive.digest([assumed, adjustments, series.earlier]), *plan.horizon.shaping(asked)]
    folder, among = name or kept.name_for(series.origin, fingerprint(key)), kept.ISSUED
    if name is None:
        kept.adopt(store)
    if name is None and (issued := kept.find(store, folder)) is not None:
        listener.note(f"The same forecast was made before, on {issued.record.made[:10]}.")
        made = issued.projection()
    else:
        first = assumed.ahead.calendar.dates[0]
        made = Projection(_model(plan, chosen, series, first, adjustments, base, listener), assumed)
        tables = _tables(made, asked)
        warnings = list(
            dict.fromkeys(warnings + adjusting.doubts_about(adjustments, series, tables["days"]))
        )
        record = _record(plan, task, series, made, request.origin, warnings)
        if name:
            among = kept.WHAT_IF
            record.settings["beside"] = latest.name if base and latest else None
            record.settings["differs"] = _differences(made, base) if base else []
        files = _files(made, tables, record, chart=not entry.is_part)
        issued = kept.keep(store, folder, record, files, among)
    if history and name is None:  # a what-if's data may be made up
        history.save(store)
    for warning in [SIMULATED, *warnings] if series.simulated else warnings:
        listener.warn(warning)
    return publish(store, issued, plan.series, listener, made, asked.paths)


def _inherited(plan: Plan, issued: kept.Issued) -> Config:
    then = issued.record.settings
    asked = plan.config["forecast"] | {key: then["forecast"][key] for key in INHERITED}
    # The issued forecast has read the sweep's files, or others in their place.
    asked |= {"weather_path": None, "inputs_path": None}
    return {"forecast": asked, "scenarios": then["scenarios"]}


def _differences(what_if: Projection, issued: Projection) -> list[str]:
    """In words, what a what-if assumes otherwise, but for its adjustments."""

    def parts(made: Projection) -> dict[str, object]:
        ahead, history = made.assumed.ahead, made.saved.history
        return {
            "other weather": [ahead.weather, made.assumed.scenarios],
            "other inputs": ahead.calendar.inputs,
            "other dates or holidays": [ahead.calendar.dates, ahead.calendar.holiday.tolist()],
            "another history": history.digest,
        }

    ours, other = parts(what_if), parts(issued)
    return [key for key in ours if archive.digest(ours[key]) != archive.digest(other[key])]


def _assumptions(
    plan: Plan,
    store: Store,
    chosen: Chosen,
    series: Series,
    request: Request,
    base: Projection | None,
    listener: Listener,
) -> Assumptions:
    settings, task, beside = plan.settings, chosen.issued, base.assumed if base else None
    ahead = known_ahead(
        series, settings, request.given, listener, request.origin, beside.ahead if beside else None
    )
    origin = pd.Timestamp(series.origin)
    start = origin - pd.DateOffset(years=task.model.window(task.window_years))
    require_learnt(series.take(series.dates >= start), ahead.calendar.inputs)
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
    plan: Plan,
    chosen: Chosen,
    series: Series,
    first: pd.Timestamp,
    adjustments: Adjustments,
    base: Projection | None,
    listener: Listener,
) -> SavedModel:
    if base and serves(base.saved, series, adjustments):
        return replace(base.saved, history=series, adjustments=adjustments)
    listener.note(f"Refitting {chosen.label} on {series.label} to {series.dates[-1]:%F}.")
    if chosen.issued.model.leaks:
        listener.note("There is no scored year to stop on, so the refit stops on held-out days.")
    refit = start_refit(chosen.issued, series, adjustments, first == pd.Timestamp(series.origin))
    if plan.settings.tracking.enabled and not plan.settings.forecast.name:
        import_ahead(plan.address)
    importlib.import_module("nax_sweep.report.bands")  # matplotlib loads during the fit
    return replace(refit(), note=remark_on(series, chosen.leaks, bool(chosen.selection.warnings)))


def _tables(made: Projection, asked: ForecastSettings) -> Tables:
    drivers, history = made.drivers, made.saved.history
    horizon, tables = horizon_of(history), {"days": as_table(made.forecast, drivers)}
    if not horizon.draws_weather:
        return tables
    if not np.isfinite(paths := made.paths).all():
        raise InputError("The refit diverged. Choose another trial with nax-sweep select.")
    real = drivers.dates[drivers.real_rows], paths[:, drivers.real_rows]
    tables["periods"] = period_table(*real, made.before, history.quantity, asked.seasons)
    return tables | horizon.tables(drivers, paths, history.quantity, asked)


def _files(made: Projection, tables: Tables, record: kept.Record, chart: bool) -> dict[str, bytes]:
    from nax_sweep.report.bands import fan_chart
    from nax_sweep.report.canvas import draw

    series, files = made.saved.history, kept.files_of(tables, made.saved.note)
    files |= {kept.MODEL: archive.dumps(made.saved), kept.ASSUMPTIONS: archive.dumps(made.assumed)}
    if chart:
        drawn = record.scenarios_from
        picture = fan_chart(tables["days"], series, series.peak_unit, record.model, drawn)
        files[kept.CHART] = draw(picture, series.simulated).png()
    return files


def _record(
    plan: Plan,
    task: Task,
    series: Series,
    made: Projection,
    shared: pd.Timestamp,
    warnings: list[str],
) -> kept.Record:
    asked = plan.settings.model_dump(mode="json", include={"forecast", "scenarios"})
    asked = task.settings | {"data": plan.settings.data.pinned()} | asked
    asked["adjustments"] = [str(each) for each in made.saved.adjustments]
    if (given := made.assumed.ahead.weather).size:
        members = f", with {len(given)} members" * (len(given) > 1)
        asked["weather"] = f"The weather was given{members}."
    if shared > pd.Timestamp(series.origin):
        asked["shared_origin"] = f"{shared:%F}"
    about = series.origin, task.name, series.label, series.digest, series.unit
    return kept.Record(*about, asked, made.assumed.ahead.scenarios_from, warnings)
