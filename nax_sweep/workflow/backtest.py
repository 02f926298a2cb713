"""Refit the winner, the ensemble and the benchmarks at each test origin."""

from dataclasses import replace

import pandas as pd

from nax_sweep.config.settings import SelectSettings
from nax_sweep.data.collection import stacked
from nax_sweep.evaluation.selection import select
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.tasks import Task
from nax_sweep.workflow.choice import Chosen

Refits = dict[str, list[Task]]  # a task for each origin, by the model's name


def refits(plan: Plan, task: Task, warm_start: str | None = None) -> list[Task]:
    """Return a task for each test origin. `warm_start` names a trial whose weights to begin at."""
    settings, digest = plan.settings, plan.tested.digest
    scenarios = settings.scenarios if settings.backtest.weather == "scenarios" else None
    return [
        replace(task, periods=(period,), series=digest, scenarios=scenarios, warm_start=warm_start)
        for period in plan.split.rolling
    ]


def backtest_tasks(plan: Plan, results: dict[str, TaskResult], chosen: Chosen) -> Refits:
    """Return the refits of each model in the backtest, the winner's first."""
    winner = chosen.winner
    start = winner.id if plan.settings.backtest.warm_start else None
    tasks = {winner.task.name: refits(plan, winner.task, start)}
    if (ensemble := chosen.ensemble) is not None:
        tasks[ensemble.name] = refits(plan, ensemble)
    for name, config in plan.benchmarks.items():
        # A benchmark that was swept too is shown at its best.
        swept = {key: result for key, result in results.items() if result.task.name == name}
        best = select(swept, SelectSettings(metric=plan.settings.select.metric))
        rival = results[best.trial].task if best else replace(winner.task, config=config)
        tasks.setdefault(name, refits(plan, rival))
    return tasks


def first_origins(plan: Plan, tasks: list[Task]) -> list[Task]:
    """Return those of a model's refits that start a test year."""
    return [task for task in tasks if task.periods[0] in plan.split.test]


def with_backtest(study: Study, plan: Plan, store: Store, tasks: Refits) -> Study:
    """Return the study with the stored results of each model's refits."""
    rows, outcomes, leads, failures = [], {}, {}, {}
    for name, origins in tasks.items():
        if (failure := first_failure(store, origins)) is not None:
            failures[name] = failure
            continue
        stored = {task.id: store.outcomes(task.id) for task in origins}
        yearly = [
            result for task in first_origins(plan, origins) if (result := store.result(task.id))
        ]
        rows += [{"model": name, **row} for result in yearly for row in result.rows]
        outcomes[name] = [outcome for result in yearly for outcome in stored[result.id]]
        leads[name] = plan.horizon.leads([outcome for both in stored.values() for outcome in both])
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["model", "year", "weather"])
    warnings = [f"{name} failed in the backtest. {why}" for name, why in failures.items()]
    return study.warned(
        *warnings,
        backtest=table,
        outcomes=outcomes,
        leads=stacked(leads, "model"),
        failures=failures,
    )


def first_failure(store: Store, tasks: list[Task]) -> str | None:
    """Return why the first of the tasks that has no scores has none, if there is such a task."""
    for task in tasks:
        result = store.result(task.id)
        if result is None:
            return f"{task.periods[0]}: Its job was stopped."
        if not result.rows:
            return f"{task.periods[0]}: {result.error}"
    return None
