"""Backtest monthly totals, the year and the peak, as `forecast` would have issued them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace

import pandas as pd

from nax_sweep.data.collection import stacked
from nax_sweep.data.steps import Step
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.targets import beside_actual_totals
from nax_sweep.forecasting.weather import with_weather
from nax_sweep.launch.devices import allowed_cores
from nax_sweep.models.memory import Memory
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.workflow.backtest import Refits, backtest_tasks, first_origins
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
    starts = {period.first[5:] for period in (plan.split.validation[0], *plan.split.test)}
    ex_post = [outcome for outcome in outcomes if outcome.weather == "observed"]
    return [past for past in ex_post if f"{past.forecast.dates[0]:%m-%d}" in starts]


def memory_before(origin: pd.Timestamp, outcomes: list[Outcome], step: Step) -> Memory:
    """Return how errors hung together in the forecasts that had ended by an origin."""
    ended = [outcome for outcome in outcomes if outcome.forecast.dates[-1] < origin]
    return Memory.of([normal_scores(past.forecast, past.actual) for past in ended], step)


def with_periods(study: Study, plan: Plan, store: Store, chosen: Chosen, tasks: Refits) -> Study:
    """Return the study with the issued model's totals, and in an ex-ante backtest every model's."""
    everyone, tables = plan.settings.backtest.weather == "scenarios", {}
    names = [name for name in study.outcomes if everyone or name == chosen.issued.name]
    # NumPy frees the interpreter while it works, so threads share the cores well enough.
    with ThreadPoolExecutor(allowed_cores()) as pool:
        for name in names if plan.horizon.draws_weather else ():
            past = past_outcomes(plan, store, chosen, tasks[name])
            jobs = [pool.submit(_totals, plan, store, task, past) for task in tasks[name]]
            tables[name] = pd.concat([job.result() for job in jobs])
    return replace(study, totals=stacked(tables, "model"))


def _totals(plan: Plan, store: Store, task: Task, past: list[Outcome]) -> pd.DataFrame:
    series, scenarios, period = plan.tested, plan.settings.scenarios, task.periods[0]
    dates = series.grid_of(period.first, period.last)
    memory, blocks = memory_before(dates[0], past, series.step), plan.settings.forecast
    key = [VERSION, task.id, scenarios.model_dump(), astuple(memory), series.quantity]
    name = f"totals/{fingerprint([*key, blocks.peak_hours, blocks.peak_days])}.json"
    if (stored := store.read(name)) is not None:
        return pd.DataFrame(stored)
    history = series.take(series.dates < dates[0])
    known = pd.DataFrame(series.drivers.inputs, series.dates).reindex(dates).ffill().bfill()
    calendar = drivers_ahead(history, dates, None, {name: known[name].to_numpy() for name in known})
    drivers = with_weather(history, calendar, scenarios, task.seed)
    forecast = plan.horizon.forecast(store.fitted(task.id), history, drivers)
    paths = forecast.paths(scenarios.paths, task.seed, memory)
    table = beside_actual_totals(calendar, paths, series, blocks)
    store.write(name, table.to_dict("list"))
    return table
