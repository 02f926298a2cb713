"""Choose the best of the stored trials."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from nax_sweep.config.overrides import Config, flatten, spelt
from nax_sweep.config.settings import SelectSettings
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact

UNHEALTHY = "No trial has a healthy σ, so the selected model's intervals should not be trusted."
ALL_DIVERGED = Fact(
    "Every trial diverged, so there is nothing to select. Try a lower `model.learning_rate`, "
    "or a higher one if it is under 0.001; a higher `model.patience` and `model.max_epochs`, the "
    "default `model.init`, or `model=spline`; and check with `nax-sweep describe` that the "
    "weather explains the load."
)


Status = Literal["ok", "diverged", "failed"]


@dataclass(frozen=True)
class Trial:
    """What selection knows of a trial."""

    id: str
    status: Status
    settings: Config  # under their override names
    scores: Mapping[str, float]

    @property
    def healthy(self) -> bool:
        """Whether its σ can be believed."""
        return bool(self.scores.get("sigma_healthy"))

    def score(self, metric: str) -> float:
        """Return one of its scores, or infinity if it has none."""
        return float(self.scores.get(metric, math.inf))


@dataclass(frozen=True)
class Candidate:
    """One setting, over all its seeds."""

    trial: str  # its best seed's
    score: float
    healthy: bool
    scores: tuple[float, ...]


@dataclass(frozen=True)
class Selection:
    """The settings in order of merit, and the rule that ordered them."""

    ranking: list[Candidate]  # the winner first
    rule: str
    remarks: list[str]
    warnings: list[str]

    @property
    def trial(self) -> str:
        """The winner's id."""
        return self.ranking[0].trial


def select(trials: Mapping[str, Trial], settings: SelectSettings) -> Selection | None:
    """Rank the settings of trials, given by id. Return None if no trial is usable."""
    kept = matching(settings.where or {}, {trial.id: trial.settings for trial in trials.values()})
    require_scored(trials, settings.metric)
    groups = _usable_seeds([trials[key] for key in kept])
    if not groups:
        return None
    ranking = [_candidate(group, settings) for group in groups]
    # The id is a hash of the settings, so ties break the same way on every machine.
    ranking.sort(key=lambda candidate: (candidate.score, candidate.trial))
    lowest = ranking[0]
    any_healthy = any(candidate.healthy for candidate in ranking)

    rule = f"lowest {settings.metric}"
    if (seeds := max(map(len, groups))) > 1:
        rule += f", as the mean over {seeds} seeds"
    if settings.require_healthy_sigma and any_healthy:
        ranking.sort(key=lambda candidate: not candidate.healthy)
        rule += " among trials with a healthy σ"
    if settings.where:
        filters = [f"{key}={spelt(value)}" for key, value in flatten(settings.where).items()]
        rule += " where " + ", ".join(filters)

    remarks, warnings = [], []
    if ranking[0] is not lowest:
        remarks.append(
            f"Trial {lowest.trial} has the lowest {settings.metric} of all ({lowest.score:.5g}), "
            "but was passed over: its σ is not healthy."
        )
    if not any_healthy:
        warnings.append(UNHEALTHY)
    elif not ranking[0].healthy:
        warnings.append("The selected trial's σ is not healthy: do not trust its intervals.")
    return Selection(ranking, rule, remarks, warnings)


def require_scored(trials: Mapping[str, Trial], metric: str) -> None:
    """Refuse a score in per cent that the good trials do not have."""
    good = [trial for trial in trials.values() if trial.status == "ok"]
    if metric in ("val_mape", "val_wape") and not all(math.isfinite(t.score(metric)) for t in good):
        text = (
            "These trials have no {}: load at or under zero has no MAPE, and those of release "
            "0.2.0 have no WAPE. Set `select.metric=val_apl`."
        )
        raise InputError(text, metric)


def matching(where: Config, settings: Mapping[str, Config]) -> list[str]:
    """Return the ids that a filter keeps. A list in the filter is one value, or any of several."""
    kept = list(settings)
    names = {name for values in settings.values() for name in values}
    for key, wanted in flatten(where).items():
        if key not in names:
            remedy = suggestion(key, sorted(names))
            raise InputError("`select.where` names {}, which no trial has. {}", key, remedy)
        values = {trial: settings[trial].get(key) for trial in kept}
        several = isinstance(wanted, list) and wanted not in values.values()
        options = wanted if several else [wanted]
        kept = [trial for trial, value in values.items() if value in options]
        if not kept:
            present = sorted(set(map(spelt, values.values())))
            text = "`select.where` keeps no trial: none has {}={}. Choose from: {}."
            raise InputError(text, key, spelt(wanted), ", ".join(present[:30]))
    return kept


def _usable_seeds(trials: list[Trial]) -> list[list[Trial]]:
    """Group the trials that differ in their seed alone, and drop groups with no good one."""
    groups = defaultdict(list)
    for trial in trials:
        if trial.status != "failed":
            setting = sorted((trial.settings | {"seed": None}).items())
            groups[spelt(setting)].append(trial)
    return [group for group in groups.values() if any(trial.status == "ok" for trial in group)]


def _candidate(seeds: list[Trial], settings: SelectSettings) -> Candidate:
    def rank(trial: Trial) -> tuple[bool, bool, float, str]:
        sick = settings.require_healthy_sigma and not trial.healthy
        return trial.status != "ok", sick, trial.score(settings.metric), trial.id

    scores = tuple(sorted(trial.score(settings.metric) for trial in seeds))
    mostly_healthy = 2 * sum(trial.healthy for trial in seeds) >= len(seeds)
    return Candidate(min(seeds, key=rank).id, sum(scores) / len(scores), mostly_healthy, scores)
