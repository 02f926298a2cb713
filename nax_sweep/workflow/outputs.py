"""Write a study's files into `out`. All can be made again from the stored results."""

import pandas as pd

from nax_sweep.evaluation.selection import Selection
from nax_sweep.report.study import Study
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tables import note, write_csv

CONCLUSION_FILES = ("selection.json", "backtest.csv", "forecasts.csv", "report.html")
SWEEP_FILES = ("trials.csv", *CONCLUSION_FILES)


def clear_conclusion(store: Store) -> None:
    """Remove the files that describe another set of trials."""
    for name in (*CONCLUSION_FILES, *store.figures):
        (store.root / name).unlink(missing_ok=True)


def write_trials(
    store: Store, study: Study, results: dict[str, TaskResult], runs: dict[str, str]
) -> None:
    """Write `trials.csv`. `runs` has MLflow's run id of each trial."""
    trials = study.trials.assign(run_id=[runs.get(trial, "") for trial in study.trials["trial"]])
    unhealthy = study.choice is not None and not trials["sigma_healthy"].any()
    notes = [note(study.series, results[trial].leaks, unhealthy) for trial in trials["trial"]]
    write_csv(store.root / "trials.csv", trials.assign(note=notes) if any(notes) else trials)


def write_selection(
    store: Store, plan: Plan, study: Study, winner: TaskResult, selection: Selection
) -> None:
    """Write `selection.json`."""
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


def write_backtest(store: Store, study: Study, remark: str) -> None:
    """Write `backtest.csv` and `forecasts.csv`, with a remark on every row."""
    frames = {
        name: pd.concat([outcome.frame() for outcome in outcomes])
        for name, outcomes in study.outcomes.items()
    }
    write_csv(store.root / "backtest.csv", study.backtest, remark)
    forecasts = pd.concat(frames, names=["model"]).reset_index("model")
    write_csv(store.root / "forecasts.csv", forecasts, remark)


def write_report(store: Store, study: Study) -> None:
    """Write `report.html` and its figures."""
    from nax_sweep.report import page

    store.write("figures.json", page.write_report(study, store.root))
