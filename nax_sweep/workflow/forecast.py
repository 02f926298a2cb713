"""Refit the selected setting on the latest data, and look ahead."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from nax_sweep import archive
from nax_sweep.config.composer import Composer
from nax_sweep.data.origins import HORIZON
from nax_sweep.data.scenarios import draw_scenarios
from nax_sweep.data.series import DAY, Drivers, Series
from nax_sweep.data.splits import history_before
from nax_sweep.errors import InputError, cause
from nax_sweep.evaluation import planning
from nax_sweep.evaluation.selection import ALL_DIVERGED, select
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.listener import Listener
from nax_sweep.models.base import DailyFitted, Fitted
from nax_sweep.models.saved import SavedModel, drivers_ahead
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import file_name, load_plan
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tables import note, noted, write_csv
from nax_sweep.store.tasks import Task
from nax_sweep.tracking.entry import Entry
from nax_sweep.tracking.registry import register
from nax_sweep.workflow.backtest import refits
from nax_sweep.workflow.conclusion import Conclusion
from nax_sweep.workflow.context import Context, amended, reopened
from nax_sweep.workflow.horizon import Given, horizon, latest_series
from nax_sweep.workflow.outlook import Outlook
from nax_sweep.workflow.trials import LEAK, SIMULATED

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
    if (selection := select(results, plan.settings.select)) is None:
        raise InputError(ALL_DIVERGED if results else "No trial has finished. Run the sweep.")
    winner = results[selection.trial]
    name = winner.task.name
    series = latest_series(plan, given.data, listener)
    dates, weather = horizon(plan, series, given.weather, listener)
    drivers = drivers_ahead(series, dates, weather)
    if weather is None:
        earlier = series.between(series.dates[0], series.dates[-1]).drivers
        drivers = draw_scenarios(earlier, drivers, plan.settings.scenarios, winner.task.seed)

    last = f"{series.dates[-1]:%Y-%m-%d}"
    listener.note(f"Refitting {name} {winner.id[:8]} on {series.label} to {last}.")
    remark = note(series, winner.leaks, bool(selection.warnings))
    # Threaded BLAS sums in another order, and the shell and Python must give the same forecast.
    with threadpool_limits({"blas": 1}):
        saved = SavedModel(_refit(winner.task, series, listener), series, remark)
        if series.step == "hour":
            tables = [saved.hourly(dates, drivers.weather[0])]
        else:
            tables = _daily_tables(context, winner, saved, drivers)
    days, *totals = (noted(table, remark) for table in tables)
    outlook = Outlook(name, series, days, *totals)
    _write(context.store, outlook, saved)

    if series.simulated:
        listener.warn(SIMULATED)
    if winner.leaks:
        listener.warn(LEAK)
    for warning in selection.warnings:
        listener.warn(warning)
    return replace(outlook, registered=_register(context, saved, name, drivers))


def _refit(winner: Task, series: Series, listener: Listener) -> Fitted:
    model = winner.model
    if model.leaks:
        listener.note("There is no scored year to stop on, so the refit stops on held-out days.")
        model = model.model_copy(update={"early_stopping": "holdout"})
    origin = f"{series.dates[-1] + DAY:%Y-%m-%d}"
    return model.fit(history_before(series, origin, model.window(winner.window_years)), winner.seed)


def _daily_tables(
    context: Context, winner: TaskResult, saved: SavedModel, drivers: Drivers
) -> list[pd.DataFrame]:
    """The days, the months and the peak."""
    plan, store = context.plan, context.store
    tested = refits(plan, winner.task, plan.settings.backtest.warm_start)
    scored = [winner.id, *(task.id for task in tested if store.is_done(task.id))]
    errors = [
        normal_scores(outcome.forecast, outcome.actual)
        for task in scored
        for outcome in store.outcomes(task)
        if outcome.weather == "observed"
    ]
    fitted = cast(DailyFitted, saved.fitted)
    mu, sigma = fitted.moments(drivers)
    if not np.isfinite(mu).all():
        raise InputError("The refit diverged. Choose another trial with nax-sweep select.")
    memory, count = planning.Memory.of(errors), plan.settings.scenarios.paths
    paths = planning.sample_paths(mu, sigma, memory, count, winner.task.seed)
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
