"""A model after fitting, and the forecast that its moments make."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from nax_sweep.data.origins import Origins
from nax_sweep.data.series import Drivers, Floats, Ints, Series
from nax_sweep.data.steps import Step
from nax_sweep.files.archive import Stored
from nax_sweep.messages.errors import InputError
from nax_sweep.models.carry import Carry
from nax_sweep.models.forecast import PERCENTILES, Forecast, mix, with_mean
from nax_sweep.models.memory import Memory, Seeded

# An ensemble's members get rows by their weight, so few rows would round the weights.
FEWEST_ROWS = {Step.DAY: 1024, Step.HOUR: 128}


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted(Stored):
    """A model after fitting: arrays only, so it is stored without pickle."""

    facts: dict[str, float] = field(default_factory=dict)  # logged beside the scores
    curve: Floats | None = None  # (epochs, 2): training and holdout loss

    def floor_share(self, drivers: Drivers) -> float:
        """The share of days on which σ sits on its lower bound, if it has one."""
        return 0.0

    @staticmethod
    def mixed(members: Sequence[Any], weights: Floats, history: Series) -> "Fitted":
        """Return the ensemble of such members, which were fitted on that history."""
        raise InputError("This model cannot be mixed. Set `select.members=1`.")


class YearFitted(Fitted, ABC):
    """A fitted model of a year's days, or of its hours. A subclass gives `moments`."""

    @abstractmethod
    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """μ and σ of log load, as (members, dates), or (paths, dates) for weather scenarios."""

    def forecast(self, drivers: Drivers) -> Forecast:
        """Forecast from calendar and weather. Drivers hold no load."""
        return YearForecast(drivers.dates, self, drivers.filled())

    @property
    def own_level(self) -> float:
        """The share of the rows of `moments` that carry a lasting error of the level in their μ."""
        return 0.0

    @property
    def steady(self) -> "YearFitted":
        """The model without those lasting errors, which a sum of series draws for itself."""
        return self

    @staticmethod
    def mixed(members: Sequence[Any], weights: Floats, history: Series) -> Fitted:
        # With its new seed a member may diverge. The others then stand in for it.
        week = history.drivers.take(slice(-7, None))
        sound = [bool(np.isfinite(member.moments(week)[0]).all()) for member in members]
        kept = np.flatnonzero(sound) if any(sound) else np.arange(len(members))
        return FittedEnsemble(
            tuple(members[int(i)] for i in kept), weights[kept] / weights[kept].sum()
        )


class WeekFitted(Fitted, ABC):
    """A fitted model of the coming week's hours."""

    @abstractmethod
    def forecast(self, origins: Origins) -> Forecast:
        """Forecast the week after each origin, from the load before it and the drivers."""


@dataclass(frozen=True, eq=False)
class YearForecast(Forecast):
    """What a fitted model says of some drivers. It is worked out when it is first asked."""

    fitted: YearFitted
    drivers: Drivers
    carry: Carry | None = None
    first: Floats | None = None  # as `starting_with` takes them

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return self._moments_of(self.fitted)

    def _moments_of(self, fitted: YearFitted) -> tuple[Floats, Floats]:
        """A model's moments, from the last known errors on."""
        mu, sigma = own = fitted.moments(self.drivers)
        if self.carry is not None:
            shift, shrink = (values.astype(mu.dtype) for values in self.carry.on(self.dates))
            alike = np.ndim(sigma) == 2 and sigma.strides[0] == 0  # one σ for all rows stays so
            mu = mu + shift
            sigma = np.broadcast_to((sigma[:1] if alike else sigma) * shrink, mu.shape)
        if self.first is None:
            return mu, sigma
        # Each row keeps just what its own weather adds to the mean weather.
        start = self.drivers.take(slice(len(self.first)))
        mean = np.broadcast_to(start.weather.mean(axis=0), start.weather.shape)
        by_weather = own[0][:, : len(self.first)] - fitted.moments(replace(start, weather=mean))[0]
        low, middle, high = np.log(self.first[given := self._given]).T
        mu, sigma = mu.copy(), np.broadcast_to(sigma, mu.shape).copy()
        mu[:, given], sigma[:, given] = middle + by_weather[:, given], (high - low) / 2
        return mu, sigma

    @property
    def _given(self) -> Ints:
        """The positions of the dates that `first` has."""
        first = np.empty((0, 3)) if self.first is None else self.first
        return np.flatnonzero((first[:, 0] > 0) & (first[:, 2] > first[:, 0]))

    def starting_with(self, loads: Floats) -> Forecast:
        return replace(self, first=loads)

    def carrying(self, carry: Carry) -> Forecast:
        return replace(self, carry=carry)

    @cached_property
    def compact(self) -> Forecast:
        return mix(self.dates, *self._moments)

    def quantiles(self, levels: ArrayLike = PERCENTILES) -> Floats:
        return self.compact.quantiles(levels)

    def cdf(self, load: Floats) -> Floats:
        return self.compact.cdf(load)

    def log_density(self, load: Floats) -> Floats:
        return self.compact.log_density(load)

    @property
    def mean(self) -> Floats:
        return self.compact.mean

    @property
    def spread(self) -> Floats:
        return self.compact.spread

    def paths(self, count: int, seed: int = 0, memory: Memory | None = None) -> Floats:
        """Each path keeps one weather scenario or member throughout."""
        mu, sigma = self._moments
        memory = (memory or Memory.of([], Step.of(self.dates))).without_level(self.fitted.own_level)
        found = _loads(mu, sigma, memory.draw(max(count, len(mu)), mu.shape[1], Seeded(seed)))
        # With the exact daily means, the months' means add up over days and over series.
        return with_mean(found, np.exp(mu + sigma**2 / 2).mean(axis=0, dtype=float))

    def paths_with(self, level: Floats, days: Floats, memory: Memory) -> Floats:
        fitted, one = self.fitted, replace(self.drivers, weather=self.drivers.weather[:1])
        scores = memory.without_level(fitted.own_level).mixed(level, days)
        if (steady := fitted.steady) is fitted:
            return _loads(*self._moments, scores)
        # The model's own lasting errors are dealt out in the order of the given ones.
        moving, still = fitted.moments(one)[0], steady.moments(one)[0]
        curves = moving - still[np.arange(len(moving)) % len(still)]
        curves = curves[curves.mean(axis=1).argsort()]
        lasting = curves[(ndtr(level) * len(curves)).astype(int).clip(0, len(curves) - 1)]
        lasting[:, self._given] = 0
        return _loads(*self._moments_of(steady), scores) * np.exp(lasting)


def _loads(mu: Floats, sigma: Floats, scores: Floats) -> Floats:
    """A path for each row of the scores. The rows of the moments are taken in turn."""
    if len(mu) != len(scores):
        rows = np.arange(len(scores)) % len(mu)
        mu, sigma = mu[rows], np.broadcast_to(sigma, mu.shape)[rows]
    logs = sigma * scores + mu
    return np.exp(logs, out=logs)


@dataclass(frozen=True, eq=False)
class FittedEnsemble(YearFitted):
    """Each day's distribution is the weighted mixture of the members'."""

    members: tuple[YearFitted, ...]
    weights: Floats

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """The members share out the weather paths, so the mixture costs about one forecast."""
        paths = len(drivers.weather)
        fewest = FEWEST_ROWS[Step.of(drivers.dates)]
        mu, sigma = np.empty((2, max(paths, fewest), len(drivers.dates)), np.float32)
        for member, rows in zip(self.members, self._rows(len(mu)), strict=True):
            if len(rows):
                # Row i keeps weather path i, so that the rows of several series can be added.
                weather = drivers.weather[rows % paths] if paths > 1 else drivers.weather
                own_mu, own_sigma = member.moments(replace(drivers, weather=weather))
                taken = (rows[0] * (paths == 1) + np.arange(len(rows))) % len(own_mu)
                mu[rows], sigma[rows] = (
                    own_mu[taken],
                    np.broadcast_to(own_sigma, own_mu.shape)[taken],
                )
        return mu, sigma

    @property
    def own_level(self) -> float:
        return float(self.weights @ [member.own_level for member in self.members])

    @property
    def steady(self) -> YearFitted:
        return FittedEnsemble(tuple(member.steady for member in self.members), self.weights)

    def _rows(self, count: int) -> list[Ints]:
        # Shuffled, as neighbouring paths may come from the same year.
        ends = np.round(count * self.weights.cumsum()).astype(int)
        return list(np.split(np.random.default_rng(0).permutation(count), ends[:-1]))
