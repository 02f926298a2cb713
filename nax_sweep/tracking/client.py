"""Open MLflow's store: quietly, without telemetry, and without waiting long for a dead one."""

import importlib
import logging
import os
import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock

from nax_sweep.config.address import Address, of_file
from nax_sweep.files import cache
from nax_sweep.files.archive import write_atomically
from nax_sweep.messages.errors import RunError

QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # A busy or dead server is tried for half a minute. The next command fills in what is missing.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "5",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
LOGGERS = {"mlflow": logging.INFO, "alembic": logging.WARNING}  # as importing MLflow sets them
KIND = {"mlflow.experimentKind": "custom_model_development"}  # the UI then opens on the runs
PAUSES = (1, 2, 4)  # seconds before a write is sent again

T = TypeVar("T")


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


def import_ahead(address: Address) -> None:
    """Load what a client needs to register a model, while there is time to spare."""
    mlflow_module()
    if address.is_database:
        for store in ("tracking", "model_registry"):
            importlib.import_module(f"mlflow.store.{store}.sqlalchemy_store")
    importlib.import_module("mlflow.pyfunc")
    from mlflow.utils.requirements_utils import warn_dependency_requirement_mismatches

    # Saving a model makes this check too, whose first call lists every installed package.
    warn_dependency_requirement_mismatches(["pandas"])


def open_client(address: Address) -> Any:
    """Return an MlflowClient. A server's login goes by the environment, out of any message."""
    if address.is_server and address.login is not None:
        user, password = address.login
        os.environ.update(MLFLOW_TRACKING_USERNAME=user, MLFLOW_TRACKING_PASSWORD=password)
    return mlflow_module().MlflowClient(address.for_client, registry_uri=address.for_client)


def repeated(write: Callable[[], T]) -> T:
    """Send a write again after a fault of the server. The caller must tolerate a second copy.

    MLflow repeats only the requests that cannot leave one.
    """
    for pause in PAUSES:
        try:
            return write()
        except mlflow_module().MlflowException as error:
            if error.get_http_status_code() < 500 or "Max retries exceeded" in str(error):
                raise
            time.sleep(pause)
    return write()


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
            return client, repeated(lambda: client.create_experiment(experiment, beside, KIND))
        except mlflow.MlflowException:
            # Another sweep may have created it this moment.
            if (found := client.get_experiment_by_name(experiment)) is None:
                raise
    if found.lifecycle_stage != "active":
        text = "The experiment {} is deleted. Set another `tracking.experiment`."
        raise RunError(text, experiment)
    for key in KIND.keys() - found.tags.keys():
        with suppress(mlflow.MlflowException):  # a user may log to an experiment, yet not edit it
            client.set_experiment_tag(found.experiment_id, key, KIND[key])
    return client, found.experiment_id


def create_sqlite(file: Path) -> None:
    """Build the schema aside: a killed or concurrent migration would leave the store broken."""
    if file.exists() and file.stat().st_size:
        return
    with FileLock(f"{file}.lock"):
        if not (file.exists() and file.stat().st_size):
            write_atomically(file, _empty_store())


def _empty_store() -> bytes:
    """What MLflow's migrations build. They take seconds, so it is kept in the cache."""
    key = f"{mlflow_module().__version__} {sqlite3.sqlite_version}"
    if (content := cache.recall("stores", key)) is not None:
        return content
    import sqlalchemy
    from mlflow.store.db.utils import _initialize_tables

    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder, "mlflow.db")
        engine = sqlalchemy.create_engine(of_file(fresh).uri, poolclass=sqlalchemy.NullPool)
        _initialize_tables(engine)
        content = fresh.read_bytes()
    cache.keep("stores", key, content)
    return content
