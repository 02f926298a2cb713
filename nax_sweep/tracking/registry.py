"""Log a fitted model as an MLflow model, and register it."""

import importlib.metadata
import json
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from nax_sweep.config.address import Address
from nax_sweep.files.version import __version__
from nax_sweep.storage.issued import Issued
from nax_sweep.storage.served import ServedSeries, load_served, write_served
from nax_sweep.tracking.client import mlflow_module, open_client

FORECAST_TAG, MODEL_TAG = "nax.forecast", "nax.model"
ALIAS = "newest"  # MLflow keeps "latest" for itself


def register(
    address: Address,
    run: str,
    name: str,
    models: dict[str, Issued],
    forecast: str,
    tags: dict[str, str],
) -> str:
    """Add a version to the model `name`, once for each forecast of a run. Return its URI.

    `models` has the forecast of each series and total that it serves, by id.
    """
    # Only a client of our own is used: `log_model` would disturb the caller's URI and active run.
    mlflow, client = mlflow_module(), open_client(address)
    for version in client.search_model_versions(f"run_id = '{run}'"):
        if version.name == name and version.tags.get(FORECAST_TAG) == forecast:
            if _can_be_loaded(client, version):
                return _announced(client, name, version)
    source, model = _logged(client, run, forecast, models)
    try:
        client.create_registered_model(name)
    except mlflow.MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    tags = tags | {FORECAST_TAG: forecast} | ({MODEL_TAG: model} if model else {})
    version = client.create_model_version(name, source, run, tags, model_id=model)
    if model:  # by which the run's page and the model's find the version
        link = json.dumps([{"name": name, "version": version.version}])
        client.set_logged_model_tags(model, {"mlflow.modelVersions": link})
    return _announced(client, name, version)


def _can_be_loaded(client: Any, version: Any) -> bool:
    """A version outlives its logged model, if a user deletes that."""
    named = re.search(r"/(m-[0-9a-f]{32})/", version.source + "/")
    if not (model := version.tags.get(MODEL_TAG) or (named and named[1])):
        return True
    try:
        client.get_logged_model(model)
    except mlflow_module().MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        return False
    return True


def _logged(
    client: Any, run: str, forecast: str, models: dict[str, Issued]
) -> tuple[str, str | None]:
    """Upload the model's files. Return where they are, and the id of any logged model."""
    mlflow, about = mlflow_module(), client.get_run(run).info
    try:
        earlier = client.search_logged_models([about.experiment_id], f"source_run_id = '{run}'")
    except mlflow.MlflowException as error:
        if error.get_http_status_code() != 404 and "404" not in str(error)[:200]:
            raise
        # MLflow 2 has no logged models, and keeps them among a run's artifacts.
        place = f"models/{forecast}"
        with tempfile.TemporaryDirectory() as folder:
            description = mlflow.models.Model(artifact_path=place, run_id=run)
            client.log_artifacts(run, _save(folder, description, models), place)
        return f"{about.artifact_uri}/{place}", None
    for begun in earlier:
        if begun.status == "PENDING":  # a killed command left it
            client.delete_logged_model(begun.model_id)
    logged = client.create_logged_model(about.experiment_id, "model", source_run_id=run)
    with tempfile.TemporaryDirectory() as folder:
        description = mlflow.models.Model(
            artifact_path=logged.artifact_location, run_id=run, model_id=logged.model_id
        )
        client.log_model_artifacts(logged.model_id, _save(folder, description, models))
    client.finalize_logged_model(logged.model_id, "READY")
    client.log_outputs(run, [mlflow.entities.LoggedModelOutput(logged.model_id, step=0)])
    return logged.artifact_location, logged.model_id


def _announced(client: Any, name: str, version: Any) -> str:
    """Point the alias at the version, unless it is on a later origin. Return the version's URI."""

    def place(candidate: Any) -> tuple[str, int]:
        return candidate.tags.get("origin", ""), int(candidate.version)

    aliased = client.get_registered_model(name).aliases.get(ALIAS)
    if aliased is None or place(client.get_model_version(name, aliased)) < place(version):
        client.set_registered_model_alias(name, ALIAS, version.version)
    return f"models:/{name}/{version.version}"


def _save(folder: str, description: Any, models: dict[str, Issued]) -> str:
    """Write MLflow's files for the model below a folder, and return where they are."""
    needs = [f"nax-sweep=={__version__}", f"mlflow=={importlib.metadata.version('mlflow')}"]
    data, saved = write_served(models, Path(folder)), str(Path(folder, "model"))
    model, served = next(iter(models.values())).model(), load_served(data)
    example = served.example()
    more = served.columns if isinstance(served, ServedSeries) else []
    more = [*more, "holiday"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mlflow_module().pyfunc.save_model(
            saved,
            loader_module="nax_sweep.tracking.pyfunc",
            data_path=str(data),
            mlflow_model=description,
            signature=_signature(example, served.predict(example, check_unit=False), more),
            input_example=example,
            pip_requirements=needs,
            metadata={"data": model.label, "unit": model.unit, "note": model.note},
        )
    return saved


def _signature(example: pd.DataFrame, answer: pd.DataFrame, optional: list[str]) -> Any:
    from mlflow.models import ModelSignature, infer_signature
    from mlflow.types.schema import AnyType, ColSpec, Schema

    # With fixed types MLflow would refuse whole numbers and datetimes. The model checks them.
    # Series may differ in their columns, so the signature of several asks for none of those.
    names = dict.fromkeys([*example.columns, *optional])
    inputs = Schema([ColSpec(AnyType(), name, required=name not in optional) for name in names])
    return ModelSignature(inputs, infer_signature(example, answer).outputs)
