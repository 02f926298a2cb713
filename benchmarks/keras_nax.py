"""The NAX as a plain Keras model: the engine's reference, and the benchmark's baseline."""

import math
from typing import Any

import keras
import numpy as np
from keras import layers, ops

from nax_sweep.data.series import Floats, Ints
from nax_sweep.models.nax.engine import Trained, Training
from nax_sweep.models.nax.network import SIGMA_FLOOR, Network, Weights
from nax_sweep.models.nax.program import LOSS_SCALE


def _with_sigma(raw: Any) -> Any:
    return ops.concatenate([raw[..., :1], SIGMA_FLOOR + ops.softplus(raw[..., 1:])], axis=-1)


def _activity(hidden: list[Any]) -> Any:
    return ops.sum(ops.abs(ops.concatenate(hidden, axis=-1)), axis=-1, keepdims=True)


class _OutputCell(layers.Layer):
    """The paper's equation 2: yesterday's μ and σ are two more inputs."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.state_size, self.output_size = 2, 3
        self.dense = [layers.Dense(width, network.activation) for width in network.widths]
        self.dense.append(layers.Dense(2))

    def build(self, shape: tuple[int, ...]) -> None:
        width = shape[-1] + 2
        for layer in self.dense:
            layer.build((None, width))
            width = layer.units

    def call(self, inputs: Any, states: Any) -> Any:
        values = [ops.concatenate([inputs, states[0]], axis=-1)]
        for layer in self.dense:
            values.append(layer(values[-1]))
        output = _with_sigma(values[-1])
        return ops.concatenate([output, _activity(values[1:-1])], axis=-1), [output]


def in_keras_order(network: Network, weights: Weights) -> list[Floats]:
    """Return our weights as the list that the Keras model takes."""
    ordered = []
    for layer in (*map(str, range(len(network.widths))), "_out"):
        matrices = [
            weights[f"{n}{layer}"].T for n in ("kernel", "feedback") if f"{n}{layer}" in weights
        ]
        ordered += [np.vstack(matrices)] if network.feedback == "output" else matrices
        ordered.append(weights[f"bias{layer}"][:, 0])
    return ordered


def from_keras_order(network: Network, ordered: list[Floats]) -> Weights:
    """Return the Keras model's list of weights as ours."""
    shapes = network.shapes()
    sizes = np.cumsum([math.prod(shape) for shape in shapes.values()])
    numbered = np.split(np.arange(sizes[-1]), sizes[:-1])
    places = {name: part.reshape(shapes[name]) for name, part in zip(shapes, numbered, strict=True)}
    flat = np.empty(sizes[-1], np.float32)
    for place, values in zip(in_keras_order(network, places), ordered, strict=True):
        flat[place.astype(int)] = values
    return {name: flat[place] for name, place in places.items()}


def build(training: Training, unrolled: bool = False, **options: Any) -> Any:
    """A compiled model that gives μ, σ and Σ|hidden| for the last day of each window."""
    network = training.network
    inputs = keras.Input((network.unroll or len(training.target), network.inputs))
    recurrent = {"return_sequences": True, "unroll": unrolled}
    if network.feedback == "output":
        outputs = layers.RNN(_OutputCell(network), **recurrent)(inputs)
    else:
        hidden = [inputs]
        for width in network.widths:
            hidden.append(layers.SimpleRNN(width, network.activation, **recurrent)(hidden[-1]))
        output = _with_sigma(layers.Dense(2)(hidden[-1]))
        outputs = ops.concatenate([output, _activity(hidden[1:])], axis=-1)
    model = keras.Model(inputs, outputs[:, -1] if network.unroll else outputs)
    model.set_weights(in_keras_order(network, training.weights))
    penalty = training.l1 * int(np.isfinite(training.target[training.train]).sum())

    def loss(target: Any, output: Any) -> Any:
        mu, sigma, activity = ops.unstack(output, 3, axis=-1)
        squared = ops.square(ops.reshape(target, (-1,)) - mu)
        nll = 0.5 * (ops.log(2 * math.pi * sigma**2) + squared / sigma**2)
        return LOSS_SCALE * (squared if training.mse else nll) + penalty * activity

    model.compile(keras.optimizers.Adam(training.learning_rate), loss, **options)
    return model


def examples(training: Training, days: Ints) -> tuple[Floats, Floats]:
    """Return the inputs and the targets of these days, as Keras takes them."""
    rows = training.rows(days)
    rows = rows[rows[:, -1] > 0]
    return rows[:, :-2].reshape(len(rows), -1, training.network.inputs), rows[:, -2]


def fit(training: Training, tuned: bool = False) -> Trained:
    """Train with `fit`. Tuned, it has XLA, one call an epoch, and cached data."""
    train, held = examples(training, training.train), examples(training, training.held)
    stop = keras.callbacks.EarlyStopping(
        min_delta=training.min_delta, patience=training.patience, restore_best_weights=True
    )
    common = {"epochs": training.max_epochs, "callbacks": [stop], "verbose": 0}
    if tuned:
        from tensorflow import data

        steps = len(train[1]) // training.batch_rows
        model = build(training, unrolled=True, jit_compile=True, steps_per_execution=steps)
        batches = data.Dataset.from_tensor_slices(train).cache().shuffle(len(train[1])).repeat()
        history = model.fit(
            batches.batch(training.batch_rows, drop_remainder=True),
            steps_per_epoch=steps,
            validation_data=data.Dataset.from_tensors(held).cache(),
            shuffle=False,
            **common,
        )
    else:
        model = build(training)
        history = model.fit(*train, batch_size=training.batch_rows, validation_data=held, **common)
    curve = np.column_stack([history.history["loss"], history.history["val_loss"]])
    return Trained(from_keras_order(training.network, model.get_weights()), curve)
