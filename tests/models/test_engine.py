"""The compiled engine against plain Keras, and its lanes against each other."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nax_sweep import Nax
from nax_sweep.models.base import Fit
from nax_sweep.models.nax import engine
from nax_sweep.models.nax.program import lanes_last, program_for
from nax_sweep.models.runtime import tensorflow

CASES = [
    {"activation": "softmax", "neurons": 3, "l1": 0.001},
    {"activation": "sigmoid", "neurons": 5, "loss": "mse", "l1": 0.001},
    {"activation": "tanh", "neurons": [4, 3], "feedback": "hidden", "l1": 0.01},
    {"activation": "softplus", "neurons": [3, 2], "unroll": 6, "batch_size": "full"},
    {"activation": "tanh", "neurons": 48, "batch_size": 64},
    {"activation": "softmax", "neurons": 4, "batch_size": 90},
]


def training_for(history, seed=0, **settings):
    model = Nax(**settings)
    return model.trainings(Fit(model, history, seed))[0]


def trained(*trainings):
    return [result for _, result in sorted(engine.train(trainings), key=lambda each: each[0])]


@pytest.mark.slow
@pytest.mark.parametrize("settings", CASES)
def test_engine_and_keras_agree(history, settings):
    from benchmarks import keras_nax as reference

    tf = tensorflow()
    training = training_for(history, init="glorot", max_epochs=3, learning_rate=0.003, **settings)
    network, model = training.network, reference.build(training)
    inputs, target = reference.examples(training, training.held)
    with tf.GradientTape() as tape:
        output = model(inputs)
        loss = tf.reduce_mean(model.loss(target, output))
    gradient = [each.numpy() for each in tape.gradient(loss, model.trainable_weights)]

    forward = np.array(network.run(training.weights, training.inputs.T[:, None]))[:, 0]
    np.testing.assert_allclose(forward[:, training.held].T, output[:, :2], rtol=1e-4, atol=1e-5)
    state, lane = (
        lanes_last({k: tf.constant(v) for k, v in engine.stack(part).items()})
        for part in engine.lane_values(training)
    )
    compiled = tf.function(program_for(training.shape).gradient, jit_compile=True, autograph=False)
    own_loss, own = (
        each.numpy()[..., 0] / len(training.held)
        for each in compiled(state["weights"], lane["held"], lane)
    )
    assert own_loss == pytest.approx(loss.numpy(), rel=1e-4)
    expected = engine.flatten(reference.from_keras_order(network, gradient), training)
    np.testing.assert_allclose(own, expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max())

    result, held_losses, weights = trained(training)[0], [], []
    for order in training.orders()[:3]:
        days = training.train[order]
        model.fit(
            *reference.examples(training, days), training.batch_rows, shuffle=False, verbose=0
        )
        held_losses.append(float(tf.reduce_mean(model.loss(target, model(inputs)))))
        weights.append(reference.from_keras_order(network, model.get_weights()))
    assert result.curve[:, 1] == pytest.approx(held_losses, rel=2e-3)
    for name, values in weights[np.argmin(held_losses)].items():
        np.testing.assert_allclose(result.weights[name], values, atol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("feedback", ["output", "hidden"])
def test_one_sequence_trains_on_the_recurrence_that_it_forecasts_with(history, feedback):
    from benchmarks import keras_nax as reference

    training = training_for(
        history.take(slice(200)), unroll="full", feedback=feedback, init="glorot", max_epochs=4
    )
    result = trained(training)[0]
    mu, sigma = (
        each[0] for each in training.network.run(result.weights, training.inputs.T[:, None])
    )
    nll = np.log(sigma * np.sqrt(2 * np.pi)) + 0.5 * ((training.target - mu) / sigma) ** 2
    assert result.curve[:, 1].min() == pytest.approx(1000 * nll[training.held].mean(), rel=1e-3)
    keras_output = reference.build(replace(training, weights=result.weights))(training.inputs[None])
    np.testing.assert_allclose(keras_output[0, :, 0], mu, atol=1e-4)


def test_a_result_depends_on_no_neighbour_not_even_a_nan(history):
    kinds = ["softmax", "sigmoid", "tanh", "softplus"]
    pack = [
        training_for(
            history,
            i,
            neurons=3 + i % 4,
            activation=kinds[i // 3],
            batch_size=[25, 50, "full"][i % 3],
            max_epochs=10 + 3 * i,
        )
        for i in range(11)
    ]
    broken = replace(pack[0], weights={k: v * np.nan for k, v in pack[0].weights.items()})
    *together, failed = trained(*pack, broken)
    assert np.isnan(failed.weights["kernel0"]).all()
    for training, result in zip(pack, together, strict=True):
        alone = trained(training)[0]
        assert np.array_equal(alone.curve, result.curve)
        assert all(np.array_equal(alone.weights[k], result.weights[k]) for k in alone.weights)


@given(st.integers(1, 1200), st.integers(0, 100))
def test_the_tiles_of_a_batch_hold_its_days_once(history, batch, seed):
    training = training_for(history, seed, batch_size=batch)
    count, size = len(training.train), training.batch_rows
    weight = np.float32(np.random.default_rng(seed).random(count) > 0.1)
    tiling, order = training.tiling(weight), training.orders()[3]
    ends = np.flatnonzero(tiling["ends"]) + 1
    assert len(ends) == -(-count // size) and ends[-1] == training.shape.tiles
    for number, tiles in enumerate(np.split(np.arange(ends[-1]), ends[:-1])):
        rows, days = tiling["orders"][3, tiles], order[number * size :][:size]
        assert np.array_equal(rows[rows < count], days)
        assert (tiling["batch"][tiles] == number + 1).all()
        assert tiling["shares"][3, tiles] == pytest.approx(1 / max(weight[days].sum(), 1))


def test_training_stops_after_its_patience(history):
    loose, strict = trained(
        *(training_for(history, patience=7, learning_rate=0.1, min_delta=d) for d in (0.0, 1e9))
    )
    assert len(loose.curve) == loose.curve[:, 1].argmin() + 1 + 7
    assert len(strict.curve) == 1 + 7


def test_training_may_outlast_one_call(history):
    assert len(trained(training_for(history, max_epochs=620, patience=620))[0].curve) == 620
