"""Backtest monthly totals, the year and the peak, as `forecast` would have issued them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace
from typing import cast

import pandas as pd

from nax_sweep.evaluation import planning, rolling
from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.launch.devices import allowed_cores, limited_threads
from nax_sweep.models.base import DailyFitted
from nax_sweep.models.saved import drivers_ahead
from nax_sweep.report.study import Study
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan
from nax_sweep.store.tasks import Task, fingerprint
from nax_sweep.workflow.backtest import Refits, backtest_tasks, by_model, first_origins
from nax_sweep.workflow.choice import Chosen

VERSION = 2  # raise it when the same fit gives other totals, so that stored ones are redone


def past_outcomes(
    plan: Plan, store: Store, chosen: Chosen, refits: list[Task] | None = None
) -> list[Outcome]:
    """Return the winner's validation years, then the ex-post test years of the issued model.

    `refits` are those of another model.
    """
    if refits is None:
        refits = backtest_tasks(plan, {}, chosen)[chosen.issued.name]
    done = [task.id for task in first_origins(plan, refits) if store.is_done(task.id)]
    outcomes = [outcome for task in (chosen.winner.id, *done) for outcome in store.outcomes(task)]
    start = plan.split.validation[0].first[5:]
    ex_post = [outcome for outcome in outcomes if outcome.weather == "observed"]
    return [past for past in ex_post if past.hourly or f"{past.forecast.dates[0]:%m-%d}" == start]


def memory_before(origin: pd.Timestamp, outcomes: list[Outcome]) -> planning.Memory:
    """Return how errors hung together in the forecasts that had ended by an origin."""
    ended = [outcome for outcome in outcomes if outcome.forecast.dates[-1] < origin]
    hourly = any(outcome.forecast.dates.hour.any() for outcome in outcomes)
    return planning.Memory.of([normal_scores(own.forecast, own.actual) for own in ended], hourly)


def with_totals(study: Study, plan: Plan, store: Store, chosen: Chosen, tasks: Refits) -> Study:
    """Return the study with the issued model's totals, and in an ex-ante backtest every model's."""
    everyone = plan.settings.backtest.weather == "scenarios"
    names = [name for name in study.outcomes if everyone or name == chosen.issued.name]
    if plan.series.weekly:
        return study
    tables = {}
    # NumPy frees the interpreter while it works, so threads share the cores well enough.
    with limited_threads(blas=1), ThreadPoolExecutor(allowed_cores()) as pool:
        for name in names:
            past = past_outcomes(plan, store, chosen, tasks[name])
            jobs = [pool.submit(_totals, plan, store, task, past) for task in tasks[name]]
            tables[name] = pd.concat([job.result() for job in jobs])
    return replace(study, totals=by_model(tables))


def _totals(plan: Plan, store: Store, task: Task, past: list[Outcome]) -> pd.DataFrame:
    series, scenarios, period = plan.latest, plan.settings.scenarios, task.periods[0]
    dates = series.grid_of(period.first, period.last)
    memory, blocks = memory_before(dates[0], past), plan.settings.forecast
    key = [VERSION, task.id, scenarios.model_dump(), astuple(memory), series.quantity]
    key += [blocks.peak_hours, blocks.peak_days]
    name = f"totals/{fingerprint(key)}.json"
    if (stored := store.read(name)) is not None:
        return pd.DataFrame(stored)
    history = series.take(series.dates < dates[0])
    known = pd.DataFrame(series.drivers.inputs, series.dates).reindex(dates).ffill().bfill()
    calendar = drivers_ahead(history, dates, None, {name: known[name].to_numpy() for name in known})
    drivers = planning.with_scenarios(history, calendar, scenarios, task.seed)
    fitted = cast(DailyFitted, store.fitted(task.id))
    paths = planning.paths_of(fitted, drivers, memory, scenarios.paths, task.seed)
    table = rolling.totals(calendar, paths, series, blocks)
    store.write(name, table.to_dict("list"))
    return table
