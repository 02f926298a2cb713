"""Train a sample of trials with Keras `fit`: a stock network, the NAX, or the NAX tuned.

`sweep.py` starts this in a folder that holds `sample.json`. Each trial leaves `<number>.json`.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore


def fit_stock(training: Any, epochs: int) -> None:
    """A stock SimpleRNN of the same size, on the same examples, for as many epochs as ours took."""
    import keras
    from keras import layers, ops

    from benchmarks.keras_nax import examples

    def loss(target: Any, output: Any) -> Any:
        sigma = 0.01 + ops.softplus(output[:, 1])
        return ops.log(sigma) + ops.square((ops.reshape(target, (-1,)) - output[:, 0]) / sigma) / 2

    *first, last = training.network.widths
    activation = training.network.activation
    hidden = [layers.SimpleRNN(width, activation, return_sequences=True) for width in first]
    model = keras.Sequential([*hidden, layers.SimpleRNN(last, activation), layers.Dense(2)])
    model.compile(keras.optimizers.Adam(training.learning_rate), loss)
    train, held = examples(training, training.train), examples(training, training.held)
    model.fit(*train, training.batch_rows, epochs, validation_data=held, verbose=0)


def run_trial(number: int, way: str) -> float:
    from benchmarks import keras_nax
    from nax_sweep.forecasting.horizons import horizon_of
    from nax_sweep.forecasting.replay import request
    from nax_sweep.models.nax import model
    from nax_sweep.storage.folder import Store
    from nax_sweep.storage.tasks import Task

    sample = json.loads(Path("sample.json").read_text())
    task = Task.from_json(sample["tasks"][number])
    series, period = Store(sample["out"]).series(task.series), task.periods[0]
    fit: Any = request(task.model, series, period, task.window_years, task.seed)
    training = fit.model.trainings(fit)[0]
    tuned = way == "skilled"
    if not tuned:
        import mlflow

    # Imports are left out of the time, which favours the baseline.
    started = time.perf_counter()
    if way == "stock":
        fit_stock(training, epochs := sample["epochs"][number])
        result = {"seconds": time.perf_counter() - started, "epochs": epochs}
        Path(f"{number}.json").write_text(json.dumps(result))
        return 0.0
    trained = keras_nax.fit(training, tuned)
    scores = (
        horizon_of(series)
        .observe(model.assemble(fit, training, [trained]), series, period)
        .rows()[0]
    )
    if not tuned:
        with mlflow.start_run():
            mlflow.log_params(task.settings)
            mlflow.log_metrics({name: scores[name] for name in ("rmse", "mape", "apl")})
    result = {"seconds": time.perf_counter() - started, "epochs": len(trained.curve), **scores}
    Path(f"{number}.json").write_text(json.dumps(result))
    return float(scores["rmse"])


def search(numbers: list[int]) -> None:
    import optuna

    study = optuna.create_study(sampler=optuna.samplers.GridSampler({"number": numbers}))
    study.optimize(
        lambda trial: run_trial(int(str(trial.suggest_categorical("number", numbers))), "skilled"),
        n_trials=len(numbers),
    )


@hydra.main(version_base="1.3", config_name="trial")
def ordinary(config: Any) -> None:
    run_trial(config.number, config.way)


if __name__ == "__main__":
    os.environ |= {"TF_NUM_INTRAOP_THREADS": "1", "TF_NUM_INTEROP_THREADS": "1"}
    if sys.argv[1] == "skilled":
        from joblib import Parallel, cpu_count, delayed

        shares = [list(range(first, int(sys.argv[2]), cpu_count())) for first in range(cpu_count())]
        Parallel(cpu_count())(delayed(search)(share) for share in shares if share)
    else:
        ConfigStore.instance().store("trial", {"number": 0, "way": "custom"})
        ordinary()
