"""What a sweep's trials show, before any backtest."""

import math
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.config.overrides import spelt
from nax_sweep.data.splits import whole_years
from nax_sweep.evaluation.selection import ALL_DIVERGED
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.plural import counted
from nax_sweep.results.study import Choice, MemberRow, Study
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.results import TaskResult
from nax_sweep.workflow.choice import Chosen

TRIAL_SCORES = (
    *("val_rmse", "val_mape", "val_apl", "val_nll", "val_coverage95", "val_winkler95"),
    *("sigma_mean", "sigma_min", "sigma_max", "sigma_floor_share", "z_std", "sigma_healthy"),
    *("epochs", "val_wape"),
)
SIMULATED = Fact("The data are simulated: these figures describe no real grid.", kind="simulated")
LEAK = (
    "early_stopping=scored_year looks at the year that it is scored on, so these scores are "
    "better than a real forecast's."
)


def study_trials(plan: Plan, results: dict[str, TaskResult]) -> Study:
    """Return the table of the trials, with the warnings that they call for."""
    metric, table = plan.settings.select.metric, _table(plan, results)
    warnings = _warnings(plan, results)
    return Study(plan.tested, plan.split, metric, plan.varied, table, warnings, plan.size)


def with_choice(study: Study, plan: Plan, chosen: Chosen) -> Study:
    """Return the study with the trial and the ensemble that were selected."""

    def params(trial: str) -> dict[str, str]:
        return {key: spelt(value) for key, value in plan.trials[trial].items() if key != "model"}

    winner, selection = chosen.winner, chosen.selection
    choice = Choice(
        trial=winner.id,
        model=winner.task.name,
        params=params(winner.id),
        rule=selection.rule,
        remarks=chosen.remarks,
        seed_scores=[candidate.scores for candidate in selection.ranking],
        issued=chosen.issued.name,
        members=[
            MemberRow(trial.id, trial.task.name, params(trial.id), member.seed, member.weight)
            for trial, member in chosen.members
        ],
    )
    return study.warned(*choice_warnings(chosen), choice=choice)


def choice_warnings(chosen: Chosen) -> list[str]:
    """Return what a user should know about the selection, in a backtest or a forecast."""
    warnings = list(chosen.selection.warnings)
    if chosen.winner.outdated:
        warnings.append(
            f"An earlier version of {chosen.winner.task.name} trained these trials, and refits use "
            "the current one. The sweep's command trains them again."
        )
    return warnings


def why_untested(plan: Plan) -> str:
    """Return the warning for a sweep that has no test year."""
    years = len(whole_years(plan.tested, plan.settings.split.year_start))
    why = f"A backtest needs three whole years of data, and there are {years}."
    if years >= 3:
        why = "split.test_years is empty: name some years there, or leave it out."
    text = "There is no test year, so no backtest, and the validation scores are too good. {}"
    return Fact(text, why)


def without_choice(study: Study) -> Study:
    """Return the study with the reason why no trial could be selected."""
    return study.warned(ALL_DIVERGED) if "diverged" in set(study.trials["status"]) else study


def _warnings(plan: Plan, results: dict[str, TaskResult]) -> list[str]:
    warnings: list[str] = [SIMULATED] if plan.series.simulated else []
    warnings += plan.horizon.warnings(plan.series, plan.split)
    if not plan.split.test:
        warnings.append(why_untested(plan))
    if any(result.leaks for result in results.values()):
        warnings.append(LEAK)
    if failed := [result for result in results.values() if result.status == "failed"]:
        warnings.append(
            f"{counted(len(failed), 'trial')} failed, such as {failed[0].id}: {failed[0].error} "
            "The same command tries them again."
        )
    if missing := plan.size - len(results):
        warnings.append(
            f"There is no result for {counted(missing, 'trial')}: jobs were stopped, or have not "
            "run. Any logs are in the jobs folder. The sweep's command trains what is missing."
        )
    return warnings


def _table(plan: Plan, results: dict[str, TaskResult]) -> pd.DataFrame:
    """A row for each trial that has a result, the best first."""
    rows = []
    for result in results.values():
        row: dict[str, object] = {"trial": result.id, "status": result.status}
        for key in plan.varied:
            value = plan.trials[result.id].get(key, result.settings.get(key))
            row[key] = "" if value is None else spelt(value)
        row |= {name: result.scores.get(name, math.nan) for name in TRIAL_SCORES}
        row |= {"sigma_healthy": result.healthy, "run_id": "", "error": result.error or ""}
        rows.append(row)
    columns = ["trial", "status", *plan.varied, *TRIAL_SCORES, "run_id", "error"]

    def order(row: dict[str, Any]) -> tuple[bool, bool, float, str]:
        score = row[plan.settings.select.metric]
        return row["status"] != "ok", math.isnan(score), np.nan_to_num(score), row["trial"]

    frame = pd.DataFrame(sorted(rows, key=order), columns=columns)
    frame["epochs"] = pd.array(frame["epochs"].to_numpy(float), "Int64")
    return frame
