"""The result tables in `out`."""

import math
import re
from pathlib import Path

import pandas as pd

from nax_sweep.archive import write_atomically
from nax_sweep.data.series import Series
from nax_sweep.sweep.overrides import spelt
from nax_sweep.sweep.plan import Plan
from nax_sweep.sweep.store import Record

TRIAL_SCORES = (
    *("val_rmse", "val_mape", "val_apl", "val_nll", "val_coverage95", "val_winkler95"),
    *("sigma_mean", "sigma_min", "sigma_max", "sigma_floor_share", "z_std", "sigma_healthy"),
    "epochs",
)
SIMULATED = "The data are simulated: these figures describe no real grid."
UNTESTED = (
    "There is no test year, so no backtest, and the winner's validation scores flatter it. A "
    "backtest needs three whole years of data."
)
LEAK = (
    "early_stopping=scored_year looks at the year that it is scored on, so these scores are "
    "better than a real forecast's."
)


def trials_table(plan: Plan, records: dict[str, Record], runs: dict[str, str]) -> pd.DataFrame:
    """A row for each trial that has a result, the best first."""
    rows = []
    for trial, record in records.items():
        params = {
            key: plan.trials[trial].get(key, record["settings"].get(key)) for key in plan.varied
        }
        rows.append(
            {"trial": trial, "status": record["status"]}
            | {key: "" if value is None else spelt(value) for key, value in params.items()}
            | {name: record["scores"].get(name, math.nan) for name in TRIAL_SCORES}
            | {"sigma_healthy": bool(record["scores"].get("sigma_healthy"))}
            | {"run_id": runs.get(trial, ""), "error": record["error"] or ""}
        )
    columns = ["trial", "status", *plan.varied, *TRIAL_SCORES, "run_id", "error"]
    frame = pd.DataFrame(rows, columns=columns).astype({"epochs": "Int64"})
    order = ["failed", plan.settings.select.metric, "trial"]
    frame = frame.assign(failed=frame["status"] != "ok").sort_values(order)
    return frame.drop(columns="failed").reset_index(drop=True)


def note(series: Series, leaks: bool = False, unhealthy: bool = False) -> str:
    """The warnings that every row of every table carries, in short."""
    flags = {
        "simulated data": series.simulated,
        "leak: stopped on the scored year": leaks,
        "warning: sigma not healthy": unhealthy,
    }
    return "; ".join(text for text, flag in flags.items() if flag)


def csv_text(frame: pd.DataFrame, remark: str = "") -> str:
    frame = frame.assign(note=remark) if remark else frame
    for name in frame.columns[[not pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]]:
        if pd.api.types.is_string_dtype(frame[name]):
            frame = frame.assign(**{name: frame[name].map(_inert)})
    return str(frame.rename(columns=_inert).to_csv(index=False, lineterminator="\n"))


def write_csv(path: Path, frame: pd.DataFrame, remark: str = "") -> None:
    write_atomically(path, csv_text(frame, remark))


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    formula = text[:1] in ("=", "+", "-", "@", "\t", "\r") and not re.fullmatch(r"-[\d.e-]+", text)
    return f"'{text}" if formula else text
