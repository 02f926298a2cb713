"""Say what the weather did to past months, what a forecast is made of, and why it has moved."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.forecasting import explanation
from nax_sweep.forecasting.ahead import Ahead
from nax_sweep.forecasting.projection import Projection
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.models import ensemble
from nax_sweep.results.conclusion import Explanation
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import EXPLAINED
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import Task
from nax_sweep.workflow.context import Command, reopened
from nax_sweep.workflow.deliveries import Data, Delivery, delivered
from nax_sweep.workflow.overview import close_command
from nax_sweep.workflow.refit import chosen_for, latest_load, serves, start_refit
from nax_sweep.workflow.steps import failures_of, for_each, require_some
from nax_sweep.workflow.trials import SIMULATED

MAY_CHANGE = ("data", "scenarios.years")
NO_WEATHER = "The model uses no weather, so none of the load is put down to it."


def explain(
    store: Store, composer: Composer, arguments: list[str], listener: Listener, given: Data = None
) -> Explanation:
    """Explain the newest load, and the latest forecast, of each series in a sweep's folder."""
    with reopened(store, command := Command(composer, arguments, MAY_CHANGE), listener) as context:
        roster = context.roster
        with delivered(context, given) as deliveries:
            jobs = [(entry, command, deliveries[entry.id]) for entry in roster.series]
            done = for_each(context, "Causes", _explain_series, jobs)
        require_some(done, "explained")
        context.logbook.open()
        failed = set(failures_of(done))
        done += for_each(context, "Totals", _explain_total, [(e, failed) for e in roster.totals])
        shown = [each.entry for each in done if each.error is None]
        failures = close_command(context, done, EXPLAINED.values(), " was not explained", shown)
        context.logbook.log_issued()
        tables = {key: store.table(name) for key, name in EXPLAINED.items()}
    units = {each.entry.id: each.value for each in done if each.value is not None}
    return Explanation(roster.label, units, failures=failures, **tables)


def _explain_series(
    entry: Entry, listener: Listener, command: Command, deliveries: list[Delivery]
) -> str:
    """Write a series' three tables, and return their unit."""
    plan, store = command.plan_of(entry), entry.store
    if not plan.horizon.draws_weather:
        raise InputError("A forecast of the coming week has no months. Sweep with `grid=profile`.")
    chosen, latest = chosen_for(plan, store), kept.latest_forecast(store)
    now = latest.projection() if latest and latest.is_repeatable else None
    adjustments = now.saved.adjustments if now else ()
    series = latest_load(plan, store, deliveries, adjustments, listener)[1]
    if now and latest and serves(now.saved, series, adjustments):
        saved = now.saved
    else:
        saved = start_refit(chosen.issued, series, adjustments, at_once=False)()
    tables = {
        "normalised": explanation.normalised(saved, plan.settings.scenarios.years),
        "contributions": pd.DataFrame(columns=["month", *explanation.CAUSES, "mean"]),
        "changes": pd.DataFrame(columns=["month", "before", "now", *explanation.CHANGES]),
    }
    if now and latest:
        tables["contributions"] = explanation.contributions(now, latest.table("months"))
        if earlier := kept.earlier_than(store, latest):
            tables["changes"] = _changes(plan, store, earlier, latest, now, listener)
    else:
        listener.warn("There is no forecast by this release to split. Forecast, and explain again.")
    if (
        np.abs(tables["normalised"]["weather"]).sum()
        <= 1e-6 * tables["normalised"]["actual"].abs().sum()
    ):
        listener.warn(NO_WEATHER)
    if series.simulated:
        listener.warn(SIMULATED)
    _write(store, tables, saved.note or remark_on(series))
    return series.unit


def _changes(
    plan: Plan,
    store: Store,
    earlier: kept.Issued,
    latest: kept.Issued,
    now: Projection,
    listener: Listener,
) -> pd.DataFrame:
    published = explanation.both_months(earlier.table("months"), latest.table("months"))
    then, task = (_task_of(issued, plan, store) for issued in (earlier, latest))
    refitted = now.saved
    if then is None or task is None:
        listener.warn(f"The model of {earlier.name} is not known, so its change counts as load.")
    elif then.id != task.id:
        refitted = start_refit(then, now.saved.history, now.saved.adjustments)()
    if earlier.is_repeatable:
        return explanation.changes(earlier.projection(), now, refitted, published)
    listener.warn(
        f"Any weather or inputs that {earlier.name} was given were not kept, and count as load."
    )
    days = pd.DatetimeIndex(earlier.table("days")["date"])
    calendar = now.assumed.ahead.calendar
    ahead = Ahead.without_weather(calendar.take(calendar.dates.isin(days)))
    before = Projection(earlier.model(), replace(now.assumed, ahead=ahead, share=None))
    return explanation.changes(before, now, refitted, published)


def _task_of(issued: kept.Issued, plan: Plan, store: Store) -> Task | None:
    """What a forecast refitted, if the sweep still knows that model."""
    settings, name = issued.record.settings, issued.record.model
    targets = {
        result.task.name: result.task.config["_target_"] for result in plan.results(store).values()
    }
    if "seed" not in settings or name not in (
        targets := targets | {ensemble.NAME: ensemble.TARGET}
    ):
        return None
    config = {
        key[len("model.") :]: value for key, value in settings.items() if key.startswith("model.")
    }
    config |= {"_target_": targets[name], "name": name}
    return Task(config, settings["seed"], settings["split.window_years"], (), "")


def _explain_total(total: Entry, listener: Listener, failed: set[str]) -> str:
    """Add up the parts' tables, for the months that all of them have."""
    store, latest = total.store, kept.latest_forecast(total.store)
    stores = {
        name: Entry(name, total.home).store for name in (latest.parts if latest else total.parts)
    }
    if failed := failed & stores.keys():
        raise InputError(f"Its part {min(failed)!r} failed.")

    def added(key: str) -> pd.DataFrame:
        tables = (part.table(EXPLAINED[key]).set_index("month") for part in stores.values())
        numbers = (
            table.drop(columns=["note", "growth", "growth_per_day"], errors="ignore")
            for table in tables
        )
        return functools.reduce(pd.DataFrame.add, numbers).astype(float).dropna()

    series, moves = load_plan(next(iter(stores.values()))).series, added("changes")
    if latest and (earlier := kept.earlier_than(store, latest)):  # which may have had other parts
        published = explanation.both_months(earlier.table("months"), latest.table("months"))
        moves = published.join(moves.drop(columns=["before", "now"]), how="inner")
    tables = {
        "normalised": explanation.with_growth(added("normalised"), series.quantity),
        "contributions": added("contributions").reset_index(),
        "changes": explanation.with_load(moves),
    }
    _write(store, tables, remark_on(series))
    return series.unit


def _write(store: Store, tables: dict[str, pd.DataFrame], remark: str) -> None:
    for key, table in tables.items():
        store.write_table(EXPLAINED[key], table, remark)
