"""A year's backtest of `mlp_series`, against the same work with Keras `fit` and `predict`.

python -m benchmarks.hourly [FOLDER OF ISO NEW ENGLAND'S FILES]
"""

import os

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "TF_NUM_INTRAOP_THREADS": "1"}

import resource
import sys
import time
from typing import Any

import numpy as np

from nax_sweep.api import backtest, read
from nax_sweep.data.origins import origins_in
from nax_sweep.models.compiled import prepare_compiler
from nax_sweep.models.hourly.mlp_series import DayNetworks, MlpSeries
from nax_sweep.models.hourly.perceptrons import BATCH, pick

SAMPLE = ("2012-02-15", "2012-06-15", "2012-10-15")


def keras_origin(networks: DayNetworks, origins: Any) -> tuple[float, float, float]:
    """Seconds to tune seven networks, seconds to chain them, and the gap to our forecast."""
    import keras

    tuning, whitening = next(networks.tunings(origins)), networks.inputs.whitening
    steps, started, models = networks.tuning_steps, time.perf_counter(), []
    for day in range(7):
        kernel, bias, out_kernel, out_bias = pick(tuning.stack, day)
        layers = [keras.layers.Dense(kernel.shape[1], "sigmoid"), keras.layers.Dense(1)]
        models.append(model := keras.Sequential([keras.Input(kernel.shape[:1]), *layers]))
        model.set_weights([kernel, bias[0], out_kernel, out_bias[0]])
        rate = keras.optimizers.schedules.PolynomialDecay(float(tuning.rates[day]), steps, 0.0)
        model.compile(keras.optimizers.Adam(rate), "mse")
        rows = tuning.batches[:, day].ravel()
        model.fit(tuning.rows[rows], tuning.target[rows], BATCH, shuffle=False, verbose=0)
    tuned = time.perf_counter()
    forecast = networks.inputs.chain(
        origins, lambda rows, hour: models[hour // 24].predict(rows @ whitening, verbose=0)[:, 0]
    )
    chained = time.perf_counter()
    return tuned - started, chained - tuned, np.abs(forecast - networks.predict(origins)).max()


def main() -> None:
    prepare_compiler()  # as a sweep's workers do
    series = read("isone", "hour", path=sys.argv[1]) if sys.argv[1:] else read("demo", "hour")
    started = time.perf_counter()
    backtest(MlpSeries(), series, 2012).rows()
    ours, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{series.label}, 2012, on one core")
    print(f"ours, cold, with training and quantiles: {ours:.1f} s, {memory / 1e6:.2f} GB")
    networks = MlpSeries().learn(series.between("2009", "2011-12-31"), 0)
    sample = np.array([keras_origin(networks, origins_in(series, day, day)[0]) for day in SAMPLE])
    tuning, chaining = 366 * sample.mean(axis=0)[:2]
    print(
        f"Keras, the daily work alone, scaled up from {len(SAMPLE)} origins: {tuning:,.0f} s in "
        f"fit and {chaining:,.0f} s in predict, {(tuning + chaining) / ours:.0f} times ours "
        f"({tuning / ours:.0f} for fit alone). Forecasts differ by {sample[:, 2].max():.4%} at "
        "most."
    )


if __name__ == "__main__":
    main()
