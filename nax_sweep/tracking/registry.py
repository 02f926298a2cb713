"""Log a fitted model as an MLflow model, and register it."""

import importlib.metadata
import os
import tempfile
import warnings
from pathlib import Path

import pandas as pd

from nax_sweep import archive
from nax_sweep.models.saved import SavedModel
from nax_sweep.tracking.address import Address
from nax_sweep.tracking.client import client_uri, mlflow_module
from nax_sweep.version import __version__


def register(
    address: Address, run: str, name: str, model: SavedModel, example: pd.DataFrame
) -> str:
    """Return the new version's URI."""
    mlflow = mlflow_module()
    mlflow.set_tracking_uri(client_uri(address))
    mlflow.set_registry_uri(client_uri(address))
    needs = [f"nax-sweep=={__version__}", f"mlflow=={importlib.metadata.version('mlflow')}"]
    os.environ.setdefault("MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING", "false")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        archive.save(path := Path(folder, "model.npz"), model)
        mlflow.set_experiment(experiment_id=mlflow.get_run(run).info.experiment_id)
        with mlflow.start_run(run):
            logged = mlflow.pyfunc.log_model(
                name="model",
                loader_module="nax_sweep.tracking.pyfunc",
                data_path=str(path),
                signature=mlflow.models.infer_signature(example, model.predict(example)),
                input_example=example,
                pip_requirements=needs,
                metadata={"data": model.label, "unit": model.unit, "note": model.note},
            )
    client = mlflow.MlflowClient()
    try:
        client.create_registered_model(name)
    except mlflow.MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    version = client.create_model_version(name, logged.model_uri, run, model_id=logged.model_id)
    return f"models:/{name}/{version.version}"
