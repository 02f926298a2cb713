"""Refit the selected setting on the latest data, and look ahead."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from nax_sweep import archive
from nax_sweep.config.composer import Composer
from nax_sweep.data.origins import HORIZON
from nax_sweep.data.series import DAY, Drivers, Series
from nax_sweep.data.splits import history_before
from nax_sweep.errors import InputError, cause
from nax_sweep.evaluation import planning
from nax_sweep.evaluation.selection import ALL_DIVERGED
from nax_sweep.listener import Listener
from nax_sweep.models.base import DailyFitted, Fitted
from nax_sweep.models.saved import SavedModel, drivers_ahead
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import file_name, load_plan
from nax_sweep.store.tables import note, noted, write_csv
from nax_sweep.store.tasks import Task
from nax_sweep.tracking.entry import Entry
from nax_sweep.tracking.registry import register
from nax_sweep.workflow.backtest import backtest_tasks
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.conclusion import Conclusion
from nax_sweep.workflow.context import Context, amended, reopened
from nax_sweep.workflow.horizon import Given, horizon, latest_series
from nax_sweep.workflow.outlook import Outlook
from nax_sweep.workflow.totals import memory_before, past_outcomes
from nax_sweep.workflow.trials import LEAK, SIMULATED, choice_warnings

MAY_CHANGE = ("forecast", "scenarios", "data")
EXAMPLE_DAYS = 7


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
        return forecast_in(context, given)


def forecast_after(conclusion: Conclusion, listener: Listener) -> Outlook | None:
    """Forecast if a complete sweep asked for that with `forecast.after_sweep`."""
    plan = conclusion.plan
    if not (conclusion.reported and conclusion.complete and plan.settings.forecast.after_sweep):
        return None
    with reopened(plan, conclusion.store, listener) as context:
        return forecast_in(context)


def forecast_in(context: Context, given: Given | None = None) -> Outlook:
    """Forecast in an open folder: write the tables, the chart and the model, and register it."""
    plan, listener, given = context.plan, context.listener, given or Given()
    results = plan.results(context.store)
    if (chosen := choose(plan, context.store, results)) is None:
        raise InputError(ALL_DIVERGED if results else "No trial has finished. Run the sweep.")
    task = chosen.issued
    name = task.name
    series = latest_series(plan, given.data, listener)
    dates, weather = horizon(plan, series, given.weather, listener)
    drivers = drivers_ahead(series, dates, weather)
    if weather is None:
        drivers = planning.with_scenarios(series, drivers, plan.settings.scenarios, task.seed)

    which = f"{name} {chosen.winner.id[:8]}"
    if task is not chosen.winner.task:
        which = f"the ensemble of {len(chosen.members)} settings"
    listener.note(f"Refitting {which} on {series.label} to {series.dates[-1]:%Y-%m-%d}.")
    remark = note(series, chosen.leaks, bool(chosen.selection.warnings))
    # Threaded BLAS sums in another order, and the shell and Python must give the same forecast.
    with threadpool_limits({"blas": 1}):
        saved = SavedModel(_refit(task, series, listener), series, remark)
        if series.step == "hour":
            tables = [saved.hourly(dates, drivers.weather[0])]
        else:
            tables = _daily_tables(context, chosen, saved, drivers)
    days, *totals = (noted(table, remark) for table in tables)
    outlook = Outlook(name, series, days, *totals)
    _write(context.store, outlook, saved)

    if series.simulated:
        listener.warn(SIMULATED)
    if chosen.leaks:
        listener.warn(LEAK)
    for warning in choice_warnings(chosen):
        listener.warn(warning)
    return replace(outlook, registered=_register(context, saved, name, drivers))


def _refit(task: Task, series: Series, listener: Listener) -> Fitted:
    if task.model.leaks:
        listener.note("There is no scored year to stop on, so the refit stops on held-out days.")
    model, origin = task.model.without_leak(), f"{series.dates[-1] + DAY:%Y-%m-%d}"
    return model.fit(history_before(series, origin, model.window(task.window_years)), task.seed)


def _daily_tables(
    context: Context, chosen: Chosen, saved: SavedModel, drivers: Drivers
) -> list[pd.DataFrame]:
    """The days, the months and the peak."""
    plan, store, task = context.plan, context.store, chosen.issued
    past = past_outcomes(plan, store, chosen, backtest_tasks(plan, {}, chosen)[task.name])
    memory = memory_before(saved.history.dates[-1] + DAY, past)
    fitted = cast(DailyFitted, saved.fitted)
    paths = planning.paths_of(fitted, drivers, memory, plan.settings.scenarios.paths, task.seed)
    if not np.isfinite(paths).all():
        raise InputError("The refit diverged. Choose another trial with nax-sweep select.")
    return [
        fitted.forecast(drivers).frame(),
        planning.monthly(drivers.dates, paths, saved.history.quantity),
        planning.peak(drivers.dates, paths),
    ]


def _write(store: Store, outlook: Outlook, saved: SavedModel) -> None:
    from nax_sweep.report.bands import fan_chart
    from nax_sweep.report.canvas import render

    for name, table in outlook.files.items():
        write_csv(store.root / name, table)
    archive.save(store.root / "model.npz", saved)
    chart = fan_chart(outlook.days, outlook.history, outlook.model)
    render(chart, store.root, outlook.history.simulated)


def _register(context: Context, saved: SavedModel, model: str, drivers: Drivers) -> str | None:
    logbook, address = context.logbook, context.plan.address
    logbook.open()
    uri = None
    if (run := logbook.parent()) is not None:
        example = pd.DataFrame(drivers.weather[0], columns=drivers.columns).astype(float)
        example.insert(0, "date", drivers.dates.astype(str))
        example = example.head(HORIZON if saved.history.step == "hour" else EXAMPLE_DAYS)
        name = file_name(f"{saved.label}-{model}".replace(" (", "-").replace(")", ""))
        try:
            uri = register(address, run, name, saved, example)
        except Exception as error:
            why = address.scrub(cause(error))
            context.listener.warn(f"The model is not registered ({why}). Run this again.")
    logbook.log_sweep(Entry(write_artifacts=context.store.copier("forecast.*", "forecast_*.csv")))
    return uri
