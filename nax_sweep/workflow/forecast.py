"""Refit what the sweep issues on the latest data, look ahead, and keep the forecast."""

import functools
import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from nax_sweep import archive
from nax_sweep.config import ForecastSettings
from nax_sweep.config.composer import Composer
from nax_sweep.data.checks import warnings_about
from nax_sweep.data.series import DAY, Drivers, Series
from nax_sweep.data.splits import parse_date
from nax_sweep.data.window import adjusted, window_before
from nax_sweep.errors import InputError
from nax_sweep.evaluation import planning
from nax_sweep.evaluation.rolling import planning_tables
from nax_sweep.evaluation.selection import ALL_DIVERGED
from nax_sweep.launch import forking
from nax_sweep.launch.devices import limited_threads
from nax_sweep.launch.runners import start_job
from nax_sweep.listener import Listener
from nax_sweep.models.base import DailyFitted
from nax_sweep.models.restored import restored
from nax_sweep.models.saved import SavedModel
from nax_sweep.store import issued as kept
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan, load_plan
from nax_sweep.store.tables import csv_text, note
from nax_sweep.store.tasks import Task, fingerprint
from nax_sweep.workflow import outputs
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.conclusion import Conclusion
from nax_sweep.workflow.context import Context, amended, reopened
from nax_sweep.workflow.horizon import Horizon, horizon
from nax_sweep.workflow.latest import Data, names_data, newest_series, to_refit_on
from nax_sweep.workflow.outlook import Outlook
from nax_sweep.workflow.totals import memory_before, past_outcomes
from nax_sweep.workflow.trials import CALENDAR_ONLY, LEAK, SIMULATED, choice_warnings

MAY_CHANGE = ("forecast", "scenarios", "data")


@dataclass(frozen=True, eq=False)
class Given:
    """Data that a Python caller holds, in place of the files that the settings name."""

    data: Data = None
    weather: pd.DataFrame | None = None
    inputs: pd.DataFrame | None = None
    named: bool = False  # whether the command itself names the files of load


@dataclass(frozen=True, eq=False)
class _Request:
    """All that shapes a forecast."""

    task: Task
    series: Series
    ahead: Horizon
    memory: planning.Memory | None  # for the totals of daily load
    paths: int
    settings: ForecastSettings

    @property
    def key(self) -> str:
        drivers = self.ahead.drivers
        seen = hashlib.sha256(drivers.dates.to_numpy("datetime64[s]").tobytes())
        for values in (drivers.weather, *drivers.inputs.values()):
            seen.update(values.tobytes())
        memory = astuple(self.memory) if self.memory else None
        setting = replace(self.task, periods=(), series=self.series.digest).id
        blocks = (
            [self.settings.peak_hours, self.settings.peak_days] if self.series.year_ahead else []
        )
        return fingerprint(
            [setting, seen.hexdigest(), drivers.holiday.tolist(), memory, self.paths, *blocks]
        )


def forecast(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    given: Given | None = None,
) -> Outlook:
    """Forecast from the sweep in a folder, with these overrides and any data that is `given`."""
    plan = amended(load_plan(store), composer, arguments, MAY_CHANGE)
    with reopened(plan, store, listener) as context:
        return forecast_in(context, replace(given or Given(), named=names_data(arguments)))


def forecast_after(conclusion: Conclusion, listener: Listener) -> Outlook | None:
    """Forecast if a complete sweep asked for that with `forecast.after_sweep`."""
    plan = conclusion.plan
    if not (conclusion.reported and conclusion.complete and plan.settings.forecast.after_sweep):
        return None
    with reopened(plan, conclusion.store, listener) as context:
        return forecast_in(context, Given())


def forecast_in(context: Context, given: Given) -> Outlook:
    """Forecast in an open folder. One that was made before is not made or registered again."""
    issued, series, drivers = issue(context, given)
    return Outlook.of(issued, series, context.logbook.log_forecast(issued, drivers))


def issue(context: Context, given: Given) -> tuple[kept.Issued, Series, Drivers]:
    """Make a forecast the folder's latest. Return it, with its history and its drivers."""
    plan, store, listener = context.plan, context.store, context.listener
    results = plan.results(store)
    if (chosen := choose(plan, store, results)) is None:
        raise InputError(ALL_DIVERGED if results else "No trial has finished. Run the sweep.")
    forking.tell(chosen.issued.model.compiles)  # its imports go on while the data are read
    request, warnings = _prepare(context, chosen, given)
    series = request.series
    kept.adopt(store)
    name = kept.name_for(series.origin, request.key)
    if (issued := kept.find(store, name)) is None:
        listener.note(f"Refitting {chosen.label} on {series.label} to {series.dates[-1]:%F}.")
        remark = note(series, chosen.leaks, bool(chosen.selection.warnings))
        files = _files(request, remark, context)
        issued = kept.keep(store, name, _record(plan, request, warnings), files)
    else:
        listener.note(f"The same forecast was made before, on {issued.record.made[:10]}.")
    kept.make_latest(store, issued)
    outputs.show_forecasts(store, plan.series)
    for warning in [SIMULATED, *warnings] if series.simulated else warnings:
        listener.warn(warning)
    return issued, series, request.ahead.drivers


def _prepare(context: Context, chosen: Chosen, given: Given) -> tuple[_Request, list[str]]:
    """Read and check the data. Return what to forecast, and the warnings that go with it."""
    plan, listener, task = context.plan, context.listener, chosen.issued
    settings = plan.settings.forecast
    as_of = parse_date(settings.origin, "forecast.origin") if settings.origin else None
    if as_of is not None and as_of <= plan.series.dates[0]:
        raise InputError(
            f"forecast.origin={as_of:%F} is before the data, which start on "
            f"{plan.series.dates[0]:%F}. Give a date with a year of load before it."
        )
    newest = newest_series(plan, given.data, given.named, listener, as_of)
    series = to_refit_on(newest)
    warnings = [*warnings_about(newest), *choice_warnings(chosen)]
    if series.year_ahead and not series.drivers.columns:
        warnings.append(CALENDAR_ONLY)
    if chosen.leaks:
        warnings.append(LEAK)
    origin = series.dates[-1].normalize() + DAY
    if as_of is not None and as_of > origin:
        warnings.append(f"The load ends before forecast.origin={as_of:%F}, on {origin - DAY:%F}.")
    if as_of is not None and origin <= pd.Timestamp(plan.split.validation[-1].last):
        warnings.append(
            f"The settings were selected on load after {series.origin}, which flatters a forecast "
            "from that day."
        )
    if not series.calendar and (series.drivers.holiday != "").any():
        listener.note(
            "Coming holidays repeat the data's own. For exact ones, add a code: data.holidays=FR."
        )
    weather = settings.weather_path if given.weather is None else given.weather
    inputs = settings.inputs_path if given.inputs is None else given.inputs
    ahead = horizon(plan, series, weather, inputs, task.seed, listener)
    memory = None
    if not series.weekly:
        memory = memory_before(origin, past_outcomes(plan, context.store, chosen))
    return _Request(task, series, ahead, memory, plan.settings.scenarios.paths, settings), warnings


def _files(request: _Request, remark: str, context: Context) -> dict[str, bytes]:
    series, drivers, task = request.series, request.ahead.drivers, request.task
    if task.model.leaks:
        context.listener.note(
            "There is no scored year to stop on, so the refit stops on held-out days."
        )
    refit = start_job(functools.partial(_refit, task, series, remark), task.model.compiles)
    if not context.brief:
        context.logbook.get_ready()
    from nax_sweep.report.bands import fan_chart
    from nax_sweep.report.canvas import draw

    saved = refit()
    with limited_threads(blas=1), ThreadPoolExecutor(1) as pool:
        days = pool.submit(saved.table, drivers)
        tables = _totals(request, cast(DailyFitted, saved.fitted), drivers)
        tables["days"] = days.result()
    files = {kept.TABLES[name]: csv_text(table, remark).encode() for name, table in tables.items()}
    if not context.brief:
        chart = fan_chart(
            tables["days"], series, series.unit, request.task.name, _drawn_from(request)
        )
        files[kept.CHART] = draw(chart, series.simulated).png()
    return files | {kept.MODEL: archive.dumps(saved)}


def _refit(task: Task, series: Series, remark: str) -> SavedModel:
    model = task.model.without_leak()
    window = window_before(series, series.origin[:10], model.window(task.window_years))
    # Threaded BLAS sums in another order, and the shell and Python must give the same forecast.
    with limited_threads(blas=1):
        fitted = restored(model.fit(window.history, task.seed), window)
    # An hourly model starts from the latest load, which must be as clean as what it learnt from.
    return SavedModel(fitted, adjusted(series)[0] if series.weekly else series, remark)


def _totals(request: _Request, fitted: DailyFitted, drivers: Drivers) -> dict[str, pd.DataFrame]:
    if request.memory is None:
        return {}
    paths = planning.paths_of(fitted, drivers, request.memory, request.paths, request.task.seed)
    if not np.isfinite(paths).all():
        raise InputError("The refit diverged. Choose another trial with nax-sweep select.")
    return planning_tables(drivers, paths, request.series, request.settings)


def _drawn_from(request: _Request) -> str | None:
    first = request.ahead.scenarios_from
    return None if first is None else f"{first:%F}"


def _record(plan: Plan, request: _Request, warnings: list[str]) -> kept.Record:
    series, settings = request.series, plan.settings
    return kept.Record(
        origin=series.origin,
        model=request.task.name,
        data=series.label,
        data_digest=series.digest,
        unit=series.unit,
        settings={
            **request.task.settings,
            "data": settings.data.pinned(),
            "forecast": settings.forecast.model_dump(mode="json"),
            "scenarios": settings.scenarios.model_dump(mode="json"),
        },
        scenarios_from=_drawn_from(request),
        warnings=warnings,
    )
