"""Choose the best of the stored trials."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from nax_sweep.config import SelectSettings
from nax_sweep.errors import InputError, suggestion
from nax_sweep.sweep.overrides import Config, flatten, spelt
from nax_sweep.sweep.store import Record

UNHEALTHY = "No trial has a healthy σ, so the selected model's intervals should not be trusted."
ALL_DIVERGED = (
    "Every trial diverged, so there is nothing to select. Try a lower model.learning_rate, a "
    "higher model.max_epochs, the default model.init, or model=spline; and check with "
    "`nax-sweep describe` that the weather explains the load."
)


@dataclass(frozen=True)
class Candidate:
    """One setting, over all its seeds."""

    trial: str  # its best seed's
    score: float
    healthy: bool
    scores: tuple[float, ...]


@dataclass(frozen=True)
class Selection:
    ranking: list[Candidate]  # the winner first
    rule: str
    remarks: list[str]
    warnings: list[str]

    @property
    def trial(self) -> str:
        return self.ranking[0].trial


def select(records: dict[str, Record], settings: SelectSettings) -> Selection | None:
    """Rank the settings. None if no trial is usable."""
    chosen = matching(
        settings.where or {}, {key: each["settings"] for key, each in records.items()}
    )
    groups = defaultdict(list)
    for record in (records[key] for key in chosen if records[key]["status"] != "failed"):
        groups[spelt(sorted((record["settings"] | {"seed": None}).items()))].append(record)
    usable = [group for group in groups.values() if any(r["status"] == "ok" for r in group)]
    if not usable:
        return None
    # The id is a hash of the settings, so ties break the same way on every machine.
    candidates = (_candidate(group, settings) for group in usable)
    ranking = sorted(candidates, key=lambda each: (each.score, each.trial))
    lowest, remarks, warnings = ranking[0], [], []
    seeds = max(map(len, usable))
    rule = f"lowest {settings.metric}" + (f", as the mean over {seeds} seeds" if seeds > 1 else "")
    if settings.require_healthy_sigma and any(each.healthy for each in ranking):
        ranking.sort(key=lambda each: not each.healthy)
        rule += " among trials with a healthy σ"
    if settings.where:
        rule += " where " + ", ".join(f"{k}={spelt(v)}" for k, v in flatten(settings.where).items())
    if ranking[0] is not lowest:
        remarks.append(
            f"Trial {lowest.trial} has the lowest {settings.metric} of all ({lowest.score:.5g}), "
            "but was passed over: its σ is not healthy."
        )
    if not any(each.healthy for each in ranking):
        warnings.append(UNHEALTHY)
    elif not ranking[0].healthy:
        warnings.append("The selected trial's σ is not healthy: do not trust its intervals.")
    return Selection(ranking, rule, remarks, warnings)


def matching(where: Config, settings: dict[str, Config]) -> list[str]:
    """The trials that a filter keeps. A list in the filter is one value, or any of several."""
    kept = list(settings)
    for key, wanted in flatten(where).items():
        names = {name for each in settings.values() for name in each}
        if key not in names:
            remedy = suggestion(key, sorted(names))
            raise InputError(f"select.where names {key}, which no trial has. {remedy}")
        present = sorted({spelt(settings[trial].get(key)) for trial in kept})
        whole = any(settings[trial].get(key) == wanted for trial in kept)
        options: list[Any] = wanted if isinstance(wanted, list) and not whole else [wanted]
        if not (kept := [trial for trial in kept if settings[trial].get(key) in options]):
            raise InputError(
                f"select.where keeps no trial: none has {key}={spelt(wanted)}. "
                f"Choose from: {', '.join(present[:30])}."
            )
    return kept


def _candidate(group: list[Record], settings: SelectSettings) -> Candidate:
    def value(record: Record) -> float:
        return float(record["scores"].get(settings.metric, math.inf))

    def rank(record: Record) -> tuple[bool, bool, float, str]:
        sick = settings.require_healthy_sigma and not record["scores"].get("sigma_healthy")
        return record["status"] != "ok", sick, value(record), record["id"]

    scores = tuple(sorted(map(value, group)))
    healthy = sum(bool(record["scores"].get("sigma_healthy")) for record in group)
    best = min(group, key=rank)["id"]
    return Candidate(best, sum(scores) / len(scores), 2 * healthy >= len(group), scores)
