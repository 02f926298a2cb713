"""Bring a series up to date, and fit what its sweep issues on that."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from nax_sweep.config.settings import Settings
from nax_sweep.data.adjustments import without
from nax_sweep.data.checks import mixed_degrees, warnings_about
from nax_sweep.data.series import Series
from nax_sweep.data.splits import parse_date
from nax_sweep.data.steps import DAY
from nax_sweep.evaluation.selection import ALL_DIVERGED
from nax_sweep.forecasting.replay import saved_model, window_for
from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.launch import forking
from nax_sweep.launch.devices import limited_threads
from nax_sweep.launch.pool import start_job
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.listener import Listener
from nax_sweep.models.restored import restored
from nax_sweep.storage.folder import Store
from nax_sweep.storage.history import History, stored_history
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.tasks import Task
from nax_sweep.workflow.adjusting import Adjustments
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.deliveries import Delivery
from nax_sweep.workflow.history import updated_history


def chosen_for(plan: Plan, store: Store) -> Chosen:
    """Return what a series issues, or say why it has nothing."""
    if (chosen := choose(plan, store, results := plan.results(store))) is None:
        raise InputError(ALL_DIVERGED if results else "No trial has finished. Run the sweep.")
    forking.tell(chosen.issued.model.compiles)  # its imports go on while the rest is prepared
    return chosen


def asked_origin(settings: Settings) -> pd.Timestamp | None:
    """Return `forecast.origin`, if it is set."""
    origin = settings.forecast.origin
    return parse_date(origin, "forecast.origin") if origin else None


def latest_load(
    plan: Plan,
    store: Store,
    deliveries: list[Delivery],
    adjustments: Adjustments,
    listener: Listener,
) -> tuple[History, Series, list[str]]:
    """Return the history to store, the load to refit on, and the warnings that go with it."""
    as_of, start = asked_origin(plan.settings), plan.series.dates[0]
    if as_of is not None and as_of.hour and plan.series.step.per_day == 1:
        raise InputError("The load is daily. Give `forecast.origin` a day, without an hour.")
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
    warnings = [*warnings_about(without(adjustments, known)), *plan.horizon.warnings(series)]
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


def start_refit(
    task: Task, series: Series, adjustments: Adjustments, at_once: bool = True
) -> Callable[[], SavedModel]:
    """Begin to fit a task on a series without its adjustments. Return what waits for the model."""
    return start_job(
        functools.partial(_refit, task, series, adjustments, at_once), task.model.compiles
    )


def _refit(task: Task, series: Series, adjustments: Adjustments, at_once: bool) -> SavedModel:
    model = task.model.without_leak()
    window = window_for(model, without(adjustments, series), series.origin[:10], task.window_years)
    # Threaded BLAS sums in another order, and the shell and Python must give the same forecast.
    with limited_threads(blas=1):
        fitted = restored(model.fit(window.history, task.seed), window)
        return saved_model(model, fitted, series, adjustments, at_once)


def serves(saved: SavedModel, series: Series, adjustments: Adjustments) -> bool:
    """Whether a saved model has learnt from just what it would learn from now."""
    return without(saved.adjustments, saved.history).digest == without(adjustments, series).digest
