"""Backtest months, seasons, years and peaks, as `forecast` would have issued them."""

import functools
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from nax_sweep.data.steps import Step
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.forecasting.ahead import Ahead
from nax_sweep.forecasting.projection import Assumptions, Projection
from nax_sweep.forecasting.replay import as_of
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.seasons import with_seasons
from nax_sweep.forecasting.targets import Columns, backtest_tables
from nax_sweep.launch.devices import allowed_cores
from nax_sweep.models.memory import Memory
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.workflow.backtest import Refits, backtest_tasks, first_origins
from nax_sweep.workflow.choice import Chosen

VERSION = 4  # raise it when the same fit gives other totals, so that stored ones are redone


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
    return Memory.of([past.scores for past in ended], step)


def with_periods(study: Study, plan: Plan, store: Store, chosen: Chosen, tasks: Refits) -> Study:
    """Return the study with the issued model's totals, and in an ex-ante backtest every model's."""
    everyone, tables = plan.settings.backtest.weather == "scenarios", {}
    names = [name for name in study.outcomes if everyone or name == chosen.issued.name]
    for name in names if plan.horizon.draws_weather else ():
        past = past_outcomes(plan, store, chosen, tasks[name])
        work = functools.partial(_totals, plan, store, past)
        if store.root != store.home:  # parts have a worker for each core already
            tables[name] = list(map(work, tasks[name]))
            continue
        # NumPy frees the interpreter while it works, so threads share the cores well enough.
        with ThreadPoolExecutor(allowed_cores()) as pool:
            tables[name] = list(pool.map(work, tasks[name]))
    return with_tables(study, tables)


def with_tables(study: Study, tables: dict[str, list[dict[str, Columns]]]) -> Study:
    """Return the study with each model's `backtest_tables`, from every origin."""

    def gathered(key: str) -> pd.DataFrame:
        columns: Columns = defaultdict(list)
        for name, table in ((name, one[key]) for name, found in tables.items() for one in found):
            for column, values in {"model": [name] * len(table["origin"]), **table}.items():
                columns[column] += values
        return pd.DataFrame(columns) if columns["model"] else pd.DataFrame()

    return replace(study, totals=gathered("totals"), periods=gathered("periods"))


def _totals(plan: Plan, store: Store, past: list[Outcome], task: Task) -> dict[str, Columns]:
    series, scenarios, period = plan.tested, plan.settings.scenarios, task.periods[0]
    dates = series.grid_of(period.first, period.last)
    memory = memory_before(dates[0], past, series.step)
    blocks = with_seasons(plan.settings.forecast, series)
    key = [VERSION, task.id, scenarios.model_dump(), astuple(memory), series.quantity]
    name = f"totals/{fingerprint([*key, *plan.horizon.shaping(blocks)])}.json"
    if (stored := store.read(name)) is not None:
        return dict(stored)
    history = (saved := as_of(task.model, store.fitted(task.id), series, period)).history
    inputs = {
        name: pd.Series(values, series.dates).reindex(dates).ffill().bfill().to_numpy()
        for name, values in series.drivers.inputs.items()
    }
    calendar = drivers_ahead(history, dates, None, inputs)
    assumed = Assumptions(
        Ahead.without_weather(calendar), scenarios.model_dump(), task.seed, scenarios.paths, memory
    )
    tables = backtest_tables(calendar, Projection(saved, assumed).paths, series, blocks)
    store.write(name, tables)
    return tables


def past_scores(past: list[Outcome]) -> pd.Series:
    """Return the standardised errors of `past_outcomes`, by date."""
    dates = np.concatenate([np.empty(0, "datetime64[us]"), *(one.forecast.dates for one in past)])
    scores = np.concatenate([[], *(one.scores for one in past)])
    known = np.argsort(np.isnan(scores), kind="stable")  # of two for a date, the first real one
    dates, rows = np.unique(dates[known], return_index=True)
    return pd.Series(scores[known][rows], dates)
