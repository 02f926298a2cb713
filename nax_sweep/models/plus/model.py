"""The networks beside the regression, and their blend."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Self, cast

import numpy as np
from pydantic import Field

from nax_sweep.config.schema import Count, NonNegative, Positive
from nax_sweep.data.calendar import day_number, harmonics
from nax_sweep.data.series import Drivers, Floats, Ints, Series
from nax_sweep.data.sharing import shared
from nax_sweep.data.weather import other_weather
from nax_sweep.files.archive import Stored
from nax_sweep.models.base import Fit, Scaled
from nax_sweep.models.fitted import Fitted, YearFitted
from nax_sweep.models.nax.engine import Training, program_key
from nax_sweep.models.nax.members import (
    Batch,
    Epochs,
    Layers,
    MemberCount,
    Members,
    NetworkModel,
    hold_out,
    mean_epochs,
    train_members,
)
from nax_sweep.models.nax.network import Activation, Network
from nax_sweep.models.plus.calibration import Calibration, calibrate
from nax_sweep.models.plus.level import Level
from nax_sweep.models.plus.regression import Recipe, Regression, fit_regression

# Each member draws this many days, recent ones more often. Any history then shares one program.
TRAIN_DAYS, HELD_DAYS = 2000, 400
Share = Annotated[NonNegative, Field(le=1)]
FEWEST_LEVELS = 64  # errors of the level in one forecast


@dataclass(frozen=True, eq=False)
class Scaling(Stored):
    """What the networks see and learn: no trend, no level and no holidays."""

    regression: Regression
    centre: Floats
    spread: Floats
    offset: float
    scale: float

    def inputs(self, drivers: Drivers) -> tuple[Floats, Floats]:
        """Return the scaled weather, as (paths, days, columns), and the calendar's columns."""
        weather = (
            _weather(drivers, self.regression) - self.centre.astype("f")
        ) / self.spread.astype("f")
        season = harmonics(day_number(drivers.dates), 2) / 2
        return weather, np.column_stack([season, drivers.resting])


@dataclass(frozen=True, eq=False)
class FittedPlus(YearFitted):
    """The regression, the networks beside it, and the size of their errors."""

    scaling: Scaling
    members: Members
    blend: float
    calibration: Calibration

    def moments(self, drivers: Drivers) -> tuple[Floats, Floats]:
        scaling, regression = self.scaling, self.scaling.regression
        apart, learnt = regression.parts(drivers)
        mu, sigma = self.members.run(*scaling.inputs(drivers))
        networks = scaling.offset + scaling.scale * mu
        rows = np.arange(len(mu)) % len(apart)
        mu = self.blend * networks + (apart + (1 - self.blend) * learnt)[rows]
        sigma = self.calibration.sigma(scaling.scale * sigma, regression.age(drivers))
        if not self.calibration.wander:
            return mu, sigma
        # Each row gets its own error of the level, which it keeps through the year.
        rows = np.arange(max(len(mu), FEWEST_LEVELS)) % len(mu)
        errors = self.calibration.level_errors(len(rows), regression.level_spread(drivers))
        return mu[rows] + errors.astype(mu.dtype), sigma[rows]

    @property
    def own_level(self) -> float:
        return 1.0 if self.calibration.wander else 0.0

    @property
    def steady(self) -> YearFitted:
        return replace(self, calibration=replace(self.calibration, wander=0.0))


class NaxPlus(NetworkModel, Scaled):
    """The model for real forecasts. Its keywords are the `model.*` settings."""

    can_diverge: ClassVar[bool] = True
    allows_for_level: ClassVar[bool] = True
    version: ClassVar[int] = 2

    neurons: Layers = 10
    activation: Activation = "softmax"
    batch_size: Batch = 200
    members: MemberCount = 2
    max_epochs: Epochs = 300
    patience: Epochs = 30
    blend: Share = 0.3  # the networks' weight
    history_years: Annotated[Count, Field(le=50)] = 8
    half_life: Positive = 8.0
    trend: Share = 0.5  # the prior probability that the level has a slope
    shrinkage: Positive = 0.5  # on the penalties of calendar and weather
    drift: Positive = 1.0  # how freely season and weather change their effect
    moving_level: bool = True
    rich_calendar: bool = True
    rich_weather: bool = True
    calibrate: bool = True

    def window(self, years: int) -> int:
        return self.history_years

    @property
    def recipe(self) -> Recipe:
        """The settings that shape the regression."""
        return Recipe(
            half_life=self.half_life,
            moving_level=self.moving_level,
            rich_calendar=self.rich_calendar,
            rich_weather=self.rich_weather,
            trend=self.trend,
            shrinkage=self.shrinkage,
            drift=self.drift,
            drifting_weather=self.rich_weather and self.moving_level,
        )

    @property
    def program(self) -> Hashable:
        return program_key(self.widths, self.batch)

    @property
    def cost(self) -> float:
        return 0.3 + 0.1 * self.members

    @classmethod
    def fit_many(cls, fits: Sequence[Fit[Self]]) -> Iterator[tuple[int, Fitted]]:
        groups = [fit.model.trainings(fit) for fit in fits]
        for position, results in train_members(groups):
            model, history = fits[position].model, fits[position].history
            scaling = _prepare(history, model.recipe)[0]
            members = Members(groups[position][0].network, tuple(each.weights for each in results))
            fitted = FittedPlus(
                scaling, members, model.blend, Calibration(), curve=results[0].curve
            )
            calibration = fitted.calibration
            if model.calibrate:
                sigma = fitted.moments(history.drivers)[1].mean(axis=0)
                calibration = calibrate(history, model.recipe, sigma)
            level = cast(Level, scaling.regression.level)
            facts = {
                "epochs": mean_epochs(results),
                "level_sigma": calibration.wander * float(level.spread(np.array(0.5))),
                "level_slope": float(np.diff(level.mean(np.array([2, 3])))[0]),
            }
            yield position, replace(fitted, calibration=calibration, facts=facts)

    def trainings(self, fit: Fit[Self]) -> list[Training]:
        """Return a network to train for each member of a fit."""
        scaling, inputs, target = _prepare(fit.history, self.recipe)
        chance = np.isfinite(target) * 0.5 ** (
            -scaling.regression.age(fit.history.drivers) / self.half_life
        )
        network = Network(inputs.shape[1], self.widths, self.activation, "output", 2)
        trainings = []
        for member in range(self.members):
            rng = np.random.default_rng([fit.seed, member])
            train, held = hold_out(len(target), rng)
            train, held = _draw(train, chance, TRAIN_DAYS), _draw(held, chance, HELD_DAYS)
            weights = network.start("hinge", inputs, rng)
            if isinstance(fit.start, FittedPlus):
                weights = fit.start.members.weights[member]
            trainings.append(self.training(network, weights, inputs, target, (train, held), rng))
        return trainings


def _draw(days: Ints, chance: Floats, count: int) -> Ints:
    """Even steps through the days' cumulative chance: a draw with no needless repeats."""
    cumulative = chance[days].cumsum() / chance[days].sum()
    return days[np.searchsorted(cumulative, (np.arange(count) + 0.5) / count)]


def _weather(drivers: Drivers, regression: Regression) -> Floats:
    today, _, quick, slow = regression.recent.lagged(drivers, 0.4, 0.1)
    return np.stack([today, quick, slow, *other_weather(drivers)], axis=-1)


@shared(64)
def _prepare(history: Series, recipe: Recipe) -> tuple[Scaling, Floats, Floats]:
    regression = fit_regression(history, recipe)
    target = np.log(history.load) - regression.parts(history.drivers)[0][0]
    weather = _weather(history.drivers, regression)[0]
    offset, scale = float(np.nanmean(target)), 4 * float(np.nanstd(target)) + 1e-9
    scaling = Scaling(
        regression, weather.mean(axis=0), 2 * weather.std(axis=0) + 1e-6, offset, scale
    )
    inputs, calendar = scaling.inputs(history.drivers)
    return scaling, np.hstack([inputs[0], calendar]), (target - offset) / scale
