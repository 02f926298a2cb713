"""Choose an ensemble's members and their weights, from validation scores alone."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

NEAR = 0.15  # a setting is good if its loss is within this share of its model's best
FADE = 0.1  # a model's weight falls by the factor e for each such share behind the best
LEAST_WEIGHT = 0.02  # of the best model's; a model with less is left out


@dataclass(frozen=True)
class Contender:
    """A setting that could join the ensemble."""

    trial: str
    model: str
    identity: Hashable  # equal for settings that do not really differ
    loss: float  # on validation; above zero


def choose_members(contenders: list[Contender], most: int) -> dict[str, float]:
    """Return each member's weight by its trial, the best first. Empty if under two are good.

    Among one model's good settings the ranks are mostly luck, so they weigh the same. Between
    models the gaps are real, so each model weighs by its best, however many settings it has.
    """
    distinct: dict[Hashable, Contender] = {}
    best: dict[str, Contender] = {}  # by model
    for contender in sorted(contenders, key=lambda contender: contender.loss):
        distinct.setdefault(contender.identity, contender)
        best.setdefault(contender.model, contender)
    lowest = max(min(contender.loss for contender in contenders), 1e-12)
    weights = {model: np.exp((1 - leader.loss / lowest) / FADE) for model, leader in best.items()}
    good = [
        contender
        for contender in distinct.values()
        if weights[contender.model] >= LEAST_WEIGHT
        and contender.loss <= (1 + NEAR) * best[contender.model].loss
    ]
    # Each model's best comes first, so that one model's many settings crowd out no other.
    members = sorted(good, key=lambda contender: contender is not best[contender.model])[:most]
    if len(members) < 2:
        return {}
    counts = Counter(member.model for member in members)
    total = sum(weights[model] for model in counts)
    return {
        member.trial: float(weights[member.model] / counts[member.model] / total)
        for member in sorted(members, key=lambda member: member.loss)
    }
