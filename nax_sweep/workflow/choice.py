"""What a sweep's trials lead to: the winner, the ensemble, and which of them is issued."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nax_sweep.config.overrides import spelt
from nax_sweep.config.settings import SelectSettings
from nax_sweep.evaluation.comparison import diebold_mariano
from nax_sweep.evaluation.members import Contender, choose_members
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.evaluation.scores import daily_loss
from nax_sweep.evaluation.selection import Candidate, Selection, select
from nax_sweep.models import ensemble
from nax_sweep.results.words import score_text
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.tasks import Task

SEEDS_APART = 1000  # members' seeds count up from a multiple of this


@dataclass(frozen=True)
class Chosen:
    """The outcome of selection."""

    selection: Selection
    winner: TaskResult
    members: list[tuple[TaskResult, ensemble.Member]]  # the trial behind each; none, or several
    use_ensemble: bool
    lead: Callable[[], str] | None  # words the winner's lead, which only a conclusion needs

    @cached_property
    def remarks(self) -> list[str]:
        """What to know of the selection."""
        return [*self.selection.remarks, *([self.lead()] if self.lead else [])]

    @cached_property
    def ensemble(self) -> Task | None:
        """The ensemble as a task, if there is one."""
        if not self.members:
            return None
        config = {
            "_target_": ensemble.TARGET,
            "name": ensemble.NAME,
            "members": [member.model_dump() for _, member in self.members],
        }
        return replace(self.winner.task, config=config)

    @property
    def issued(self) -> Task:
        """What `forecast` refits."""
        return (self.use_ensemble and self.ensemble) or self.winner.task

    @property
    def label(self) -> str:
        """What is issued, in words."""
        if self.use_ensemble and self.members:
            return f"the ensemble of {len(self.members)} settings"
        return f"{self.winner.task.name} {self.winner.id[:8]}"

    @property
    def leaks(self) -> bool:
        """Whether the winner or a member looked at the year that it was scored on."""
        return self.winner.leaks or any(trial.leaks for trial, _ in self.members)


def choose(plan: Plan, store: Store, results: dict[str, TaskResult]) -> Chosen | None:
    """Select among the trials, from their validation results. None if no trial is usable."""
    settings = plan.settings.select
    if (selection := select(results, settings)) is None:
        return None
    winner = results[selection.trial]
    contenders = _contenders(selection, results, settings)
    best = next(contender for contender in contenders if contender.trial == winner.id)
    rivals = [rival for rival in contenders if rival.identity != best.identity]
    rivals = [rival for rival in rivals if rival.loss != best.loss]
    lead = None
    if rivals:
        runner_up = min(rivals, key=lambda rival: rival.loss).trial
        lead = functools.partial(_lead, store, winner.id, runner_up, settings.metric)

    members, scale = [], winner.task.model.load_scale
    contenders = [one for one in contenders if results[one.trial].task.model.load_scale == scale]
    if settings.weights == "latest":
        contenders = [one for one in contenders if _is_trusted(results[one.trial])] or [best]
    for number, (trial, weight) in enumerate(choose_members(contenders, settings.members).items()):
        task = results[trial].task
        member = ensemble.Member(
            config=task.to_json()["config"],
            version=task.model.version,
            seed=SEEDS_APART * (task.seed + 1) + number,
            window_years=task.window_years,
            weight=round(weight, 6),
        )
        members.append((results[trial], member))
    return Chosen(selection, winner, members, settings.use == "ensemble", lead)


def _contenders(
    selection: Selection, results: dict[str, TaskResult], settings: SelectSettings
) -> list[Contender]:
    def settings_of(candidate: Candidate) -> str:
        return spelt(list(results[candidate.trial].settings.values()))

    contenders, metric, healthy_only = [], settings.metric, settings.require_healthy_sigma
    # Not in the order of the ids: they depend on all the data, and so would the breaking of ties.
    for candidate in sorted(selection.ranking, key=settings_of):
        result = results[candidate.trial]
        if healthy_only and selection.ranking[0].healthy and not candidate.healthy:
            continue
        # A log score has no zero of its own, so its gaps are not shares until it is undone.
        gap = min(candidate.score - selection.ranking[0].score, 100)
        loss = float(np.exp(gap)) if metric == "val_nll" else candidate.score
        if settings.weights == "latest" and result.rows:
            loss = _latest_loss(result, metric.removeprefix("val_"))
        if np.isfinite(loss) or result.id == selection.trial:
            contenders.append(Contender(result.id, result.task.name, result.task.identity, loss))
    return contenders


def _is_trusted(result: TaskResult) -> bool:
    """A wild year spoils any model's coverage, but one that ignores the level stays wrong."""
    return result.healthy or result.task.model.allows_for_level


def _latest_loss(result: TaskResult, score: str) -> float:
    """The geometric mean of the periods' scores, in which each year counts twice the one before."""
    periods = result.task.periods
    values = np.reshape([row[score] for row in result.rows], (len(periods), -1)).mean(axis=1)
    weights = [period.years * 2.0 ** (period.year - periods[-1].year) for period in periods]
    logs = values if score == "nll" else np.log(np.maximum(values, 1e-12))
    return float(np.exp(np.average(logs, weights=weights).clip(max=100)))


def _lead(store: Store, winner: str, runner_up: str, metric: str) -> str:
    """Say whether the winner's lead on the validation days is more than noise."""
    losses = [_losses(store.outcomes(trial), metric) for trial in (winner, runner_up)]
    ours, other = pd.concat(losses, axis=1).to_numpy().T
    statistic, p = diebold_mariano(ours, other)
    verdict = "more than noise" if p < 0.05 and statistic < 0 else "within noise"
    return (
        f"Its lead over the next setting that really differs ({runner_up[:8]}) is {verdict} "
        f"(Diebold–Mariano p: {score_text('dm_p', p)})."
    )


def _losses(outcomes: list[Outcome], metric: str) -> pd.Series:
    """The mean loss of each day, over all the origins and hours that forecast it."""
    score = metric.removeprefix("val_")
    losses = pd.concat(
        pd.Series(daily_loss(score, outcome.forecast, outcome.actual), outcome.forecast.dates)
        for outcome in outcomes
    )
    return losses.groupby(losses.index.normalize()).mean()
