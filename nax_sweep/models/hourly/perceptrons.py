"""Many small sigmoid networks, stacked and trained in one compiled loop."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from nax_sweep.data.series import Floats, Ints
from nax_sweep.models.nax.program import adam
from nax_sweep.models.runtime import hushed, tensorflow

Stack = tuple[Floats, ...]  # hidden kernel and bias, output kernel and bias; networks first
BATCH = 64


def start(inputs: int, neurons: int, rng: np.random.Generator) -> Stack:
    """One network."""
    shapes = ((1, inputs, neurons), (1, 1, neurons), (1, neurons, 1), (1, 1, 1))
    scales = (0.5 / np.sqrt(inputs), 0.5, 0.3, 0)
    return tuple(
        (s * rng.standard_normal(n)).astype("f") for n, s in zip(shapes, scales, strict=True)
    )


def pick(stack: Stack, networks: Any) -> Stack:
    """Return the networks at these positions of a stack."""
    return tuple(part[networks] for part in stack)


def predict(stack: Stack, rows: Floats) -> Floats:
    """One row for each network."""
    return (expit(rows[:, None] @ stack[0] + stack[1]) @ stack[2] + stack[3])[:, 0, 0]


def draw(members: Sequence[Ints], steps: int, rng: np.random.Generator) -> Ints:
    """Random batches from each network's own rows, as (steps, networks, BATCH)."""
    shares = rng.random((steps, BATCH))
    return np.stack([rows[(shares * len(rows)).astype(int)] for rows in members], 1).astype(
        np.int32
    )


def train(stack: Stack, rows: Floats, target: Floats, batches: Ints, rate: Floats | float) -> Stack:
    """Adam on the squared error, with a rate that falls to nothing over the batches."""
    table = np.column_stack([rows, target]).astype(np.float32)
    # Sizes are rounded up, so that windows of similar length share a compiled program.
    table = np.pad(table, ((0, 2 ** len(table).bit_length() - len(table)), (0, 0)))
    rates = np.broadcast_to(np.float32(rate), len(stack[0]))[:, None, None]
    with hushed():
        return tuple(part.numpy() for part in _program()(list(stack), table, batches, rates))


@functools.cache
def _program() -> Any:
    tf = tensorflow()

    def run(stack: Any, table: Any, batches: Any, rates: Any) -> Any:
        steps = batches.shape[0]

        def step(index: Any, stack: Any, first: Any, second: Any) -> Any:
            rows = tf.gather(table, batches[index])
            with tf.GradientTape() as tape:
                tape.watch(stack)
                hidden = tf.sigmoid(rows[..., :-1] @ stack[0] + stack[1])
                error = hidden @ stack[2] + stack[3] - rows[..., -1:]
                loss = tf.reduce_sum(tf.square(error)) / BATCH
            count = tf.cast(index + 1, tf.float32)
            rate = rates * (1 - (count - 1) / steps)
            moments = zip(tape.gradient(loss, stack), first, second, strict=True)
            change, first, second = zip(
                *(adam(*each, count, rate) for each in moments), strict=True
            )
            return index + 1, [*map(tf.add, stack, change)], [*first], [*second]

        rest = [tf.zeros_like(part) for part in stack]
        return tf.while_loop(lambda index, *_: index < steps, step, (0, stack, rest, rest))[1]

    return tf.function(run, jit_compile=True, autograph=False)


def train_groups(
    rows: Floats,
    target: Floats,
    groups: Sequence[Ints],
    neurons: int,
    steps: int,
    rate: float,
    seed: int,
) -> Stack:
    """A network for each group of rows. All start from one trained on every row."""
    rng = np.random.default_rng(seed)
    shared = start(rows.shape[1], neurons, rng)
    shared = train(shared, rows, target, draw([np.arange(len(rows))], 2 * steps, rng), rate)
    # A small group moves less far from the shared network, so it does not overfit.
    rates = rate * np.minimum([len(group) / 2000 for group in groups], 1)
    return train(pick(shared, [0] * len(groups)), rows, target, draw(groups, steps, rng), rates)
