"""Write a study's files into `out`. All can be made again from the stored results."""

import pandas as pd

from nax_sweep.data.series import Series, within
from nax_sweep.report.study import Study
from nax_sweep.store import issued as kept
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tables import note, read_csv, write_csv
from nax_sweep.workflow.backtest import by_model
from nax_sweep.workflow.choice import Chosen
from nax_sweep.workflow.outlook import outline_of

CONCLUSION_FILES = (
    *("selection.json", "backtest.csv", "backtest_leads.csv", "backtest_totals.csv"),
    *("forecasts.csv", "report.html"),
)
SWEEP_FILES = ("trials.csv", *CONCLUSION_FILES)
SCORE_FILES = {"forecasts": "scores.csv", "months": "scores_months.csv", "days": "scores_days.csv"}
SCORE_WARNINGS = "scores.json"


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


def write_selection(store: Store, plan: Plan, study: Study, chosen: Chosen) -> None:
    """Write `selection.json`."""
    winner, selection = chosen.winner, chosen.selection
    members = [
        {
            "trial": trial.id,
            "params": trial.settings | {"seed": member.seed},
            "weight": member.weight,
        }
        for trial, member in chosen.members
    ]
    content = {
        "trial": winner.id,
        "params": winner.settings | plan.trials[winner.id],
        "rule": selection.rule,
        study.metric: selection.ranking[0].score,
        "issued": chosen.issued.name,
        "ensemble": members,
        "remarks": selection.remarks,
        "warnings": study.warnings,
        "data": plan.series.label,
    }
    store.write("selection.json", content)


def write_backtest(store: Store, study: Study, remark: str) -> None:
    """Write the backtest's tables, with a remark on every row, and another on a part year's."""
    days = {
        name: pd.concat([outcome.frame().assign(year=outcome.year) for outcome in outcomes])
        for name, outcomes in study.outcomes.items()
    }
    backtest, forecasts = (
        _with_notes(table, study.split.part_years, remark)
        for table in (study.backtest, by_model(days))
    )
    if spans := study.series.excluded:
        forecasts["excluded"] = within(pd.DatetimeIndex(forecasts["date"]), spans)
    write_csv(store.root / "backtest.csv", backtest)
    write_csv(store.root / "forecasts.csv", forecasts.drop(columns="year"))
    for name, table in (("leads", study.leads), ("totals", study.totals)):
        if not table.empty:
            write_csv(store.root / f"backtest_{name}.csv", table, remark)


def _with_notes(table: pd.DataFrame, part_years: tuple[int, ...], remark: str) -> pd.DataFrame:
    part = f"{remark}; part year" if remark else "part year"
    notes = [part if year in part_years else remark for year in table["year"]]
    return table.assign(note=notes) if any(notes) else table


def write_report(store: Store, study: Study, brief: bool) -> None:
    """Write `report.html` and its figures, or a `brief` page without them."""
    from nax_sweep.report import group_pages, page

    if brief:
        group_pages.write_brief(study, store.root, f"nax-sweep report {store.argument}")
    else:
        store.write("figures.json", page.write_report(study, store.root))


def show_forecasts(store: Store, series: Series) -> None:
    """Put the latest forecast and the latest scores into `report.html`, leaving the rest of it."""
    from nax_sweep.report import forecast_part, page

    if (issued := kept.latest(store)) is None:
        return
    forecasts, months = (read_csv(store.root / SCORE_FILES[key]) for key in ("forecasts", "months"))
    scored = forecast_part.scores(forecasts, months, store.read(SCORE_WARNINGS, []))
    section = forecast_part.section(outline_of(issued), issued.folder / kept.CHART, scored)
    page.add_forecasts(section, series, store.root)
