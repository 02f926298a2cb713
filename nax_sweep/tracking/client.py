"""Open MLflow's store: quietly, without telemetry, and without waiting long for a dead one."""

import importlib.metadata
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from nax_sweep.archive import write_atomically
from nax_sweep.errors import InputError, RunError, cause
from nax_sweep.tracking import revision
from nax_sweep.tracking.address import Address

QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # A retried request could create a run twice. The next command fills in what is missing.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
LOGGERS = {"mlflow": logging.INFO, "alembic": logging.WARNING}  # as importing MLflow sets them
KIND = {"mlflow.experimentKind": "custom_model_development"}  # the UI then opens on the runs


def mlflow_module() -> Any:
    """Return the module `mlflow`, which is imported on the first call."""
    for name, value in QUIET.items():
        os.environ.setdefault(name, value)
    import mlflow

    for name in LOGGERS:
        logging.getLogger(name).setLevel(os.environ["MLFLOW_LOGGING_LEVEL"].upper())
    return mlflow


@contextmanager
def logging_restored() -> Iterator[None]:
    """Give MLflow's loggers back their levels, which `mlflow_module` lowers."""
    levels = {name: logging.getLogger(name).level for name in LOGGERS}
    imported = "mlflow" in sys.modules
    try:
        yield
    finally:
        if not imported and "mlflow" in sys.modules:
            levels = LOGGERS
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)


def require_reachable(address: Address) -> None:
    """Fail within seconds where MLflow would retry for minutes, or would upgrade a database."""
    found = None
    try:
        if address.file is not None:
            address.file.parent.mkdir(parents=True, exist_ok=True)
            found = revision.of_file(address.file)
        elif address.is_server:
            _ask_server(address)
        else:
            found = revision.of_server(address.uri)
    except ImportError as error:
        raise InputError(f"{error}. For PostgreSQL, install the postgres extra.") from None
    except Exception as error:
        raise RunError(
            f"The tracking store {address.public} cannot be used "
            f"({address.scrub(cause(error))[:200]}). Start or mend it, set another tracking.uri, "
            "or set tracking.enabled=false and log later by running the command again."
        ) from None
    if found is not None and found != (own := _own_revision()):
        raise InputError(
            f"The tracking store {address.public} was made by another version of MLflow: its "
            f"schema is {found}, and MLflow {importlib.metadata.version('mlflow')} needs {own}. "
            "It was not changed. Use a new store, such as tracking.uri=sqlite:///nax-sweep.db, or "
            "the address of its MLflow server. To upgrade an older store on purpose, copy it "
            f"first, as the older MLflow then cannot open it, and run: mlflow db upgrade "
            f"{address.public}"
        )


def _own_revision() -> str:
    if (known := revision.known_for_installed()) is not None:
        return known
    mlflow_module()
    from mlflow.store.db.utils import _get_latest_schema_revision

    return str(_get_latest_schema_revision())


def _ask_server(address: Address) -> None:
    import requests

    # /health skips the host check and the login, so ask for something real.
    url = f"{address.public.rstrip('/')}/api/2.0/mlflow/experiments/search?max_results=1"
    user, token = (os.environ.get(f"MLFLOW_TRACKING_{name}") for name in ("USERNAME", "TOKEN"))
    login = address.login or (user and (user, os.environ.get("MLFLOW_TRACKING_PASSWORD", "")))
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        answer = requests.get(url, auth=login or None, headers=headers, timeout=revision.PATIENCE)
    except requests.exceptions.SSLError:
        return  # it is up, and MLflow has its own settings for certificates
    except requests.RequestException as error:
        raise RunError(f"no answer: {type(error).__name__}") from None
    if not answer.ok:
        raise RunError(f"it answered {answer.status_code} {answer.reason}")


def open_client(address: Address) -> Any:
    """Return an MlflowClient. A server's login goes by the environment, out of any message."""
    uri = address.public if address.is_server else address.uri
    if address.is_server and address.login is not None:
        user, password = address.login
        os.environ.update(MLFLOW_TRACKING_USERNAME=user, MLFLOW_TRACKING_PASSWORD=password)
    return mlflow_module().MlflowClient(uri, registry_uri=uri)


def connect(address: Address, experiment: str) -> tuple[Any, str]:
    """Return a client and the experiment's id, creating the store and the experiment if new."""
    mlflow = mlflow_module()
    if address.file is not None:
        create_sqlite(address.file)
    client = open_client(address)
    found = client.get_experiment_by_name(experiment)
    if found is None:
        beside = (address.file.parent / "mlruns").as_uri() if address.file else None
        try:
            return client, client.create_experiment(experiment, beside, KIND)
        except mlflow.MlflowException:
            # Another sweep may have created it this moment.
            if (found := client.get_experiment_by_name(experiment)) is None:
                raise
    if found.lifecycle_stage != "active":
        raise RunError(f"The experiment {experiment} is deleted. Set another tracking.experiment.")
    return client, found.experiment_id


def create_sqlite(file: Path) -> None:
    """Build the schema aside: a killed or concurrent migration would leave the store broken."""
    if file.exists() and file.stat().st_size:
        return
    with FileLock(f"{file}.lock"), tempfile.TemporaryDirectory() as folder:
        if file.exists() and file.stat().st_size:
            return
        fresh = Path(folder, "mlflow.db")
        mlflow_module().MlflowClient(f"sqlite:///{fresh}").search_experiments()
        write_atomically(file, fresh.read_bytes())
