"""Feed networks through the lanes of the compiled program."""

import math
import typing
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nax_sweep.data.series import Floats, Ints
from nax_sweep.models.nax.network import Activation, Network, Weights
from nax_sweep.models.nax.program import LANES, ORDERS, Shape, program_for
from nax_sweep.models.runtime import hushed

Arrays = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Training:
    """One network to train."""

    network: Network
    weights: Weights
    inputs: Floats  # (days, inputs)
    target: Floats  # NaN where the load is unknown
    train: Ints  # days to learn from
    held: Ints  # days to stop on
    batch: int | None
    learning_rate: float
    l1: float
    mse: bool
    max_epochs: int
    patience: int
    min_delta: float
    seed: int

    @property
    def shape(self) -> Shape:
        """What a compiled program must have to train it."""
        network = replace(self.network, widths=padded(self.network.widths), activation="sigmoid")
        if network.unroll is None:
            return Shape(network, len(self.target), 1, len(self.target))
        batch = min(self.batch or len(self.train), len(self.train))
        return Shape(network, batch, math.ceil(len(self.train) / batch), len(self.held))

    def rows(self, days: Ints) -> Floats:
        """A row a day: the inputs of the days behind it, its target, and its weight in the loss."""
        weight, unroll = np.isfinite(self.target), self.network.unroll
        if unroll is None:
            weight &= np.isin(np.arange(len(weight)), days)
            days, unroll = np.arange(len(weight)), 1
        behind = np.maximum(days[:, None] + np.arange(1 - unroll, 1), 0)
        inputs = self.inputs[behind].reshape(len(days), -1)
        columns = [inputs, np.nan_to_num(self.target[days]), weight[days]]
        return np.column_stack(columns).astype(np.float32)

    def orders(self) -> Ints:
        """The rows of each batch, as (shuffles, batches, batch). Rows past the end are padding."""
        shape, count = self.shape, len(self.train)
        orders = np.tile(np.arange(shape.batches * shape.batch, dtype=np.int32), (ORDERS, 1))
        if shape.batches > 1:
            orders[:, :count] = np.random.default_rng(self.seed).permuted(orders[:, :count], axis=1)
        return orders.reshape(ORDERS, shape.batches, shape.batch)


@dataclass(frozen=True, eq=False)
class Trained:
    """One network after training."""

    weights: Weights  # of the best epoch; NaN if the loss was ever not finite
    curve: Floats  # (epochs, 2)


def padded(widths: tuple[int, ...]) -> tuple[int, ...]:
    """Round widths up, so that a grid needs few programs. The extra units are masked."""
    if len(widths) > 1:
        return tuple(3 if width <= 3 else max(width, 10) for width in widths)
    return (6 if widths[0] <= 6 else max(widths[0], 10),)


def train(trainings: Sequence[Training]) -> Iterator[tuple[int, Trained]]:
    """Yield each training's position and result as it stops."""
    groups = defaultdict(list)
    for position, training in enumerate(trainings):
        groups[training.shape].append((position, training))
    for shape, group in groups.items():
        # Small rates run longest. Starting them first leaves fewer lanes idle at the end.
        yield from _train_alike(shape, sorted(group, key=lambda item: -item[1].learning_rate))


def _train_alike(shape: Shape, queue: list[tuple[int, Training]]) -> Iterator[tuple[int, Trained]]:
    program = program_for(shape)
    state, lanes = (stack(part) for part in lane_values(queue[0][1]))
    lanes["busy"][:] = 0
    riders: dict[int, tuple[int, Training, list[Floats]]] = {}
    while queue or riders:
        for lane in sorted(set(range(LANES)) - set(riders))[: len(queue)]:
            position, training = queue.pop()
            riders[lane] = (position, training, [])
            for stacked, values in zip((state, lanes), lane_values(training), strict=True):
                for name, value in values.items():
                    stacked[name][lane] = value
        with hushed():
            count, tensors, losses = program.advance(state, lanes)
        state = {name: tensor.numpy() for name, tensor in tensors.items()}
        losses = losses.numpy()[: int(count)]
        for lane, (position, training, pieces) in list(riders.items()):
            pieces.append(losses[:, lane])
            if state["stopped"][lane]:
                del riders[lane]
                lanes["busy"][lane] = 0
                curve = np.concatenate(pieces)
                best = state["best"][lane] * (1 if np.isfinite(curve).all() else np.nan)
                yield position, Trained(unflatten(best, training), curve)


def stack(values: Arrays) -> Arrays:
    """Return the values repeated for every lane, on a new first axis."""
    return {name: np.stack([value] * LANES) for name, value in values.items()}


def lane_values(training: Training) -> tuple[Arrays, Arrays]:
    """A lane's first state, and its data and settings."""
    shape, flat = training.shape, flatten(training.weights, training)
    state = {
        "weights": flat,
        "best": flat,
        "first": 0 * flat,
        "second": 0 * flat,
        "best_loss": np.float32(np.inf),
        "epoch": np.int32(0),
        "waited": np.int32(0),
        "stopped": np.False_,
    }
    rows = training.rows(training.train)
    lane = {
        "train": np.pad(rows, ((0, shape.batches * shape.batch - len(rows)), (0, 0))),
        "held": training.rows(training.held).T,
        "orders": training.orders(),
        "activation": np.int32(typing.get_args(Activation).index(training.network.activation)),
        "rate": np.float32(training.learning_rate),
        # The assignment sums the activity over all training days, and the loss is a mean.
        "l1": np.float32(training.l1 * rows[:, -1].sum()),
        "mse": np.int32(training.mse),
        "max_epochs": np.int32(training.max_epochs),
        "patience": np.int32(training.patience),
        "min_delta": np.float32(training.min_delta),
        "busy": np.int32(1),
    }
    if shape.batches == 1:
        lane["train"] = rows.T
    for layer, width in enumerate(shape.network.widths):
        lane[f"units{layer}"] = (np.arange(width) < training.network.widths[layer]).astype("f")
    return state, lane


def flatten(weights: Weights, training: Training) -> Floats:
    """Return the weights as one vector, padded to the program's widths."""
    parts = []
    for name, shape in training.shape.network.shapes().items():
        parts.append(np.zeros(shape, np.float32))
        parts[-1][tuple(map(slice, weights[name].shape))] = weights[name]
    return np.concatenate([part.ravel() for part in parts])


def unflatten(flat: Floats, training: Training) -> Weights:
    """Return the weights that `flatten` made a vector of."""
    weights, own = {}, training.network.shapes()
    for name, shape in training.shape.network.shapes().items():
        part, flat = np.split(flat, [math.prod(shape)])
        weights[name] = part.reshape(shape)[tuple(map(slice, own[name]))].copy()
    return weights
