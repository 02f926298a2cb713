"""The closing lines of a sweep: leaderboard, selection and backtest."""

import pandas as pd

from nax_sweep.report.study import Study
from nax_sweep.report.words import FORECAST_KINDS, LABELS, score_text
from nax_sweep.sweep.console import table

LEADERS = 5
SHOWN = ("rmse", "mape", "apl", "winkler95", "coverage95")


def leaderboard(study: Study) -> list[str]:
    trials, counts = study.trials, study.trials["status"].value_counts()
    scores = list(dict.fromkeys([study.metric, "val_rmse", "val_apl", "val_coverage95"]))
    header = ["trial", *(key.removeprefix("model.") for key in study.varied), *scores, "σ"]
    rows = [
        [
            row["trial"][:8],
            *(row[key] for key in study.varied),
            *(score_text(name, row[name]) for name in scores),
            row["status"]
            if row["status"] != "ok"
            else "healthy"
            if row["sigma_healthy"]
            else "poor",
        ]
        for row in trials.head(LEADERS).to_dict("records")
    ]
    tally = ", ".join(
        f"{counts.get(status, 0):,} {status}" for status in ("ok", "diverged", "failed")
    )
    return ["", f"Leaderboard, {study.series.label}: {tally}", *table(header, rows)]


def selection(study: Study) -> list[str]:
    if (choice := study.choice) is None:
        return []
    params = " ".join(f"{key}={value}" for key, value in choice.params.items())
    chosen = f"Selected {choice.model} {choice.trial[:8]}: {choice.rule}."
    return ["", chosen, *(f"  {line}" for line in [params, *choice.remarks] if line)]


def backtest(study: Study) -> list[str]:
    if study.choice is None or study.backtest.empty:
        return []
    title = f"Backtest, {study.series.label}, in {study.series.unit}"
    if study.series.step == "hour":
        mape = study.means.pivot(index="model", columns="lead_day", values="mape")
        rows = [[name, *(f"{value:.2f}" for value in mape.loc[name])] for name in study.outcomes]
        header = ["model", *(f"day {lead}" for lead in mape.columns)]
        return ["", f"{title}: MAPE % by lead day", *table(header, rows)]
    own = study.backtest[study.backtest["model"] == study.choice.model]
    tests = (*SHOWN, "uc", "cc")
    rows = _rows(own[own["weather"] == "observed"], tests)
    rows += [[*row, "", ""] for row in _rows(study.means.assign(year="mean"), SHOWN)]
    return [
        "",
        title,
        *table(["model", "year", "forecast", *map(LABELS.__getitem__, tests)], rows, 3),
    ]


def _rows(frame: pd.DataFrame, scores: tuple[str, ...]) -> list[list[str]]:
    return [
        [row["model"], str(row["year"]), FORECAST_KINDS[row["weather"]]]
        + [score_text(name, row[name]) for name in scores]
        for row in frame.to_dict("records")
    ]
