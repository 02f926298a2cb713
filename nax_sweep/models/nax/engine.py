"""Feed networks through the lanes of the compiled program."""

import math
import typing
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nax_sweep.data.series import Floats, Ints
from nax_sweep.files import archive
from nax_sweep.models.nax.arithmetic import MOST_TERMS
from nax_sweep.models.nax.network import Activation, Network, Weights
from nax_sweep.models.nax.program import LANES, ORDERS, Shape, program_for
from nax_sweep.models.runtime import hushed

Arrays = dict[str, Any]
KINDS = typing.get_args(Activation)
TILE = 25  # divides the usual batch sizes, which then share a program
WIDEST_TILED = 40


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
        tile = min(tile_for(self.network.widths, self.batch) or self.batch_rows, len(self.train))
        whole, rest = divmod(len(self.train), self.batch_rows)
        tiles = whole * math.ceil(self.batch_rows / tile) + math.ceil(rest / tile)
        return Shape(network, tile, tiles, len(self.held))

    @property
    def digest(self) -> str:
        """A hash of all of it."""
        return archive.digest(vars(self))

    @property
    def batch_rows(self) -> int:
        """The rows in each batch but the last."""
        if self.network.unroll is None:
            return len(self.target)
        return min(self.batch or len(self.train), len(self.train))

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
        """The order of the training rows in each of the shuffles."""
        count = len(self.target if self.network.unroll is None else self.train)
        orders = np.tile(np.arange(count, dtype=np.int32), (ORDERS, 1))
        if self.batch_rows == count:
            return orders
        return np.random.default_rng(self.seed).permuted(orders, axis=1)

    def tiling(self, weight: Floats) -> Arrays:
        """Deal the batches of each shuffle to tiles. The row after the last one is padding."""
        shape, count = self.shape, len(weight)
        tiles_a_batch = math.ceil(self.batch_rows / shape.tile)
        batch, place = np.divmod(np.arange(count), self.batch_rows)
        shuffled = self.orders()
        orders = np.full((ORDERS, shape.tiles * shape.tile), count, np.int32)
        orders[:, batch * tiles_a_batch * shape.tile + place] = shuffled
        sizes = np.add.reduceat(weight[shuffled], np.arange(0, count, self.batch_rows), axis=1)
        owner = np.arange(shape.tiles) // tiles_a_batch
        return {
            "orders": orders.reshape(ORDERS, shape.tiles, shape.tile),
            "shares": 1 / np.maximum(sizes[:, owner], 1),  # of a row in its batch's mean
            "batch": np.float32(owner + 1),
            "ends": np.float32(np.diff(owner, append=-1) != 0),
        }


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


def tile_for(widths: tuple[int, ...], batch: int | None) -> int | None:
    """The rows that are computed at once. None is the whole batch, as suits a wide network."""
    if max(widths) > WIDEST_TILED:
        return None
    if batch is None or batch % TILE == 0:
        return TILE
    return math.ceil(batch / math.ceil(batch / MOST_TERMS))


def program_key(widths: tuple[int, ...], batch: int | None) -> Hashable:
    """Return what is equal for networks that share a program, on the same days."""
    tile = tile_for(widths, batch)
    return padded(widths), None if tile == TILE and (batch or TILE) % TILE == 0 else (batch,)


def train(trainings: Sequence[Training]) -> Iterator[tuple[int, Trained]]:
    """Yield each training's position and result as it stops."""
    groups, twins, firsts = defaultdict(list), defaultdict(list), dict[Hashable, int]()
    for position, training in enumerate(trainings):
        # Settings that do not reach a network give the same training, which is done once.
        if (first := firsts.setdefault(training.digest, position)) == position:
            groups[training.shape].append((position, training))
        twins[first].append(position)
    for shape, group in groups.items():
        for first, trained in _train_alike(
            shape, sorted(group, key=lambda item: _urgency(item[1]))
        ):
            yield from ((position, trained) for position in twins[first])


def _urgency(training: Training) -> tuple[bool, float]:
    # One softplus slows all lanes, so those run together. Small rates run longest, and starting
    # them first leaves fewer lanes idle at the end.
    return training.network.activation == "softplus", -training.learning_rate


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
    rows, held = training.rows(training.train), training.rows(training.held)
    lane = {
        "train": np.pad(rows, ((0, shape.tiles * shape.tile + 1 - len(rows)), (0, 0))),
        **training.tiling(rows[:, -1]),
        "held": held.T,
        "held_share": np.float32(1 / max(held[:, -1].sum(), 1)),
        "activation": (np.array(KINDS) == training.network.activation).astype("f"),
        "rate": np.float32(training.learning_rate),
        # The assignment sums the activity over all training days, and the loss is a mean.
        "l1": np.float32(training.l1 * rows[:, -1].sum()),
        "mse": np.float32(training.mse),
        "max_epochs": np.int32(training.max_epochs),
        "patience": np.int32(training.patience),
        "min_delta": np.float32(training.min_delta),
        "busy": np.int32(1),
    }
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
    weights, unpadded = {}, training.network.shapes()
    for name, shape in training.shape.network.shapes().items():
        part, flat = np.split(flat, [math.prod(shape)])
        weights[name] = part.reshape(shape)[tuple(map(slice, unpadded[name]))].copy()
    return weights
