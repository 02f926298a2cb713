"""What MLflow shows of a trial, and of a sweep."""

import shutil
from pathlib import Path

import pandas as pd
import yaml

from nax_sweep.report.study import Study
from nax_sweep.sweep.overrides import spelt
from nax_sweep.sweep.plan import Plan
from nax_sweep.sweep.results import csv_text, note
from nax_sweep.sweep.store import Record, Store
from nax_sweep.tracking.entry import Entry, Metric
from nax_sweep.version import code_version

SWEEP_FILES = ("trials.csv", "selection.json", "backtest.csv", "forecasts.csv", "report.html")
BACKTEST_METRICS = ("rmse", "mape", "apl", "winkler95", "coverage95", "uc", "cc")


def trial_entry(plan: Plan, store: Store, record: Record) -> Entry:
    remark = note(plan.series, record["leaks"])
    own = [key for key in plan.varied if key in record["settings"] and key != "model"]
    varied = [f"{key.removeprefix('model.')}={spelt(record['settings'][key])}" for key in own]

    def write_artifacts(folder: Path) -> None:
        config = {"data": plan.config["data"], "note": remark, **record["task"]}
        text = yaml.dump(config, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper))
        (folder / "config.yaml").write_text(text)
        if record["status"] != "failed":
            shutil.copy(store.path(record["id"], "model"), folder / "weights.npz")
            if outcomes := store.load(record["id"], "forecasts"):
                frame = pd.concat([outcome.frame() for outcome in outcomes])
                (folder / "validation_forecast.csv").write_text(csv_text(frame, remark))

    metrics: list[Metric] = [(name, value, 0) for name, value in record["scores"].items()]
    for epoch, train, held in record["curve"]:
        metrics += [("train_loss", train, epoch), ("holdout_loss", held, epoch)]
    # Every tag is always set, so that a retried trial loses its old error.
    tags = {"status": record["status"], "error": record["error"] or "", "note": remark}
    return Entry(
        {name: spelt(value) for name, value in record["settings"].items()},
        metrics,
        _data_tags(plan) | {"code_version": record["code"]} | tags,
        write_artifacts,
        "FAILED" if record["status"] == "failed" else "FINISHED",
        record["started"],
        record["ended"],
        " ".join([record["settings"]["model"], *varied, record["id"][:8]])[:250],
    )


def sweep_entry(plan: Plan, store: Store, study: Study) -> Entry:
    """Tags rather than parameters, as a later command may change them."""

    tags = {"split": study.split, "warnings": " ".join(study.warnings), "out": str(store.root)}
    metrics: list[Metric] = [("trials", len(study.trials), 0)]
    if study.choice is not None:
        tags |= {"selected_trial": study.choice.trial, "selection_rule": study.choice.rule}
        for row in study.backtest.to_dict("records"):
            lead = f"/day{row['lead_day']}" if "lead_day" in row else ""
            prefix = f"backtest/{row['model']}/{row['weather']}{lead}"
            metrics += [(f"{prefix}/{name}", row[name], row["year"]) for name in BACKTEST_METRICS]
        if study.of(study.choice.model):
            means = study.means.set_index(["model", "weather"]).sort_index()
            own = means.loc[[(study.choice.model, "observed")]].mean()
            metrics += [(f"backtest_{name}", own[name], 0) for name in BACKTEST_METRICS[:5]]
    tags |= _data_tags(plan) | {"code_version": code_version()}
    return Entry({}, metrics, tags, store.copier(*SWEEP_FILES, *store.figures, "risk*.csv"))


def _data_tags(plan: Plan) -> dict[str, str]:
    series = plan.series
    return {"data": series.label, "data_digest": series.digest, "unit": series.unit}
