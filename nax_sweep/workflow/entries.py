"""What MLflow shows of a trial, and of a sweep."""

import functools
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import yaml

from nax_sweep.config.overrides import spelt
from nax_sweep.evaluation import verification
from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.plural import counted
from nax_sweep.report.study import Study
from nax_sweep.report.words import MAIN_SCORES
from nax_sweep.store.folder import Store
from nax_sweep.store.issued import Record
from nax_sweep.store.plan import Plan
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tables import csv_text, note, read_csv
from nax_sweep.tracking.entry import Entry, Metric
from nax_sweep.version import code_version
from nax_sweep.workflow.outputs import SCORE_FILES, SWEEP_FILES

ISSUED_FILES = ("forecast.*", "forecast_*.csv", "issued/[!.]*/forecast*", "scores*.csv")
YEARLY_METRICS = (*MAIN_SCORES, "uc", "cc")


def trial_entry(plan: Plan, store: Store, result: TaskResult) -> Entry:
    """Return the child run of a trial."""
    remark = note(plan.series, result.leaks)

    def write_artifacts(folder: Path) -> None:
        config = {"data": plan.config["data"], "note": remark, **result.task.to_json()}
        sections = [_yaml(json.dumps({key: config[key]})) for key in sorted(config)]
        (folder / "config.yaml").write_bytes("".join(sections).encode())
        if result.status != "failed":
            shutil.copyfile(store.path(result.id, "model"), folder / "weights.npz")
            if outcomes := store.outcomes(result.id):
                (folder / "validation_forecast.csv").write_bytes(_forecast_csv(outcomes, remark))

    metrics: list[Metric] = [(name, value, 0) for name, value in result.scores.items()]
    for point in result.curve:
        metrics.append(("train_loss", point.train_loss, point.epoch))
        metrics.append(("holdout_loss", point.holdout_loss, point.epoch))
    # Every tag is always set, so that a retried trial loses its old error.
    tags = {"status": result.status, "error": result.error or "", "note": remark}
    varied = [
        f"{key.removeprefix('model.')}={spelt(result.settings[key])}"
        for key in plan.varied
        if key in result.settings and key != "model"
    ]
    return Entry(
        params={name: spelt(value) for name, value in result.settings.items()},
        metrics=metrics,
        tags=_data_tags(plan) | {"code_version": result.code} | tags,
        write_artifacts=write_artifacts,
        status="FAILED" if result.status == "failed" else "FINISHED",
        started=result.started,
        ended=result.ended,
        name=" ".join([result.id[:8], result.task.name, *varied])[:250],
    )


@functools.lru_cache(maxsize=64)
def _yaml(section: str) -> str:
    """Turn JSON into YAML. That is slow, and trials differ in one section only."""
    return yaml.dump(json.loads(section), Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper))


def _forecast_csv(outcomes: list[Outcome], remark: str) -> bytes:
    # Building a table would take a third of all that the sweeper spends on a usual trial.
    if len(outcomes) == 1 and not outcomes[0].hourly:
        return csv_text(outcomes[0].columns(), remark).encode()
    return csv_text(pd.concat([outcome.frame() for outcome in outcomes]), remark).encode()


def sweep_entry(plan: Plan, store: Store, study: Study) -> Entry:
    """Return the parent run. It has tags, not parameters, as a later command may change them."""
    tags = {"split": str(study.split), "warnings": " ".join(study.warnings), "out": str(store.root)}
    tags |= _data_tags(plan) | {"code_version": code_version()}
    metrics: list[Metric] = [("trials", len(study.trials), 0)]
    if study.choice is not None:
        tags |= {"selected_trial": study.choice.trial, "selection_rule": study.choice.rule}
        members = " ".join(member.trial for member in study.choice.members)
        tags |= {"issued": study.choice.issued, "ensemble_trials": members}
        chosen = {"model": study.choice.model, **study.choice.params}
        tags |= {f"chosen.{key}": chosen.get(key, "") for key in ("model", *plan.varied)}
        metrics += _backtest_metrics(study, study.choice.issued)
    tags["mlflow.note.content"] = _description(store, study)
    files = store.copier(*SWEEP_FILES, *store.figures, "risk*.csv", *ISSUED_FILES)
    return Entry({}, metrics + _score_metrics(store), tags, files)


def _description(store: Store, study: Study) -> str:
    lines = [f"{counted(len(study.trials), 'trial')} on {study.series.label}, in {store.root}."]
    if (choice := study.choice) is not None:
        params = [f"{key}={value}" for key, value in choice.params.items()]
        lines.append(f"Selected: {' '.join([choice.trial[:8], choice.model, *params])}.")
        lines.append(f"Forecasts come from: {choice.issued}.")
    return "\n\n".join(map(as_text, lines))


def as_text(line: str) -> str:
    """Return a line so that the UI, which reads Markdown, shows a user's names as they are."""
    return re.sub(r"[\\`*_\[\]<>!#|~&$:@]", r"\\\g<0>", line)


def roles_of(winner: str, members: list[str]) -> dict[str, str]:
    """Return what each selected trial is marked as."""
    roles = dict.fromkeys(members, "member")
    return roles | {winner: "winner, member" if winner in roles else "winner"}


def version_tags(store: Store, record: Record) -> dict[str, str]:
    """Return what a registered model says of its forecast, and its mean scores in the backtest."""
    tags = {"origin": record.origin, "data_digest": record.data_digest}
    backtest = read_csv(store.root / "backtest.csv")
    if backtest.empty:
        return tags
    for weather, rows in backtest[backtest["model"] == record.model].groupby("weather"):
        prefix = "backtest" if weather == "observed" else "backtest_ex_ante"
        tags |= {f"{prefix}_{name}": f"{rows[name].mean():.6g}" for name in MAIN_SCORES}
    return tags


def issued_entry(store: Store) -> Entry:
    """Return what the parent run gains from `forecast` and `score`."""
    files = store.copier(*ISSUED_FILES, "report.html")
    return Entry(metrics=_score_metrics(store), write_artifacts=files)


def _score_metrics(store: Store) -> list[Metric]:
    """Each issued forecast's scores, with the number of days scored as their step."""
    return [
        (f"score/{row['forecast']}/{name}", row[name], row["days"])
        for row in read_csv(store.root / SCORE_FILES["forecasts"]).to_dict("records")
        for name in verification.SCORES
    ]


def _backtest_metrics(study: Study, issued: str) -> list[Metric]:
    metrics: list[Metric] = []
    for row in study.backtest.to_dict("records"):
        prefix = f"backtest/{row['model']}/{row['weather']}"
        if "lead_day" in row:
            prefix += f"/day{row['lead_day']}"
        metrics += [(f"{prefix}/{name}", row[name], row["year"]) for name in YEARLY_METRICS]
    if study.of(issued):
        means = study.means
        own = means[(means["model"] == issued) & (means["weather"] == "observed")]
        metrics += [(f"backtest_{name}", own[name].mean(), 0) for name in MAIN_SCORES]
    return metrics


def _data_tags(plan: Plan) -> dict[str, str]:
    series = plan.series
    return {"data": series.label, "data_digest": series.digest, "unit": series.unit}
