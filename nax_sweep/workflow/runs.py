"""What MLflow shows of a trial, of a series and of a sweep."""

import functools
import json
import math
import re
from pathlib import Path

import pandas as pd
import yaml

from nax_sweep.config.overrides import Config, spelt
from nax_sweep.data.series import LONE, Series
from nax_sweep.evaluation import verification
from nax_sweep.files.version import code_version
from nax_sweep.messages.plural import counted
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.results.standing import Standing
from nax_sweep.results.study import Study
from nax_sweep.results.words import MAIN_SCORES
from nax_sweep.storage.folder import Store, result_name, series_name
from nax_sweep.storage.issued import EXPLAINED, SCORE_FILES, SUMMARY, WORKBOOK, Issued
from nax_sweep.storage.plan import Plan, file_name, load_plan
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.roster import Entry, Roster
from nax_sweep.storage.tables import read_csv, remark_on, write_csv
from nax_sweep.storage.tasks import fingerprint
from nax_sweep.tracking.entry import Dataset, Metric, Run
from nax_sweep.tracking.link import ROLE_TAG
from nax_sweep.tracking.tracker import STAR

# The tables of parts stay in `out` where they have a row a day, as they grow to gigabytes.
SWEEP_FILES = ("series.csv", "trials.csv", "selection.json", "backtest*.csv", "report.html")
ISSUED_FILES = ("forecast_*.csv", "scores.csv", "scores_months.csv", "report.html")
SHARED_FILES = (*EXPLAINED.values(), SUMMARY, WORKBOOK)
DAILY_FILES = ("forecast.*", "issued/[!.]*/forecast*", "scores_days.csv")
LARGEST_FILE = 20e6  # bytes; so does any other of their tables that is larger
PART_SCORES, SHOWN_SCORES = ("mape", "apl", "skill", "coverage95"), ("rmse", "apl", "coverage95")
YEARLY_METRICS = (*MAIN_SCORES, "uc", "cc")


def trial_run(entry: Entry, plan: Plan, result: TaskResult, role: str) -> Run:
    """Return the child run of a trial."""
    store, series, remark = entry.store, plan.series, remark_on(plan.series, result.leaks)

    def write_artifacts(folder: Path) -> None:
        config = {"data": plan.config["data"], "note": remark, **result.task.to_json()}
        sections = [_yaml(json.dumps({key: config[key]})) for key in sorted(config)]
        (folder / "config.yaml").write_bytes("".join(sections).encode())
        if result.status != "failed":
            (folder / "weights.npz").write_bytes(
                store.files.read(result_name(result.id, "model")) or b""
            )
            if frames := [outcome.frame() for outcome in store.outcomes(result.id)]:
                write_csv(folder / "validation_forecast.csv", pd.concat(frames), remark)

    metrics: list[Metric] = [(name, value, 0) for name, value in result.scores.items()]
    for point in result.curve:
        metrics.append(("train_loss", point.train_loss, point.epoch))
        metrics.append(("holdout_loss", point.holdout_loss, point.epoch))
    # Every tag is always set, so that a retried trial loses its old error.
    tags = {"status": result.status, "error": result.error or "", "note": remark}
    tags |= {key: value for key, value in (("series", entry.id), (ROLE_TAG, role)) if value}
    varied = [
        f"{key.removeprefix('model.')}={spelt(result.settings[key])}"
        for key in plan.varied
        if key in result.settings and key != "model"
    ]
    name = " ".join([result.id[:8], result.task.name, *varied])[:250]
    return Run(
        params={name: spelt(value) for name, value in result.settings.items()},
        metrics=metrics,
        tags=_data_tags(series) | {"code_version": result.code} | tags,
        write_artifacts=write_artifacts,
        status="FAILED" if result.status == "failed" else "FINISHED",
        started=result.started,
        ended=result.ended,
        name=STAR + name if "winner" in role else name,
        dataset=Dataset(
            series.label[:500], series.digest, str(store.home / series_name(series.digest))
        ),
    )


@functools.lru_cache(maxsize=64)
def _yaml(section: str) -> str:
    """Turn JSON into YAML. That is slow, and trials differ in one section only."""
    return yaml.dump(json.loads(section), Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper))


def part_run(standing: Standing, chosen: Config, store: Store) -> Run:
    """Return the run of one series among others, given its `selection.json`."""
    selected = chosen.get("trial", "")
    scores = {name: getattr(standing, name) for name in PART_SCORES}
    tags = {"series": standing.series, "issued": standing.model, "error": standing.error or ""}
    tags |= {"warnings": " ".join(standing.warnings), "backtest": standing.weather}
    tags |= {"selected_trial": selected, "scores": fingerprint(scores), "out": str(store.root)}
    if store.block:  # it has no runs of trials to show them
        tags |= {f"chosen.{key}": spelt(value) for key, value in chosen.get("params", {}).items()}
    metrics: list[Metric] = [(f"backtest_{name}", value, 0) for name, value in scores.items()]
    status = "FINISHED" if standing.error is None else "FAILED"
    return Run({}, metrics, tags, status=status, name=standing.series[:250])


def sweep_run(conclusion: Conclusion) -> Run:
    """Return the parent run. It has tags, not parameters, as a later command may change them."""
    roster, store, parts = conclusion.roster, conclusion.roster.store, conclusion.standings
    tags = {"data": roster.label, "out": str(store.root), "code_version": code_version()}
    failed, files = sum(part.error is not None for part in parts), [*SWEEP_FILES]
    metrics: list[Metric] = [("series", len(parts), 0), ("failed_series", failed, 0)]
    lines = [f"{len(parts):,} series of {roster.label}, in {store.root}."]
    for study in conclusion.studies:
        tags |= {"split": str(study.split), "warnings": " ".join(study.warnings)}
        tags |= _data_tags(load_plan(store).series)
        metrics = [("trials", len(study.trials), 0), *_score_metrics(store)]
        lines = [f"{counted(len(study.trials), 'trial')} on {study.series.label}, in {store.root}."]
        files += [
            "forecasts.csv",
            *store.figures,
            "risk*.csv",
            *ISSUED_FILES,
            *SHARED_FILES,
            *DAILY_FILES,
        ]
        if (choice := study.choice) is not None:
            tags |= {"selected_trial": choice.trial, "selection_rule": choice.rule}
            members = " ".join(member.trial for member in choice.members)
            tags |= {"issued": choice.issued, "ensemble_trials": members}
            chosen = {"model": choice.model, **choice.params}
            tags |= {f"chosen.{key}": chosen.get(key, "") for key in ("model", *study.varied)}
            metrics += _backtest_metrics(study, choice.issued)
            params = [f"{key}={value}" for key, value in choice.params.items()]
            lines.append(f"Selected: {' '.join([choice.trial[:8], choice.model, *params])}.")
            lines.append(f"Forecasts come from: {choice.issued}.")
    tags["mlflow.note.content"] = "\n\n".join(map(as_text, lines))
    return Run({}, metrics, tags, store.copier(*files, most=LARGEST_FILE if parts else math.inf))


def columns_of(conclusion: Conclusion) -> tuple[list[str], list[str], bool]:
    """Return the settings and the scores in the table of a sweep's children, and if it ascends."""
    for study in conclusion.studies:
        scores = [study.metric, *(f"val_{name}" for name in SHOWN_SCORES)]
        return study.varied, list(dict.fromkeys(scores)), True
    return [], [f"backtest_{name}" for name in PART_SCORES], False


def as_text(line: str) -> str:
    """Return a line so that the UI, which reads Markdown, shows a user's names as they are."""
    return re.sub(r"[\\`*_\[\]<>!#|~&$:@]", r"\\\g<0>", line)


def roles_of(winner: str, members: list[str]) -> dict[str, str]:
    """Return what each selected trial is marked as."""
    roles = dict.fromkeys(members, "member")
    return roles | {winner: "winner, member" if winner in roles else "winner"}


def version_of(roster: Roster, issued: dict[str, Issued]) -> tuple[str, str, dict[str, str]]:
    """Return the registered model's name, what tells this version from others, and its tags."""
    tags = {"origin": max(one.record.origin for one in issued.values())}
    # The name is the sweep's, whichever file this forecast has read.
    data = file_name(roster.label.replace(" (", "-").replace(")", ""))
    if (lone := issued.get(LONE)) is None:
        tags["series"] = str(sum(not one.parts for one in issued.values()))
        return f"{data}-series", fingerprint({key: one.name for key, one in issued.items()}), tags
    backtest = read_csv(roster.store.root / "backtest.csv")
    for (model, weather), rows in backtest.groupby(["model", "weather"]) if len(backtest) else ():
        prefix = "backtest" if weather == "observed" else "backtest_ex_ante"
        if model == lone.record.model:
            tags |= {f"{prefix}_{name}": f"{rows[name].mean():.6g}" for name in MAIN_SCORES}
    name = f"{data}-{file_name(lone.record.model)}"
    return name, lone.name, tags | {"data_digest": lone.record.data_digest}


def issued_run(roster: Roster) -> Run:
    """Return what the parent run gains from `forecast` and `score`."""
    if roster.parts:
        return Run(
            write_artifacts=roster.store.copier(*ISSUED_FILES, *SHARED_FILES, most=LARGEST_FILE)
        )
    files = roster.store.copier(*ISSUED_FILES, *SHARED_FILES, *DAILY_FILES)
    return Run(metrics=_score_metrics(roster.store), write_artifacts=files)


def _score_metrics(store: Store) -> list[Metric]:
    """Each issued forecast's scores, with the number of days scored as their step."""
    return [
        (f"score/{row['forecast']}/{name}", row[name], row["days"])
        for row in read_csv(store.root / SCORE_FILES["forecasts"]).to_dict("records")
        for name in verification.SCORES
        if name in row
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
        row = means[(means["model"] == issued) & (means["weather"] == "observed")]
        metrics += [(f"backtest_{name}", row[name].mean(), 0) for name in MAIN_SCORES]
    return metrics


def _data_tags(series: Series) -> dict[str, str]:
    return {"data": series.label, "data_digest": series.digest, "unit": series.unit}
