"""A mixture of several settings, each with its own seed. It is a model like any other."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from nax_sweep.config.schema import Count, Positive, Schema, Whole
from nax_sweep.data.scale import ScaleName
from nax_sweep.data.series import Series
from nax_sweep.data.steps import DAY
from nax_sweep.models.base import Fit, Model, build_model
from nax_sweep.models.fitted import Fitted

NAME, TARGET = "ensemble", f"{__name__}.Ensemble"


class Member(Schema):
    """One setting in an ensemble."""

    config: dict[str, Any]  # the model's
    version: Count  # the model's, so that a stored ensemble is redone when that is raised
    seed: Whole
    window_years: Count
    weight: Positive

    @functools.cached_property
    def model(self) -> Model:
        """The checked settings of the member's model."""
        return build_model(self.config)

    @property
    def years(self) -> int:
        """The most years of history that it fits on."""
        return self.model.window(self.window_years)


class Ensemble(Model):
    """Fits every member, and mixes them. Selection builds it from a sweep's good trials."""

    members: tuple[Member, ...]

    def check(self, series: Series) -> None:
        for member in self.members:
            member.model.check(series)

    def window(self, years: int) -> int:
        return max(member.years for member in self.members)

    @property
    def load_scale(self) -> ScaleName:
        return self.members[0].model.load_scale  # selection mixes no others

    @property
    def carries_errors(self) -> bool:
        return all(member.model.carries_errors for member in self.members)

    @property
    def leaks(self) -> bool:
        return any(member.model.leaks for member in self.members)

    def without_leak(self) -> Self:
        members = []
        for member in self.members:
            config = member.config | member.model.without_leak().model_dump(mode="json")
            members.append(Member.checked(member.model_dump() | {"config": config}))
        return type(self)(members=tuple(members))

    @property
    def compiles(self) -> bool:
        return any(member.model.compiles for member in self.members)

    @property
    def cost(self) -> float:
        return sum(member.model.cost for member in self.members)

    @classmethod
    def fit_many(cls, fits: Sequence[Fit[Self]]) -> Iterator[tuple[int, Fitted]]:
        # Members of one class are trained together, whichever fit they belong to.
        by_class = defaultdict(list)
        for position, fit in enumerate(fits):
            for number, member in enumerate(fit.model.members):
                by_class[type(member.model)].append((position, number, _request(member, fit)))
        done: list[dict[int, Fitted]] = [{} for _ in fits]
        for kind, requests in by_class.items():
            for index, fitted in kind.fit_many([request for _, _, request in requests]):
                position, number, _ = requests[index]
                done[position][number] = fitted
                if len(done[position]) == len(fits[position].model.members):
                    members = [fitted for _, fitted in sorted(done[position].items())]
                    weights = np.array([member.weight for member in fits[position].model.members])
                    yield position, members[0].mixed(members, weights, fits[position].history)


def _request(member: Member, fit: Fit[Ensemble]) -> Fit[Model]:
    history = fit.history
    if member.years < fit.model.window(member.years):
        history = _last_years(history, member.years)
    return Fit(
        member.model, history, member.seed, scored=fit.scored if member.model.leaks else None
    )


@functools.lru_cache(maxsize=64)
def _last_years(history: Series, years: int) -> Series:
    # Cached, as members share work by the identity of their history.
    first = history.dates[-1].normalize() + DAY - pd.DateOffset(years=years)
    return history.take(history.dates >= first)
