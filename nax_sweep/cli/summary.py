"""The closing lines of a sweep: leaderboard, selection, backtest, and where to look next."""

import pandas as pd

from nax_sweep.cli.console import say, table
from nax_sweep.report.study import Study
from nax_sweep.report.words import FORECAST_KINDS, LABELS, MAIN_SCORES, score_text
from nax_sweep.store.folder import Store
from nax_sweep.tracking.address import Address
from nax_sweep.workflow.conclusion import Conclusion
from nax_sweep.workflow.logbook import stored_view

LEADERS = 5


def show(conclusion: Conclusion) -> int:
    """Print the summary, and return the command's exit status."""
    study = conclusion.study
    say(*_leaderboard(study), *_selection(study), *_backtest(study), *_pointers(conclusion))
    return 0 if conclusion.complete else 1


def _leaderboard(study: Study) -> list[str]:
    scores = list(dict.fromkeys([study.metric, "val_rmse", "val_apl", "val_coverage95"]))
    header = ["trial", *(key.removeprefix("model.") for key in study.varied), *scores, "σ"]
    rows = []
    for trial in study.trials.head(LEADERS).to_dict("records"):
        health = "healthy" if trial["sigma_healthy"] else "poor"
        rows.append(
            [
                trial["trial"][:8],
                *(trial[key] for key in study.varied),
                *(score_text(name, trial[name]) for name in scores),
                health if trial["status"] == "ok" else trial["status"],
            ]
        )
    counts = study.trials["status"].value_counts()
    tally = [f"{counts.get(status, 0):,} {status}" for status in ("ok", "diverged", "failed")]
    return ["", f"Leaderboard, {study.series.label}: {', '.join(tally)}", *table(header, rows)]


def _selection(study: Study) -> list[str]:
    if (choice := study.choice) is None:
        return []
    params = " ".join(f"{key}={value}" for key, value in choice.params.items())
    chosen = f"Selected {choice.model} {choice.trial[:8]}: {choice.rule}."
    lines = ["", chosen, *(f"  {line}" for line in [params, *choice.remarks] if line)]
    if choice.issued != choice.model:
        lines.append(f"Ensemble of {choice.mixture}. forecast issues it.")
    elif choice.members:
        lines.append(f"Ensemble of {choice.mixture}. With select.use=ensemble, forecast issues it.")
    return lines


def _backtest(study: Study) -> list[str]:
    if study.choice is None or study.backtest.empty:
        return []
    title = f"Backtest, {study.series.label}, in {study.series.unit}"
    if study.series.weekly:
        mape = study.means.pivot(index="model", columns="lead_day", values="mape")
        rows = [[name, *(f"{value:.2f}" for value in mape.loc[name])] for name in study.outcomes]
        header = ["model", *(f"day {lead}" for lead in mape.columns)]
        return ["", f"{title}: MAPE % by lead day", *table(header, rows)]
    own = study.backtest[study.backtest["model"] == study.choice.issued]
    own = own.assign(year=own["year"].map(study.split.label))
    tests = (*MAIN_SCORES, "uc", "cc")
    rows = _rows(own[own["weather"] == "observed"], tests)
    rows += [[*row, "", ""] for row in _rows(study.means.assign(year="mean"), MAIN_SCORES)]
    header = ["model", "year", "forecast", *(LABELS[name] for name in tests)]
    lines = ["", title, *table(header, rows, 3)]
    if len(months := study.held(study.choice.issued, "month")):
        lines.append(
            f"  Ex-ante, the 90% intervals of {study.choice.issued} held {months.sum()} of "
            f"{len(months)} months ({months.mean():.0%})."
        )
    return lines


def _rows(frame: pd.DataFrame, scores: tuple[str, ...]) -> list[list[str]]:
    return [
        [row["model"], str(row["year"]), FORECAST_KINDS[row["weather"]]]
        + [score_text(name, row[name]) for name in scores]
        for row in frame.to_dict("records")
    ]


def _pointers(conclusion: Conclusion) -> list[str]:
    store = conclusion.store
    lines = ["", f"Results:   {store.shown}"]
    if conclusion.reported:
        lines.append(f"Report:    {store.shown / 'report.html'}")
    else:
        lines.append(f"Backtest:  nax-sweep backtest {store.argument}")
    if conclusion.study.choice is not None:
        lines.append(f"Forecast:  nax-sweep forecast {store.argument}")
    if conclusion.plan.settings.tracking.enabled:
        lines += mlflow_lines(store, conclusion.plan.address)
    return lines


def mlflow_lines(store: Store, address: Address) -> list[str]:
    """Return the lines that say how to see a sweep in MLflow."""
    view = stored_view(store, address)
    if not address.has_local_ui:
        return [
            f"MLflow:    {view.link(address) if view and address.is_server else address.public}"
        ]
    if view is None:
        return [f"MLflow:    nax-sweep ui {store.argument}"]
    return [f"MLflow:    nax-sweep ui {store.argument}, then open", f"{'':11}{view.link(address)}"]
