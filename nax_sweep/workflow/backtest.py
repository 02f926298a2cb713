"""Refit the selected setting and the benchmarks before each test period."""

from dataclasses import replace

import pandas as pd

from nax_sweep.config import SelectSettings
from nax_sweep.evaluation.selection import select
from nax_sweep.report.study import Study
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tasks import Task


def refits(plan: Plan, task: Task, warm: bool = False) -> list[Task]:
    """Return a task for each test period. `warm` starts each from the task's own weights."""
    settings = plan.settings
    scenarios = settings.scenarios if settings.backtest.weather == "scenarios" else None
    start = task.id if warm else None
    return [
        replace(task, periods=(period,), scenarios=scenarios, warm_start=start)
        for period in plan.split.test
    ]


def backtest_tasks(
    plan: Plan, results: dict[str, TaskResult], winner: Task
) -> dict[str, list[Task]]:
    """Return the refits of each model in the backtest, by its name, the winner's first."""
    tasks = {winner.name: refits(plan, winner, plan.settings.backtest.warm_start)}
    for name, config in plan.benchmarks.items():
        # A benchmark that was swept too is shown at its best.
        swept = {key: result for key, result in results.items() if result.task.name == name}
        best = select(swept, SelectSettings(metric=plan.settings.select.metric))
        rival = results[best.trial].task if best else replace(winner, config=config)
        tasks.setdefault(name, refits(plan, rival))
    return tasks


def with_backtest(study: Study, store: Store, tasks: dict[str, list[Task]]) -> Study:
    """Return the study with the stored results of each model's refits."""
    rows, outcomes, failures = [], {}, {}
    for name, own in tasks.items():
        if (failure := first_failure(store, own)) is not None:
            failures[name] = failure
            continue
        results = [result for task in own if (result := store.result(task.id))]
        rows += [{"model": name, **row} for result in results for row in result.rows]
        outcomes[name] = [outcome for task in own for outcome in store.outcomes(task.id)]
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["model", "year", "weather"])
    warnings = [f"{name} failed in the backtest. {why}" for name, why in failures.items()]
    return study.warned(*warnings, backtest=table, outcomes=outcomes, failures=failures)


def first_failure(store: Store, tasks: list[Task]) -> str | None:
    """Return why the first of the tasks that has no scores has none, if there is such a task."""
    for task in tasks:
        result = store.result(task.id)
        if result is None:
            return f"{task.periods[0]}: Its job was stopped."
        if not result.rows:
            return f"{task.periods[0]}: {result.error}"
    return None
