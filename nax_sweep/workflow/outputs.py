"""Write a study's files into `out`. All can be made again from the stored results."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from nax_sweep.data.collection import stacked
from nax_sweep.data.series import within
from nax_sweep.forecasting.projection import Projection
from nax_sweep.forecasting.sums import Sum
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.listener import Listener
from nax_sweep.results.outline import Outline
from nax_sweep.results.study import Study
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import SCORE_FILES
from nax_sweep.storage.paths import path_table, paths_file
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on, write_csv
from nax_sweep.workflow.choice import Chosen

SCORE_WARNINGS = "scores.json"


def write_study(
    entry: Entry, plan: Plan, study: Study, results: dict[str, TaskResult], chosen: Chosen | None
) -> None:
    """Write a series' tables, and its page unless it is packed."""
    store = entry.store
    write_trials(store, study, results)
    if chosen is not None:
        _write_selection(store, plan, study, chosen)
        remark = remark_on(plan.series, chosen.leaks, bool(chosen.selection.warnings))
        write_backtest(store, study, remark)
    if not store.block:
        write_page(entry, plan, study)


def write_page(entry: Entry, plan: Plan, study: Study) -> None:
    """Write a series' page. A part's is brief, and has no figures."""
    from nax_sweep.report import group_pages, page

    store = entry.store
    if entry.is_part:
        group_pages.write_brief(study, store.root, f"nax-sweep report {store.argument}")
    else:
        store.write("figures.json", page.write_report(study, store.root))
    with suppress(InputError):  # a file that is not ours matters only to a forecast
        kept.adopt(store)
    show_forecasts(store, plan.series.simulated)


def write_trials(store: Store, study: Study, results: dict[str, TaskResult]) -> None:
    """Write `trials.csv`, as yet without MLflow's run ids."""
    trials = study.trials
    unhealthy = study.choice is not None and not trials["sigma_healthy"].any()
    notes = [remark_on(study.series, results[trial].leaks, unhealthy) for trial in trials["trial"]]
    store.write_table("trials.csv", trials.assign(note=notes) if any(notes) else trials)


def write_run_ids(store: Store, runs: dict[str, str]) -> None:
    """Put MLflow's run of each trial into `trials.csv`."""
    if runs and (path := store.root / "trials.csv").exists():
        trials = pd.read_csv(path, dtype=str, keep_default_na=False)
        write_csv(path, trials.assign(run_id=trials["trial"].map(runs)))


def _write_selection(store: Store, plan: Plan, study: Study, chosen: Chosen) -> None:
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
        "remarks": chosen.remarks,
        "warnings": study.warnings,
        "data": plan.series.label,
    }
    content |= {"stations": plan.series.stations} if plan.series.stations else {}
    store.write("selection.json", content)


def write_backtest(store: Store, study: Study, remark: str) -> None:
    """Write the backtest's tables, with a remark on every row, and another on a part year's."""
    if not study.outcomes:
        return
    days = {
        name: [outcome.frame() for outcome in outcomes] for name, outcomes in study.outcomes.items()
    }
    years = [outcome.year for outcomes in study.outcomes.values() for outcome in outcomes]
    years = np.repeat(years, [len(frame) for frames in days.values() for frame in frames]).tolist()
    forecasts = stacked({name: pd.concat(frames) for name, frames in days.items()}, "model")
    forecasts = _with_notes(forecasts, years, study.split.part_years, remark)
    backtest = _with_notes(study.backtest, study.backtest["year"], study.split.part_years, remark)
    if spans := study.series.excluded:
        forecasts["excluded"] = within(pd.DatetimeIndex(forecasts["date"]), spans)
    store.write_table("backtest.csv", backtest)
    store.write_table("forecasts.csv", forecasts)
    for name, table in (
        ("leads", study.leads),
        ("totals", study.totals),
        ("periods", study.periods),
    ):
        if not table.empty:
            store.write_table(f"backtest_{name}.csv", table, remark)


def _with_notes(
    table: pd.DataFrame, years: Iterable[int], part_years: tuple[int, ...], remark: str
) -> pd.DataFrame:
    part = f"{remark}; part year" if remark else "part year"
    notes = [part if year in part_years else remark for year in years]
    return table.assign(note=notes) if any(notes) else table


def publish(
    store: Store,
    issued: kept.Issued,
    simulated: bool,
    listener: Listener,
    paths: pd.DataFrame | None,
) -> None:
    """Write any paths of a kept forecast. Show it in `out`, if it is the latest of record."""
    if paths is not None:
        content = paths_file(paths, issued.record.unit, "simulated data" * simulated)
        store.files.write(issued.file(kept.PATHS), content)
    if issued.is_what_if:
        return
    if (latest := kept.make_latest(store, issued)) is not issued:
        text = "This forecast is in issued/ alone. The later one from {} stays the latest."
        listener.warn(Fact(text, latest.as_of, kind="history"))
    show_forecasts(store, simulated)


def sample_paths(source: Projection | Sum, count: int) -> pd.DataFrame:
    """Return some of the paths behind a forecast's tables, on the dates of `forecast.csv`."""
    if not isinstance(count, int | np.integer) or not 0 < count <= len(source.paths):
        text = "The tables rest on {} paths. Ask for 1 to that many, or raise `scenarios.paths`."
        raise InputError(text, len(source.paths))
    rows = source.drivers.real_rows
    return path_table(source.drivers.dates[rows], source.paths[:, rows], count)


def show_forecasts(store: Store, simulated: bool) -> None:
    """Put the latest forecast and the latest scores into `report.html`, leaving the rest of it."""
    if store.block and not (store.root / "report.html").exists():
        return
    if (issued := kept.latest_forecast(store)) is None:
        return
    from nax_sweep.report import forecast_part, page

    forecasts, months = (store.table(SCORE_FILES[key]) for key in ("forecasts", "months"))
    scored = forecast_part.scores(forecasts, months, store.read(SCORE_WARNINGS, []))
    section = forecast_part.section(Outline(issued), issued.folder / kept.CHART, scored)
    page.add_forecasts(section, issued.record.data, simulated, store.root)
