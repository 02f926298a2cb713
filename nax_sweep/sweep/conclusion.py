"""From stored trials to the selection, its backtest and their files."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from nax_sweep.config import SelectSettings
from nax_sweep.report.study import Choice, Study
from nax_sweep.sweep.overrides import spelt
from nax_sweep.sweep.plan import Plan
from nax_sweep.sweep.results import LEAK, SIMULATED, UNTESTED, note, trials_table, write_csv
from nax_sweep.sweep.selection import ALL_DIVERGED, Selection, select
from nax_sweep.sweep.store import Record, Store
from nax_sweep.sweep.tasks import Task

DERIVED = ("selection.json", "backtest.csv", "forecasts.csv", "report.html", "summary.json")
Train = Callable[[list[Task]], None]


def stored_trials(plan: Plan, store: Store) -> dict[str, Record]:
    return {trial: record for trial in plan.trials if (record := store.record(trial))}


def clear_conclusion(store: Store) -> None:
    """Remove files that describe another set of trials. All can be made again."""
    for name in (*DERIVED, *store.figures):
        (store.root / name).unlink(missing_ok=True)


def study_trials(plan: Plan, records: dict[str, Record]) -> Study:
    warnings = [SIMULATED] * plan.series.simulated + [UNTESTED] * (not plan.split.test)
    if any(record["leaks"] for record in records.values()):
        warnings.append(LEAK)
    if failed := [record for record in records.values() if record["status"] == "failed"]:
        warnings.append(
            f"{len(failed)} trial(s) failed, such as {failed[0]['id']}: {failed[0]['error']} "
            "The same command tries them again."
        )
    if missing := len(plan.trials) - len(records):
        warnings.append(
            f"{missing} trial(s) have no result: their jobs were stopped, or have not run. Any "
            "logs are in the jobs folder. The sweep's command trains them."
        )
    metric, table = plan.settings.select.metric, trials_table(plan, records, {})
    return Study(plan.series, str(plan.split), metric, plan.varied, table, warnings)


def refits(plan: Plan, task: Task, warm: bool = False) -> list[Task]:
    """The same setting, fitted again before each test period."""
    settings = plan.settings
    ex_ante = settings.backtest.weather == "scenarios"
    scenarios = settings.scenarios.model_dump() if ex_ante else None
    start = task.id if warm else None
    return [
        replace(task, periods=(p,), scenarios=scenarios, warm_start=start) for p in plan.split.test
    ]


def backtest_tasks(plan: Plan, records: dict[str, Record], winner: Task) -> dict[str, list[Task]]:
    tasks = {winner.name: refits(plan, winner, plan.settings.backtest.warm_start)}
    for name, config in plan.benchmarks.items():
        # A benchmark that was swept too is shown at its best.
        swept = {key: each for key, each in records.items() if each["settings"]["model"] == name}
        best = select(swept, SelectSettings(metric=plan.settings.select.metric))
        rival = (
            Task.from_json(records[best.trial]["task"]) if best else replace(winner, config=config)
        )
        tasks.setdefault(name, refits(plan, rival))
    return tasks


def conclude(plan: Plan, store: Store, records: dict[str, Record], train: Train) -> Study:
    """Select, backtest, and write their files."""
    study = study_trials(plan, records)
    selection = select(records, plan.settings.select)
    clear_conclusion(store)
    if selection is None:
        diverged = "diverged" in set(study.trials["status"])
        return replace(study, warnings=[*study.warnings, *[ALL_DIVERGED] * diverged])
    winner = Task.from_json(records[selection.trial]["task"])
    study = replace(study, warnings=study.warnings + selection.warnings)
    study = replace(study, choice=_choice(plan, winner, selection))
    _write_selection(plan, store, study, winner, selection)
    if not plan.split.test:
        return study
    tasks = backtest_tasks(plan, records, winner)
    train([task for some in tasks.values() for task in some])
    rows, outcomes, failures = [], {}, dict[str, str]()
    for name, some in tasks.items():
        results = [
            store.record(task.id) or {"rows": [], "error": "Its job was stopped."} for task in some
        ]
        for task, result in zip(some, results, strict=True):
            if not result["rows"]:
                failures.setdefault(name, f"{task.periods[0]}: {result['error']}")
        if name not in failures:
            rows += [{"model": name, **row} for result in results for row in result["rows"]]
            outcomes[name] = [each for task in some for each in store.load(task.id, "forecasts")]
    failed = [f"{name} failed in the backtest. {why}" for name, why in failures.items()]
    table = pd.DataFrame(rows, columns=None if rows else ["model", "year", "weather"])
    study = replace(study, backtest=table, outcomes=outcomes, failures=failures)
    if rows:
        remark = note(plan.series, winner.model.leaks, bool(selection.warnings))
        frames = {
            name: pd.concat([each.frame() for each in some]) for name, some in outcomes.items()
        }
        write_csv(store.root / "backtest.csv", table, remark)
        write_csv(
            store.root / "forecasts.csv", pd.concat(frames, names=["model"]).reset_index(0), remark
        )
    return replace(study, warnings=study.warnings + failed)


def _choice(plan: Plan, winner: Task, selection: Selection) -> Choice:
    params = {key: spelt(value) for key, value in plan.trials[winner.id].items() if key != "model"}
    scores = [candidate.scores for candidate in selection.ranking]
    return Choice(winner.id, winner.name, params, selection.rule, selection.remarks, scores)


def _write_selection(
    plan: Plan, store: Store, study: Study, winner: Task, selection: Selection
) -> None:
    content = {
        "trial": winner.id,
        "params": winner.settings | plan.trials[winner.id],
        "rule": selection.rule,
        study.metric: selection.ranking[0].score,
        "remarks": selection.remarks,
        "warnings": study.warnings,
        "data": plan.series.label,
    }
    store.write("selection.json", content)
