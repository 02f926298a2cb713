"""The training loop as one XLA program: epochs, batches, Adam and early stopping.

Networks are stacked in lanes on the first axis. No operation crosses lanes, and the shapes depend
on a trial's own settings alone, so its result does not depend on its neighbours.
"""

import functools
import math
from dataclasses import astuple, dataclass
from typing import Any

from nax_sweep.models.compiled import Compiled
from nax_sweep.models.nax.network import REACH, SIGMA_FLOOR, Network
from nax_sweep.models.runtime import tensorflow

LANES = 8
ORDERS = 16  # shuffles of the training days that a lane cycles through
MOST_EPOCHS_A_CALL = 500
LOSS_SCALE = 1000.0  # the assignment's factor on the likelihood
BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-7  # Keras' defaults
LONGEST_UNROLLED = 4

Tensors = dict[str, Any]


@dataclass(frozen=True)
class Shape:
    """All that is compiled in. Everything else is a tensor with a value for each lane."""

    network: Network  # padded; its activation is not used
    batch: int
    batches: int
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
        """Return (μ, σ) and Σ|hidden|, for inputs of (lanes, days of recurrence, inputs, rows)."""
        tf, shapes = self.tf, self.network.shapes()
        parts = tf.split(flat, [math.prod(shape) for shape in shapes.values()], axis=1)
        weights = {
            name: tf.reshape(part, (LANES, *shape))
            for (name, shape), part in zip(shapes.items(), parts, strict=True)
        }
        if inputs.shape[1] <= LONGEST_UNROLLED:
            state: list[Any] = []
            for day in tf.unstack(inputs, axis=1):
                output, activity, state = self._step(weights, day, state, lane)
            return output, activity
        rows = inputs.shape[-1]
        sizes = self.network.widths if self.network.feedback == "hidden" else (2,)
        rest = [tf.zeros((LANES, size, rows)) for size in sizes]
        output, activity, _ = tf.scan(
            lambda before, day: self._step(weights, day, before[2], lane),
            tf.transpose(inputs, (1, 0, 2, 3)),
            (tf.zeros((LANES, 2, rows)), tf.zeros((LANES, rows)), rest),
        )
        if self.network.unroll is None:
            return tf.transpose(output[..., 0], (1, 2, 0)), tf.transpose(activity[..., 0])
        return output[-1], activity[-1]

    def loss(self, flat: Any, rows: Any, lane: Tensors) -> Any:
        """Each lane's loss on rows of (lanes, inputs of each day + target + weight, rows)."""
        tf, count = self.tf, self.network.inputs
        inputs, target, weight = rows[:, :-2], rows[:, -2], rows[:, -1]
        if self.network.unroll is None:
            inputs = tf.transpose(inputs, (0, 2, 1))[..., None]
        else:
            inputs = tf.reshape(inputs, (LANES, self.network.unroll, count, -1))
        output, activity = self.forward(flat, inputs, lane)
        mu, sigma = tf.unstack(output, axis=1)
        squared = tf.square(target - mu)
        nll = tf.math.log(sigma) + 0.5 * squared / (sigma * sigma) + 0.5 * math.log(2 * math.pi)
        each = LOSS_SCALE * tf.where(lane["mse"][:, None] > 0, squared, nll)
        each += lane["l1"][:, None] * activity
        share = weight / tf.maximum(tf.reduce_sum(weight, axis=1, keepdims=True), 1.0)
        return tf.reduce_sum(each * share, axis=1)

    def gradient(self, flat: Any, rows: Any, lane: Tensors) -> tuple[Any, Any]:
        """Return each lane's loss on the rows, and its gradient by the weights."""
        with self.tf.GradientTape() as tape:
            tape.watch(flat)
            loss = self.loss(flat, rows, lane)
        return loss, tape.gradient(loss, flat)

    def _step(self, weights: Tensors, below: Any, state: list[Any], lane: Tensors) -> Any:
        tf, hidden = self.tf, []
        for layer in range(len(self.network.widths)):
            drive = weights[f"kernel{layer}"] @ below + weights[f"bias{layer}"]
            if layer < len(state):
                drive += weights[f"feedback{layer}"] @ state[layer]
            below = self._activate(drive, lane[f"units{layer}"][..., None], lane["activation"])
            hidden.append(below)
        raw = weights["kernel_out"] @ below + weights["bias_out"]
        output = tf.where([[False], [True]], SIGMA_FLOOR + tf.math.softplus(raw), raw)
        activity = tf.add_n([tf.reduce_sum(tf.abs(each), axis=1) for each in hidden])
        return output, activity, hidden if self.network.feedback == "hidden" else [output]

    def _activate(self, drive: Any, units: Any, activation: Any) -> Any:
        # One exponential serves all four activations, so they share a program.
        tf = self.tf
        softmax, tanh, softplus = (activation[:, None, None] == kind for kind in (0, 2, 3))

        @tf.custom_gradient
        def activate(drive: Any) -> Any:
            scaled = tf.clip_by_value(tf.where(tanh, 2 * drive, drive), -REACH, REACH)
            rising = tf.exp(scaled) * units
            share = rising / tf.where(softmax, tf.reduce_sum(rising, 1, keepdims=True), 1 + rising)
            ramp = tf.maximum(tf.math.log1p(rising), drive)
            value = units * tf.where(softplus, ramp, tf.where(tanh, 2 * share - 1, share))

            def backward(above: Any) -> Any:
                pulled = above * share
                total = tf.where(softmax, tf.reduce_sum(pulled, 1, keepdims=True), pulled)
                slope = pulled - share * total
                return tf.where(softplus, pulled, tf.where(tanh, 4 * slope, slope))

            return value, backward

        return activate(drive)

    def _epoch(self, state: Tensors, lane: Tensors) -> tuple[Tensors, Any]:
        tf, shape = self.tf, self.shape
        orders = tf.gather(lane["orders"], state["epoch"] % ORDERS, batch_dims=1)
        done = tf.cast(state["epoch"], tf.float32)[:, None] * shape.batches

        def step(index: Any, flat: Any, first: Any, second: Any, total: Any) -> Any:
            rows = lane["train"]
            if shape.batches > 1:
                chosen = tf.gather(orders, index, axis=1)
                rows = tf.transpose(tf.gather(rows, chosen, batch_dims=1), (0, 2, 1))
            loss, gradient = self.gradient(flat, rows, lane)
            count = done + tf.cast(index + 1, tf.float32)
            change, first, second = adam(gradient, first, second, count, lane["rate"][:, None])
            return index + 1, flat + change, first, second, total + loss

        start = (0, state["weights"], state["first"], state["second"], tf.zeros(LANES))
        if shape.batches > 1:
            _, flat, first, second, total = tf.while_loop(
                lambda index, *_: index < shape.batches, step, start
            )
        else:
            _, flat, first, second, total = step(*start)
        held = self.loss(flat, lane["held"], lane)
        better = held < state["best_loss"] - lane["min_delta"]
        epoch, waited = state["epoch"] + 1, tf.where(better, 0, state["waited"] + 1)
        stop = (waited >= lane["patience"]) | (epoch >= lane["max_epochs"])
        return {
            "weights": flat,
            "first": first,
            "second": second,
            "best": tf.where(better[:, None], flat, state["best"]),
            "best_loss": tf.where(better, held, state["best_loss"]),
            "epoch": epoch,
            "waited": waited,
            "stopped": stop | ~tf.math.is_finite(held),
        }, tf.stack([total / shape.batches, held], axis=1)

    def _advance(self, state: Tensors, lane: Tensors) -> Any:
        """Train until a lane stops, so that the next network can take its place."""
        tf = self.tf

        def running(count: Any, state: Tensors, curve: Any) -> Any:
            stopped = state["stopped"] & (lane["busy"] > 0)
            return (count < MOST_EPOCHS_A_CALL) & ~tf.reduce_any(stopped)

        def epoch(count: Any, state: Tensors, curve: Any) -> Any:
            state, losses = self._epoch(state, lane)
            return count + 1, state, tf.tensor_scatter_nd_update(curve, [[count]], losses[None])

        return tf.while_loop(running, epoch, (0, state, tf.zeros((MOST_EPOCHS_A_CALL, LANES, 2))))


@functools.cache
def program_for(shape: Shape) -> Program:
    """Return the program for a shape, which is built once in a process."""
    return Program(shape)
