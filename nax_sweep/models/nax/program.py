"""The training loop as one XLA program: epochs, batches, Adam and early stopping.

Networks are stacked in lanes. No operation crosses lanes, and the shapes depend on a trial's own
settings alone, so its result does not depend on its neighbours. A batch's gradient is summed over
tiles of a few rows, which stay in the processor's cache, and let batch sizes share a program.
"""

import functools
import math
from dataclasses import astuple, dataclass
from typing import Any

from nax_sweep.models.compiled import Compiled
from nax_sweep.models.nax.arithmetic import activate, affine, gathered, total, with_spread
from nax_sweep.models.nax.network import SIGMA_FLOOR, Network
from nax_sweep.models.runtime import tensorflow

LANES = 8
ORDERS = 16  # shuffles of the training days that a lane cycles through
MOST_EPOCHS_A_CALL = 500
LOSS_SCALE = 1000.0  # the assignment's factor on the likelihood
BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-7  # Keras' defaults
LONGEST_UNROLLED = 4
GATHERED = ("train", "orders", "shares")  # each lane picks from these, so their lanes stay first

Tensors = dict[str, Any]


@dataclass(frozen=True)
class Shape:
    """All that is compiled in. Everything else is a tensor with a value for each lane."""

    network: Network  # padded; its activation is not used
    tile: int  # rows
    tiles: int
    held: int


def adam(gradient: Any, first: Any, second: Any, step: Any, rate: Any) -> tuple[Any, Any, Any]:
    """Return the change of the weights and the new moments."""
    tf = tensorflow()
    first += (gradient - first) * (1 - BETA1)
    second += (gradient * gradient - second) * (1 - BETA2)
    rate = rate * tf.sqrt(1 - BETA2**step) / (1 - BETA1**step)
    return -rate * first / (tf.sqrt(second) + EPSILON), first, second


class Program:
    """The compiled training loop for networks of one shape, several at a time."""

    def __init__(self, shape: Shape) -> None:
        self.tf = tensorflow()
        self.shape, self.network = shape, shape.network
        self.advance = Compiled(self._advance, repr(astuple(shape)))

    def forward(self, flat: Any, inputs: Any, lane: Tensors) -> tuple[Any, Any]:
        """Return (μ, σ) and Σ|hidden|, for inputs of (days of recurrence, inputs, rows, lanes)."""
        tf, shapes = self.tf, self.network.shapes()
        parts = tf.split(flat, [math.prod(shape) for shape in shapes.values()])
        weights = {
            name: tf.reshape(part, (*shape, LANES))
            for (name, shape), part in zip(shapes.items(), parts, strict=True)
        }
        if inputs.shape[0] <= LONGEST_UNROLLED:
            state: list[Any] = []
            for day in tf.unstack(inputs):
                output, activity, state = self._step(weights, day, state, lane)
            return output, activity
        rows = inputs.shape[2]
        sizes = self.network.widths if self.network.feedback == "hidden" else (2,)
        rest = [tf.zeros((size, rows, LANES)) for size in sizes]
        output, activity, _ = tf.scan(
            lambda before, day: self._step(weights, day, before[2], lane),
            inputs,
            (tf.zeros((2, rows, LANES)), tf.zeros((rows, LANES)), rest),
        )
        if self.network.unroll is None:
            return tf.transpose(output[:, :, 0], (1, 0, 2)), activity[:, 0]
        return output[-1], activity[-1]

    def loss(self, flat: Any, rows: Any, lane: Tensors) -> Any:
        """Each lane's summed loss on (inputs of each day + target + weight, rows, lanes)."""
        tf, count = self.tf, self.network.inputs
        inputs, target, weight = rows[:-2], rows[-2], rows[-1]
        if self.network.unroll is None:
            inputs = tf.transpose(inputs, (1, 0, 2))[:, :, None]
        else:
            inputs = tf.reshape(inputs, (self.network.unroll, count, -1, LANES))
        output, activity = self.forward(flat, inputs, lane)
        mu, sigma = tf.unstack(output)
        squared = tf.square(target - mu)
        nll = tf.math.log(sigma) + 0.5 * squared / (sigma * sigma) + 0.5 * math.log(2 * math.pi)
        each = LOSS_SCALE * (lane["mse"] * squared + (1 - lane["mse"]) * nll)
        return total((each + lane["l1"] * activity) * weight)

    def gradient(self, flat: Any, rows: Any, lane: Tensors) -> tuple[Any, Any]:
        """Return each lane's summed loss on the rows, and its gradient by the weights."""
        with self.tf.GradientTape() as tape:
            tape.watch(flat)
            loss = self.loss(flat, rows, lane)
        return loss, tape.gradient(loss, flat)

    def _step(self, weights: Tensors, below: Any, state: list[Any], lane: Tensors) -> Any:
        tf, hidden = self.tf, []
        for layer in range(len(self.network.widths)):
            pairs = [(weights[f"kernel{layer}"], below)]
            if layer < len(state):
                pairs.append((weights[f"feedback{layer}"], state[layer]))
            drive = affine(weights[f"bias{layer}"], *pairs)
            below = activate(drive, lane[f"units{layer}"][:, None], lane["activation"])
            hidden.append(below)
        raw = affine(weights["bias_out"], (weights["kernel_out"], below))
        output = with_spread(raw, SIGMA_FLOOR)
        activity = tf.add_n([total(tf.abs(each)) for each in hidden])
        return output, activity, hidden if self.network.feedback == "hidden" else [output]

    def _epoch(self, state: Tensors, lane: Tensors, data: Tensors) -> tuple[Tensors, Any]:
        tf, shape = self.tf, self.shape
        orders, shares = (
            lanes_last(tf.gather(data[name], state["epoch"] % ORDERS, batch_dims=1))
            for name in ("orders", "shares")
        )
        table = tf.reshape(data["train"], (-1, data["train"].shape[-1]))
        orders += tf.range(LANES) * data["train"].shape[1]
        batches = lane["batch"][-1]
        done = tf.cast(state["epoch"], tf.float32) * batches

        def tile(index: Any, learnt: list[Any], summed: Any, losses: Any) -> Any:
            flat, first, second = learnt
            rows = gathered(table, orders[index])
            loss, gradient = self.gradient(flat, rows, lane)
            summed += gradient * shares[index]
            count, ends = done + lane["batch"][index], lane["ends"][index] > 0
            change, *moments = adam(summed, first, second, count, lane["rate"])
            stepped = zip([flat + change, *moments], learnt, strict=True)
            learnt = [tf.where(ends, new, old) for new, old in stepped]
            return index + 1, learnt, tf.where(ends, 0.0, summed), losses + loss * shares[index]

        learnt = [state["weights"], state["first"], state["second"]]
        start = (0, learnt, tf.zeros_like(learnt[0]), tf.zeros(LANES))
        _, (flat, first, second), _, losses = tf.while_loop(
            lambda index, *_: index < shape.tiles, tile, start
        )
        held = self.loss(flat, lane["held"], lane) * lane["held_share"]
        better = held < state["best_loss"] - lane["min_delta"]
        epoch, waited = state["epoch"] + 1, tf.where(better, 0, state["waited"] + 1)
        stop = (waited >= lane["patience"]) | (epoch >= lane["max_epochs"])
        return {
            "weights": flat,
            "first": first,
            "second": second,
            "best": tf.where(better, flat, state["best"]),
            "best_loss": tf.where(better, held, state["best_loss"]),
            "epoch": epoch,
            "waited": waited,
            "stopped": stop | ~tf.math.is_finite(held),
        }, tf.stack([losses / batches, held], axis=1)

    def _advance(self, state: Tensors, lane: Tensors) -> Any:
        """Train until a lane stops, so that the next network can take its place."""
        tf = self.tf
        data = {name: lane[name] for name in GATHERED}
        lane = lanes_last({name: value for name, value in lane.items() if name not in data})

        def running(count: Any, state: Tensors, curve: Any) -> Any:
            stopped = state["stopped"] & (lane["busy"] > 0)
            return (count < MOST_EPOCHS_A_CALL) & ~tf.reduce_any(stopped)

        def epoch(count: Any, state: Tensors, curve: Any) -> Any:
            state, losses = self._epoch(state, lane, data)
            return count + 1, state, tf.tensor_scatter_nd_update(curve, [[count]], losses[None])

        start = (0, lanes_last(state), tf.zeros((MOST_EPOCHS_A_CALL, LANES, 2)))
        count, state, curve = tf.while_loop(running, epoch, start)
        return count, tf.nest.map_structure(tf.transpose, state), curve


def lanes_last(tensors: Any) -> Any:
    """Return the tensors with their first axis, the lanes, moved to the end."""
    tf = tensorflow()
    return tf.nest.map_structure(
        lambda each: tf.transpose(each, (*range(1, each.shape.rank), 0)), tensors
    )


@functools.cache
def program_for(shape: Shape) -> Program:
    """Return the program for a shape, which is built once in a process."""
    return Program(shape)
