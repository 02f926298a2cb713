"""Backtest months, seasons, years and peaks, as `forecast` would have issued them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace

import pandas as pd

from nax_sweep.data.collection import stacked
from nax_sweep.data.steps import Step
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.forecasting.ahead import Ahead
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.projection import Assumptions, Projection
from nax_sweep.forecasting.replay import as_of
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.seasons import with_seasons
from nax_sweep.forecasting.targets import backtest_tables
from nax_sweep.launch.devices import allowed_cores
from nax_sweep.models.memory import Memory
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.workflow.backtest import Refits, backtest_tasks, first_origins
from nax_sweep.workflow.choice import Chosen

VERSION = 3  # raise it when the same fit gives other totals, so that stored ones are redone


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
            tables[name] = [job.result() for job in jobs]
    return with_tables(study, tables)


def with_tables(study: Study, tables: dict[str, list[Tables]]) -> Study:
    """Return the study with each model's `backtest_tables`, from every origin."""

    def gathered(key: str) -> pd.DataFrame:
        filled = {
            name: [one[key] for one in found if len(one[key])] for name, found in tables.items()
        }
        return stacked({name: pd.concat(rows) for name, rows in filled.items() if rows}, "model")

    return replace(study, totals=gathered("totals"), periods=gathered("periods"))


def _totals(plan: Plan, store: Store, task: Task, past: list[Outcome]) -> Tables:
    series, scenarios, period = plan.tested, plan.settings.scenarios, task.periods[0]
    dates = series.grid_of(period.first, period.last)
    memory = memory_before(dates[0], past, series.step)
    blocks = with_seasons(plan.settings.forecast, series)
    key = [VERSION, task.id, scenarios.model_dump(), astuple(memory), series.quantity]
    name = f"totals/{fingerprint([*key, *plan.horizon.shaping(blocks)])}.json"
    if (stored := store.read(name)) is not None:
        return {key: pd.DataFrame(table) for key, table in stored.items()}
    history = (saved := as_of(task.model, store.fitted(task.id), series, period)).history
    known = pd.DataFrame(series.drivers.inputs, series.dates).reindex(dates).ffill().bfill()
    calendar = drivers_ahead(history, dates, None, {name: known[name].to_numpy() for name in known})
    assumed = Assumptions(
        Ahead.without_weather(calendar), scenarios.model_dump(), task.seed, scenarios.paths, memory
    )
    tables = backtest_tables(calendar, Projection(saved, assumed).paths, series, blocks)
    store.write(name, {key: table.to_dict("list") for key, table in tables.items()})
    return tables


def past_scores(past: list[Outcome]) -> pd.Series:
    """Return the standardised errors of `past_outcomes`, by date."""
    scores = [
        pd.Series(normal_scores(one.forecast, one.actual), one.forecast.dates) for one in past
    ]
    none = pd.Series([], pd.DatetimeIndex([]), float)
    return pd.concat([none, *scores]).groupby(level=0).first()
