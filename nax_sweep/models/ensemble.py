"""A mixture of several settings, each with its own seed. It is a model like any other."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from nax_sweep.data.origins import Origins
from nax_sweep.data.series import DAY, Drivers, Floats, Ints, Series
from nax_sweep.models.base import DailyFitted, Fit, Fitted, Model, build_model
from nax_sweep.models.hourly.base import FittedHourly, Predictor
from nax_sweep.schema import Count, Positive, Schema, Whole

NAME = "ensemble"
FEWEST_ROWS = 1024  # members get rows by their weight, so few rows would round the weights
FEWEST_FOR_HOURS = 128


@dataclass(frozen=True, eq=False)
class FittedEnsemble(DailyFitted):
    """Each day's distribution is the weighted mixture of the members'."""

    members: tuple[DailyFitted, ...]
    weights: Floats

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """The members share out the weather paths, so the mixture costs about one forecast."""
        paths = len(drivers.weather)
        fewest = FEWEST_FOR_HOURS if drivers.dates.hour.any() else FEWEST_ROWS
        mu, sigma = np.empty((2, max(paths, fewest), len(drivers.dates)), np.float32)
        for member, rows in zip(self.members, self._rows(len(mu)), strict=True):
            if len(rows):
                # Row i keeps weather path i, so that the rows of several series can be added.
                weather = drivers.weather[rows % paths] if paths > 1 else drivers.weather
                own_mu, own_sigma = member.moments(replace(drivers, weather=weather))
                own = (rows[0] * (paths == 1) + np.arange(len(rows))) % len(own_mu)
                mu[rows], sigma[rows] = own_mu[own], np.broadcast_to(own_sigma, own_mu.shape)[own]
        return mu, sigma

    @property
    def own_level(self) -> float:
        return float(self.weights @ [member.own_level for member in self.members])

    @property
    def steady(self) -> DailyFitted:
        return FittedEnsemble(tuple(member.steady for member in self.members), self.weights)

    def _rows(self, count: int) -> list[Ints]:
        # Shuffled, as neighbouring paths may come from the same year.
        ends = np.round(count * self.weights.cumsum()).astype(int)
        return list(np.split(np.random.default_rng(0).permutation(count), ends[:-1]))


@dataclass(frozen=True, eq=False)
class AveragedHours(Predictor):
    """The weighted mean of hourly members' log load."""

    members: tuple[Predictor, ...]
    weights: Floats

    def predict(self, origins: Origins) -> Floats:
        each = [member.predict(origins) for member in self.members]
        return np.average(each, axis=0, weights=self.weights)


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
                    yield position, _mixed(fits[position], members)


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


def _mixed(fit: Fit[Ensemble], members: list[Fitted]) -> Fitted:
    weights = np.array([member.weight for member in fit.model.members])
    if isinstance(members[0], FittedHourly):
        hourly = cast(list[FittedHourly], members)
        table = np.average([member.table for member in hourly], axis=0, weights=weights)
        predictors = tuple(member.predictor for member in hourly)
        averaged = AveragedHours(predictors, weights / weights.sum())
        return FittedHourly(averaged, table, hourly[0].persistence)
    daily = cast(list[DailyFitted], members)
    # With its new seed a member may diverge. The others then stand in for it.
    week = fit.history.drivers.take(slice(-7, None))
    sound = [bool(np.isfinite(member.moments(week)[0]).all()) for member in daily]
    kept = np.flatnonzero(sound) if any(sound) else np.arange(len(daily))
    return FittedEnsemble(tuple(daily[i] for i in kept), weights[kept] / weights[kept].sum())
