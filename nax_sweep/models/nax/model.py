"""The NAX as published: the GLM, and a network on its residuals."""

import functools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from nax_sweep.config.schema import Count
from nax_sweep.data.calendar import seasonal_terms
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.files.archive import Stored
from nax_sweep.models.base import Fit
from nax_sweep.models.fitted import Fitted, YearFitted
from nax_sweep.models.glm import FittedGlm, Glm
from nax_sweep.models.nax.engine import TILE, Trained, Training, padded, program_key
from nax_sweep.models.nax.members import Members, NetworkModel, hold_out, mean_epochs, train_members
from nax_sweep.models.nax.network import SIGMA_FLOOR, Feedback, Network, Start


@dataclass(frozen=True, eq=False)
class Scaling(Stored):
    """The GLM, and min-max scalers, all from the training window."""

    glm: FittedGlm
    low: Floats  # of the weather columns, then the calendar terms
    span: Floats
    load_span: float

    def inputs(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """Return the scaled weather, as (paths, days, columns), and the scaled calendar."""
        count = len(drivers.columns)
        weather = (drivers.weather - self.low[:count]) / self.span[:count]
        calendar = (seasonal_terms(drivers, self.glm.origin) - self.low[count:]) / self.span[count:]
        # The GLM carries the trend on. The network would bend it without limit.
        calendar[:, 0] = calendar[:, 0].clip(0, 1)
        return weather, calendar

    def examples(self, series: Series) -> tuple[Floats, Floats]:
        """Return a row of inputs for each day, and the GLM's scaled residual as its target."""
        weather, calendar = self.inputs(series.drivers)
        residual = np.log(series.load) - self.glm.log_load(series.drivers)
        return np.hstack([weather[0], calendar]), residual / self.load_span


@dataclass(frozen=True, eq=False)
class FittedNax(YearFitted):
    """The GLM, and the networks on its residuals."""

    scaling: Scaling
    members: Members
    constant_sigma: float | None = None  # for loss=mse

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        mu, sigma = self._residual(drivers)
        span = self.scaling.load_span
        return self.scaling.glm.log_load(drivers).astype("f") + span * mu, span * sigma

    def floor_share(self, drivers: Drivers) -> float:
        return float(np.mean(self._residual(drivers)[1] < 1.1 * SIGMA_FLOOR))

    def _residual(self, drivers: Drivers) -> tuple[Floats, Floats]:
        mu, sigma = self.members.run(*self.scaling.inputs(drivers))
        return mu, sigma if self.constant_sigma is None else np.full_like(mu, self.constant_sigma)


class Nax(NetworkModel):
    """The published network, on the GLM's residuals. Its keywords are the `model.*` settings."""

    can_diverge: ClassVar[bool] = True

    feedback: Feedback = "output"
    loss: Literal["nll", "mse"] = "nll"
    init: Start = "hinge"
    unroll: Annotated[Count, Field(le=365)] | Literal["full"] = Field(
        default=2, description="a number of days from 1 to 365, or full"
    )
    early_stopping: Literal["holdout", "scored_year"] = "holdout"

    @property
    def leaks(self) -> bool:
        return self.early_stopping == "scored_year"

    def without_leak(self) -> Self:
        return self.model_copy(update={"early_stopping": "holdout"})

    @property
    def program(self) -> Hashable:
        return program_key(self.widths, self.batch), self.feedback, self.unroll, self.leaks

    @property
    def cost(self) -> float:
        days = 60 if self.unroll == "full" else self.unroll
        steps = max(TILE / (self.batch or TILE), 1)
        size = 0.4 + sum(padded(self.widths)) / 10
        return 0.025 * self.members * days * size * steps * self.max_epochs / 500

    @classmethod
    def fit_many(cls, fits: Sequence[Fit[Self]]) -> Iterator[tuple[int, Fitted]]:
        groups = [fit.model.trainings(fit) for fit in fits]
        for position, results in train_members(groups):
            yield position, assemble(fits[position], groups[position][0], results)

    def trainings(self, fit: Fit[Self]) -> list[Training]:
        """Return a network to train for each member of a fit."""
        inputs, target = _examples(fit.history)
        days = len(target)
        if self.leaks:
            if fit.scored is None:
                raise ValueError("early_stopping=scored_year needs a year to score")
            later = _scaling(fit.history).examples(fit.scored)
            inputs, target = np.vstack([inputs, later[0]]), np.concatenate([target, later[1]])
        unroll = None if self.unroll == "full" else self.unroll
        network = Network(inputs.shape[1], self.widths, self.activation, self.feedback, unroll)
        trainings = []
        for member in range(self.members):
            rng = np.random.default_rng([fit.seed, member])
            split = hold_out(days, rng)
            if self.leaks:
                split = np.arange(days), np.arange(days, len(target))
            weights = network.start(self.init, inputs[:days], rng)
            if isinstance(fit.start, FittedNax):
                weights = fit.start.members.weights[member]
            mse = self.loss == "mse"
            trainings.append(self.training(network, weights, inputs, target, split, rng, mse))
        return trainings


def assemble(fit: Fit[Nax], training: Training, results: Sequence[Trained]) -> FittedNax:
    """Return the fitted model from its members' results. `training` is any one member's."""
    members = Members(training.network, tuple(result.weights for result in results))
    scaling, facts = _scaling(fit.history), {"epochs": mean_epochs(results)}
    fitted = FittedNax(scaling, members, facts=facts, curve=results[0].curve)
    if not training.mse:
        return fitted
    errors = _examples(fit.history)[1] - members.run(*scaling.inputs(fit.history.drivers))[0]
    return replace(fitted, constant_sigma=float(np.sqrt(np.nanmean(errors**2))))


@functools.lru_cache(maxsize=64)
def _scaling(history: Series) -> Scaling:
    glm = Glm().fit(history)
    inputs = np.hstack([history.drivers.weather[0], seasonal_terms(history.drivers, glm.origin)])
    span, log_load = np.ptp(inputs, axis=0), np.log(history.load)
    load_span = float(np.nanmax(log_load) - np.nanmin(log_load)) or 1.0
    return Scaling(glm, inputs.min(axis=0), np.where(span > 0, span, 1), load_span)


@functools.lru_cache(maxsize=64)
def _examples(history: Series) -> tuple[Floats, Floats]:
    return _scaling(history).examples(history)
