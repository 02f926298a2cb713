"""Train the members of many fits together, and forecast with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, cast

import numpy as np
from pydantic import Field

from nax_sweep.config.schema import Count, NonNegative, Positive
from nax_sweep.data.series import Floats, Ints, Series
from nax_sweep.files.archive import Stored
from nax_sweep.models.base import Model
from nax_sweep.models.fitted import YearFitted
from nax_sweep.models.nax.engine import Trained, Training, train
from nax_sweep.models.nax.network import Activation, Network, Weights

Width = Annotated[Count, Field(le=256)]
Layers = Annotated[
    Width | Annotated[tuple[Width, ...], Field(min_length=1, max_length=8)],
    Field(description="a number from 1 to 256, or a list of up to 8 layers such as [3,3]"),
]
Batch = Annotated[Count | Literal["full"], Field(description="a number above 0, or full")]
MemberCount = Annotated[Count, Field(le=256)]
Epochs = Annotated[Count, Field(le=1_000_000)]
BLOCK = 7  # days; neighbouring errors are alike, so single days would not be out of sample
HELD_ONE_IN = 6
PATHS_AT_ONCE = 64  # keeps the working arrays in the processor's cache


class NetworkModel(Model):
    """The settings that every network on the engine has."""

    minor_settings: ClassVar[tuple[str, ...]] = ("l1",)

    neurons: Layers = 4
    activation: Activation = "sigmoid"
    learning_rate: Positive = 0.01
    batch_size: Batch = 50
    l1: NonNegative = 0.0
    members: MemberCount = 1
    max_epochs: Epochs = 500
    patience: Epochs = 50
    min_delta: NonNegative = 0.0

    def fit(self, history: Series, seed: int = 0) -> YearFitted:
        """Train on a window of a series, and return the fitted model, which can forecast."""
        return cast(YearFitted, super().fit(history, seed))

    @property
    def compiles(self) -> bool:
        return True

    @property
    def widths(self) -> tuple[int, ...]:
        """The units in each layer."""
        return (self.neurons,) if isinstance(self.neurons, int) else self.neurons

    @property
    def batch(self) -> int | None:
        """The days in a batch, or None for all."""
        return None if self.batch_size == "full" else self.batch_size

    def training(
        self,
        network: Network,
        weights: Weights,
        inputs: Floats,
        target: Floats,
        days: tuple[Ints, Ints],
        rng: np.random.Generator,
        mse: bool = False,
    ) -> Training:
        """Return one network to train with these settings. `days` are to learn and to stop on."""
        return Training(
            *(network, weights, inputs, target, *days, self.batch, self.learning_rate, self.l1),
            *(mse, self.max_epochs, self.patience, self.min_delta, int(rng.integers(2**32))),
        )


@dataclass(frozen=True, eq=False)
class Members(Stored):
    """Trained networks of one architecture."""

    network: Network
    weights: tuple[Weights, ...]

    def run(self, weather: Floats, calendar: Floats) -> tuple[Floats, Floats]:
        """μ and σ by member, for weather of (paths, days, inputs) and calendar of (days, inputs).

        With many paths, the members take turns: the mixture is the same, for one member's cost.
        """
        paths, count = len(weather), len(self.weights)
        result = np.empty((2, max(paths, count), len(calendar)), np.float32)
        for member, weights in enumerate(self.weights):
            rows = np.arange(member, result.shape[1], count)
            for some in np.array_split(rows, 1 + len(rows) // PATHS_AT_ONCE):
                inputs = np.empty((self.network.inputs, len(some), len(calendar)), np.float32)
                inputs[: weather.shape[-1]] = weather[some % paths].transpose(2, 0, 1)
                inputs[weather.shape[-1] :] = calendar.T[:, None]
                result[:, some] = self.network.run(weights, inputs)
        return result[0], result[1]


def hold_out(days: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Split a window into days to learn from and blocks to stop on, spread over all seasons."""
    stretch = BLOCK * HELD_ONE_IN
    starts = np.arange(days // stretch) * stretch
    starts += BLOCK * rng.integers(HELD_ONE_IN, size=len(starts))
    held = (starts[:, None] + np.arange(BLOCK)).ravel()
    return np.delete(np.arange(days), held), held


def train_members(groups: Sequence[Sequence[Training]]) -> Iterator[tuple[int, list[Trained]]]:
    """Yield each group's position and results when its last member stops."""
    owners = [(group, member) for group, some in enumerate(groups) for member in range(len(some))]
    done: list[dict[int, Trained]] = [{} for _ in groups]
    for position, trained in train([training for some in groups for training in some]):
        group, member = owners[position]
        done[group][member] = trained
        if len(done[group]) == len(groups[group]):
            yield group, [done[group].pop(member) for member in range(len(groups[group]))]


def mean_epochs(results: Sequence[Trained]) -> float:
    """Return how many epochs the networks ran, on average."""
    return round(np.mean([len(result.curve) for result in results]))
