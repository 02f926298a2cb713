"""The network's operations and their gradients, on tensors of (units, rows, lanes).

With the lanes last, one instruction of the processor serves them all. Short sums are written out
term by term, as XLA's own products and sums spend longer on setting up than on such small work.
"""

from typing import Any

from nax_sweep.models.nax.network import REACH
from nax_sweep.models.runtime import tensorflow

MOST_TERMS = 40  # longer sums are left to XLA's products


def kept(value: Any) -> Any:
    """Return the value, stored. XLA would otherwise compute it again for each term that uses it."""
    from tensorflow.compiler.tf2xla.ops.gen_xla_ops import xla_optimization_barrier

    return xla_optimization_barrier([value])[0]


def gathered(table: Any, chosen: Any) -> Any:
    """Return the table's rows that are `chosen` as (rows, lanes), with its columns first."""
    tf = tensorflow()
    rows = kept(tf.gather(table, tf.reshape(chosen, [-1])))
    # Only a flat copy is really turned. Otherwise XLA would read it with strides, term by term.
    return tf.reshape(kept(tf.reshape(tf.transpose(rows), [-1])), (-1, *chosen.shape))


def total(values: Any) -> Any:
    """Return the sum over the first axis."""
    tf = tensorflow()

    @tf.custom_gradient
    def summed(values: Any) -> Any:
        return _sum(values, 0), lambda above: tf.broadcast_to(above, values.shape)

    return summed(values)


def affine(bias: Any, *pairs: tuple[Any, Any]) -> Any:
    """Return the bias plus each pair's product of (outputs, inputs, lanes) weights and values."""
    tf = tensorflow()

    @tf.custom_gradient
    def apply(bias: Any, matrices: list[Any], values: list[Any]) -> Any:
        def backward(above: Any) -> Any:
            above = kept(above)
            return [
                kept(_sum(above, 1))[:, None],
                *(kept(_product(above, each, 1, 1)) for each in values),
                *(_product(each, above, 0, 0) for each in matrices),
            ]

        return kept(sum(map(_product, matrices, values), bias)), backward

    return apply(bias, [pair[0] for pair in pairs], [pair[1] for pair in pairs])


def activate(drive: Any, units: Any, kinds: Any) -> Any:
    """Apply each lane's activation, for which `kinds` has a row of ones. `units` masks padding."""
    tf = tensorflow()
    # One exponential serves all four activations, so they share a program.
    softmax, sigmoid, tanh, softplus = tf.unstack(kinds)

    @tf.custom_gradient
    def apply(drive: Any) -> Any:
        rising = kept(tf.exp(tf.clip_by_value((1 + tanh) * drive, -REACH, REACH)) * units)
        share = kept(rising / (kept(softmax * _sum(rising, 0)) + (1 - softmax) * (1 + rising)))
        ramp = tf.cond(
            tf.reduce_any(softplus > 0),
            lambda: tf.maximum(tf.math.log(1 + rising), drive),
            lambda: drive,
        )

        def backward(above: Any) -> Any:
            pulled = kept(above * share)
            common = kept(softmax * _sum(pulled, 0)) + (sigmoid + tanh) * pulled
            return (1 + 3 * tanh) * (pulled - share * common)

        return kept(units * (softplus * ramp + (1 - softplus + tanh) * share - tanh)), backward

    return apply(drive)


def with_spread(raw: Any, floor: float) -> Any:
    """Return μ and σ, which is the floor plus the softplus of the second row."""
    tf = tensorflow()

    @tf.custom_gradient
    def apply(raw: Any) -> Any:
        rising = tf.exp(tf.minimum(raw[1], REACH))
        sigma = floor + tf.maximum(tf.math.log(1 + rising), raw[1])
        return kept(tf.stack([raw[0], sigma])), lambda above: tf.stack(
            [above[0], above[1] * rising / (1 + rising)]
        )

    return apply(raw)


def _sum(values: Any, axis: int) -> Any:
    tf = tensorflow()
    if values.shape[axis] > MOST_TERMS:
        return tf.reduce_sum(kept(values), axis)
    return tf.add_n(tf.unstack(values, axis=axis))


def _product(left: Any, right: Any, left_axis: int = 1, right_axis: int = 0) -> Any:
    """Each lane's matrix product, summed over the given axis of each side."""
    tf = tensorflow()
    if left.shape[left_axis] > MOST_TERMS:
        sides = ("jil", "ijl")[left_axis], ("jkl", "kjl")[right_axis]
        return tf.einsum(f"{sides[0]},{sides[1]}->ikl", left, right)
    columns = tf.unstack(tf.expand_dims(left, 2), axis=left_axis)
    return tf.add_n(list(map(tf.multiply, columns, tf.unstack(right, axis=right_axis))))
