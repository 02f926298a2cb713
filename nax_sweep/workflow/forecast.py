"""Refit what each series issues on its history, look ahead, and keep the forecast."""

import functools
import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.config.settings import Settings
from nax_sweep.data.checks import mixed_degrees, warnings_about
from nax_sweep.data.presence import Presence, ended_among, shared_origin
from nax_sweep.data.series import Drivers, Series
from nax_sweep.data.splits import parse_date
from nax_sweep.data.steps import DAY
from nax_sweep.evaluation.selection import ALL_DIVERGED
from nax_sweep.files import archive
from nax_sweep.forecasting.ahead import Ahead, Given, known_ahead
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.replay import window_for
from nax_sweep.forecasting.saved import SavedModel, as_table
from nax_sweep.launch import forking
from nax_sweep.launch.devices import limited_threads
from nax_sweep.launch.pool import start_job
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.listener import Listener
from nax_sweep.models.memory import Memory
from nax_sweep.models.restored import restored
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.history import History, stored_history
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.tracking.client import import_ahead
from nax_sweep.workflow.choice import choose
from nax_sweep.workflow.conclusion import conclude
from nax_sweep.workflow.context import Command, Context, reopened
from nax_sweep.workflow.deliveries import Data, Delivery, delivered
from nax_sweep.workflow.history import presence_of, updated_history
from nax_sweep.workflow.outlook import Outlooks
from nax_sweep.workflow.outputs import publish
from nax_sweep.workflow.overview import close_command
from nax_sweep.workflow.periods import memory_before, past_outcomes
from nax_sweep.workflow.steps import Done, for_each, require_some
from nax_sweep.workflow.totals import forecast_total
from nax_sweep.workflow.trials import LEAK, SIMULATED, choice_warnings

MAY_CHANGE = ("forecast", "scenarios", "data")


@dataclass(frozen=True, eq=False)
class _Request:
    """All that shapes a forecast."""

    task: Task
    series: Series
    drivers: Drivers
    memory: Memory | None  # for sample paths
    settings: Settings

    @property
    def key(self) -> str:
        drivers, asked = self.drivers, self.settings.forecast
        seen = hashlib.sha256(drivers.dates.to_numpy("datetime64[s]").tobytes())
        for values in (drivers.weather, *drivers.inputs.values()):
            seen.update(values.tobytes())
        memory = astuple(self.memory) if self.memory else None
        setting = replace(self.task, periods=(), series=self.series.digest).id
        shape = [memory, self.settings.scenarios.paths, *horizon_of(self.series).shaping(asked)]
        return fingerprint([setting, seen.hexdigest(), drivers.holiday.tolist(), *shape])


def forecast(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    data: Data = None,
    given: Given | None = None,
) -> Outlooks:
    """Forecast from the sweep in a folder, with these overrides and what a caller holds."""
    with reopened(store, Command(composer, arguments, MAY_CHANGE), listener) as context:
        with delivered(context, data, _origin(context.roster.settings)) as deliveries:
            return _issue_all(context, deliveries, given or Given())


def finish(context: Context) -> Iterator[Conclusion | Outlooks]:
    """After training: yield the conclusion, and any forecast that `after_sweep` asks for."""
    yield (conclusion := conclude(context))
    complete = all(study.complete for study in conclusion.studies)
    if context.roster.settings.forecast.after_sweep and complete:
        yield _issue_all(context, defaultdict(list), Given())


def _issue_all(context: Context, deliveries: dict[str, list[Delivery]], given: Given) -> Outlooks:
    """Forecast in an open folder. One that was made before is not made or registered again."""
    roster, command = context.roster, context.command
    spans, as_of = dict[str, Presence](), _origin(roster.settings)
    for entry in roster.series:
        with suppress(InputError):  # its own step will report that
            spans[entry.id] = presence_of(entry.store, deliveries[entry.id], as_of)
    ended, given = ended_among(spans), replace(given, origin=shared_origin(spans))
    if not (present := [entry for entry in roster.series if entry.id not in ended]):
        raise InputError("{} Check `data.series_path`.", next(iter(ended.values())))
    jobs = [(entry, command, deliveries[entry.id], given) for entry in present]
    done = list(for_each(context, "Forecasts", _issue, jobs))
    require_some(done, "forecast")
    context.logbook.open()
    made = {each.entry.id: each.value for each in done}
    sums = {entry.id: {p: made[p] for p in entry.parts if p in made} for entry in roster.totals}
    totals = [(entry, sums[entry.id], command, given) for entry in roster.totals]
    done += for_each(context, "Totals", forecast_total, totals)
    shown = [each.entry for each in done]
    # The ended ones come first, so that the terminal names them.
    done = [*(Done(e, None, [ended[e.id]]) for e in roster.series if e.id in ended), *done]
    failures = close_command(context, done, kept.TABLES.values(), " has no forecast", shown)
    issued = {each.entry.id: each.value for each in done if each.value is not None}
    registered = context.logbook.log_forecasts(issued)
    return Outlooks(roster.label, roster.simulated, issued, roster.failures | failures, registered)


def _origin(settings: Settings) -> pd.Timestamp | None:
    origin = settings.forecast.origin
    return parse_date(origin, "forecast.origin") if origin else None


def _issue(
    entry: Entry, listener: Listener, command: Command, deliveries: list[Delivery], given: Given
) -> kept.Issued:
    """Make one series' forecast. Nothing is written until it is whole."""
    plan, store = command.plan_of(entry), entry.store
    results, settings = plan.results(store), plan.settings
    if (chosen := choose(plan, store, results)) is None:
        raise InputError(ALL_DIVERGED if results else "No trial has finished. Run the sweep.")
    forking.tell(chosen.issued.model.compiles)  # its imports go on while the rest is prepared
    history, series, warnings = _history(plan, store, deliveries, listener)
    warnings += [*choice_warnings(chosen), *([LEAK] if chosen.leaks else [])]
    ahead, memory = known_ahead(series, settings, given, listener), None
    if plan.horizon.draws_weather:
        past = past_outcomes(plan, store, chosen)
        memory = memory_before(pd.Timestamp(series.origin), past, series.step)
    task = chosen.issued
    drivers = ahead.drivers(series, settings.scenarios, task.seed)
    request = _Request(task, series, drivers, memory, settings)
    name = kept.name_for(series.origin, request.key)
    issued, files = kept.find(store, name), {}
    if issued is None:
        listener.note(f"Refitting {chosen.label} on {series.label} to {series.dates[-1]:%F}.")
        remark = remark_on(series, chosen.leaks, bool(chosen.selection.warnings))
        files = _files(request, remark, ahead, not entry.is_part, plan, listener)
    else:
        listener.note(f"The same forecast was made before, on {issued.record.made[:10]}.")
    kept.adopt(store)
    history.save(store)
    issued = issued or kept.keep(store, name, _record(request, ahead, given, warnings), files)
    for warning in [SIMULATED, *warnings] if series.simulated else warnings:
        listener.warn(warning)
    return publish(store, issued, plan.series, listener)


def _history(
    plan: Plan, store: Store, deliveries: list[Delivery], listener: Listener
) -> tuple[History, Series, list[str]]:
    """The history to store, the load to refit on, and the warnings that go with it."""
    as_of, start = _origin(plan.settings), plan.series.dates[0]
    if as_of is not None and as_of <= start:
        text = (
            "`forecast.origin={:%F}` is before the data, which start on {:%F}. Give a date with a "
            "year of load before it."
        )
        raise InputError(text, as_of, start)
    # Data that the command names may be older than the history. It then forecasts as of their end.
    end = next((each.end for each in deliveries if each.source is None), None)
    older = end is not None and end < stored_history(store, plan).series.last_known
    until = as_of or (end + plan.series.step.length if end and older else None)
    history, known = updated_history(store, plan, deliveries, listener, until)
    if fewest := plan.horizon.lacks(known):
        days = np.isfinite(known.load).sum() // known.step.per_day
        text = "{} has load for {} days, and a refit needs {}. Give its earlier data too.{}"
        raise InputError(text, known.name, days, fewest, known.losses)
    series = plan.horizon.until_origin(known)
    if problem := mixed_degrees(series):
        raise InputError("{}", problem)
    warnings = [*warnings_about(known), *plan.horizon.warnings(series)]
    origin = series.dates[-1].normalize() + DAY
    if as_of is not None and as_of > origin:
        text = "The load ends before `forecast.origin={:%F}`, on {:%F}."
        warnings.append(Fact(text, as_of, origin - DAY))
    if as_of is not None and origin <= pd.Timestamp(plan.split.validation[-1].last):
        warnings.append(
            f"The settings were selected on load after {series.origin}, which flatters a forecast "
            "from that day."
        )
    if not (series.calendar or series.coming_holidays) and (series.drivers.holiday != "").any():
        text = (
            "Coming holidays repeat the data's own. For exact ones, add a code: `data.holidays=FR`."
        )
        listener.note(Fact(text))
    return history, series, warnings


def _files(
    request: _Request, remark: str, ahead: Ahead, chart: bool, plan: Plan, listener: Listener
) -> dict[str, bytes]:
    series, drivers, task, settings = request.series, request.drivers, request.task, plan.settings
    if task.model.leaks:
        listener.note("There is no scored year to stop on, so the refit stops on held-out days.")
    refit = start_job(functools.partial(_refit, task, series, remark), task.model.compiles)
    if settings.tracking.enabled:
        import_ahead(plan.address)
    from nax_sweep.report.bands import fan_chart
    from nax_sweep.report.canvas import draw

    found = (saved := refit()).forecast(drivers)
    tables = {"days": as_table(found, drivers)}
    if request.memory is not None:
        paths = found.paths(settings.scenarios.paths, task.seed, request.memory)
        if not np.isfinite(paths).all():
            raise InputError("The refit diverged. Choose another trial with nax-sweep select.")
        tables |= plan.horizon.tables(drivers, paths, series.quantity, settings.forecast)
    files = kept.files_of(tables, remark) | {kept.MODEL: archive.dumps(saved)}
    if chart:
        picture = fan_chart(tables["days"], series, series.unit, task.name, ahead.scenarios_from)
        files[kept.CHART] = draw(picture, series.simulated).png()
    return files


def _refit(task: Task, series: Series, remark: str) -> SavedModel:
    model = task.model.without_leak()
    window = window_for(model, series, series.origin[:10], task.window_years)
    # Threaded BLAS sums in another order, and the shell and Python must give the same forecast.
    with limited_threads(blas=1):
        fitted = restored(model.fit(window.history, task.seed), window)
    return SavedModel(fitted, horizon_of(series).kept_history(series), remark)


def _record(request: _Request, ahead: Ahead, given: Given, warnings: list[str]) -> kept.Record:
    series, settings = request.series, request.settings
    asked = settings.model_dump(mode="json", include={"forecast", "scenarios"})
    asked = request.task.settings | {"data": settings.data.pinned()} | asked
    if given.origin is not None and given.origin > pd.Timestamp(series.origin):
        asked["shared_origin"] = f"{given.origin:%F}"
    about = series.origin, request.task.name, series.label, series.digest, series.unit
    return kept.Record(*about, asked, ahead.scenarios_from, warnings)
