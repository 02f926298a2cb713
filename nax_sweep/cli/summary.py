"""The closing lines of a sweep: leaderboard, selection, backtest, and where to look next."""

import pandas as pd

from nax_sweep.cli.console import MOST_ROWS, say, some_rows, table
from nax_sweep.config.address import Address
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.results.standing import HEADER
from nax_sweep.results.study import Study
from nax_sweep.results.words import FORECAST_KINDS, LABELS, MAIN_SCORES, score_text
from nax_sweep.storage.folder import Store
from nax_sweep.workflow.logbook import stored_view

LEADERS = 5


def show(conclusion: Conclusion) -> int:
    """Print the summary, and return the command's exit status."""
    for study in conclusion.studies:
        say(*_leaderboard(study), *_selection(study), *_backtest(study))
    say(*_standings(conclusion), *_pointers(conclusion))
    return 0 if conclusion.complete else 1


def _standings(conclusion: Conclusion) -> list[str]:
    ordered = sorted(conclusion.standings, key=lambda standing: standing.order)
    failed = sum(standing.error is not None for standing in ordered)
    kind = next((f"{row.weather} backtest" for row in ordered if row.weather), "no backtest")
    title = f"{conclusion.roster.label}: {len(ordered):,} series, {failed:,} failed; {kind}"
    rows = some_rows(HEADER, [row.cells() for row in ordered[:MOST_ROWS]], len(ordered), 2)
    return ["", f"{title}, the worst first", *rows] if ordered else []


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
    if study.horizon.has_lead_days:
        mape = study.means.pivot(index="model", columns="lead_day", values=study.percentage)
        rows = [[name, *(f"{value:.2f}" for value in mape.loc[name])] for name in study.outcomes]
        header = ["model", *(f"day {lead}" for lead in mape.columns)]
        return ["", f"{title}: {LABELS[study.percentage]} by lead day", *table(header, rows)]
    years = study.backtest[study.backtest["model"] == study.choice.issued]
    years = years.assign(year=years["year"].map(study.split.label))
    tests = (*(shown := study.shown(MAIN_SCORES)), "uc", "cc")
    rows = _rows(years[years["weather"] == "observed"], tests)
    rows += [[*row, "", ""] for row in _rows(study.means.assign(year="mean"), shown)]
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
    roster, store = conclusion.roster, conclusion.roster.store
    lines = ["", f"Results:   {store.shown}"]
    if conclusion.reported:
        lines.append(f"Report:    {store.shown / 'report.html'}")
    else:
        lines.append(f"Backtest:  nax-sweep backtest {store.argument}")
    if all(study.choice is not None for study in conclusion.studies):
        lines.append(f"Forecast:  nax-sweep forecast {store.argument}")
    if roster.settings.tracking.enabled:
        lines += _mlflow_lines(store, roster.address)
    return lines


def _mlflow_lines(store: Store, address: Address) -> list[str]:
    view = stored_view(store, address)
    if not address.has_local_ui:
        return [
            f"MLflow:    {view.link(address) if view and address.is_server else address.public}"
        ]
    if view is None:
        return [f"MLflow:    nax-sweep ui {store.argument}"]
    return [f"MLflow:    nax-sweep ui {store.argument}, then open", f"{'':11}{view.link(address)}"]
