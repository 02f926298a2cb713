"""Find out, within a minute and without changing it, whether a store can be used."""

import functools
import importlib.metadata
import os
import re
import time
from collections.abc import Callable
from typing import TypeVar
from unittest.mock import patch

from nax_sweep.config.address import Address
from nax_sweep.messages.errors import InputError, RunError, cause
from nax_sweep.tracking import revision
from nax_sweep.tracking.client import mlflow_module, open_client

T = TypeVar("T")
HTTP = "MLFLOW_HTTP_REQUEST_"
PATIENCE = (4, 4, 8, 20)  # seconds for each try, as a server may be busy or waking up
PAUSE = 1  # seconds between two
EXAMPLES = "Give sqlite:///FILE.db, http(s)://HOST:PORT or postgresql://HOST/DATABASE."


def require_reachable(address: Address) -> None:
    """Fail at once where MLflow would retry for minutes, or would upgrade a database."""
    found = None
    try:
        if address.file is not None:
            address.file.parent.mkdir(parents=True, exist_ok=True)
            found = revision.of_file(address.file)
        elif address.scheme == "sqlite":
            raise _not_taken(address, "it names no file")
        elif address.is_database:
            found = _patiently(functools.partial(revision.of_server, address.for_client))
        else:
            _ask_client(address)
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{error}. For PostgreSQL, install the postgres extra.") from None
    except Exception as error:
        text = (
            "The tracking store {} cannot be used ({}). Start or mend it, set another "
            "`tracking.uri`, or set `tracking.enabled=false` and log later by running the command "
            "again."
        )
        raise RunError(text, address.public, address.scrub(cause(error))[:300]) from None
    if found is not None and found != (needed := _own_revision()):
        raise InputError(
            "The tracking store {} was made by another version of MLflow: its schema is {}, and "
            "MLflow {} needs {}. It was not changed. Use a new store, such as "
            "`tracking.uri=sqlite:///nax-sweep.db`, or the address of its MLflow server. To "
            "upgrade an older store on purpose, copy it first, as the older MLflow then cannot "
            "open it, and run: mlflow db upgrade {}",
            address.public,
            found,
            importlib.metadata.version("mlflow"),
            needed,
            address.public,
        )


def _ask_client(address: Address) -> None:
    """Ask through MLflow's own client, so that its plugins and its ways to log in apply."""
    mlflow = mlflow_module()
    try:
        client = open_client(address)
    except mlflow.MlflowException as error:
        if "MLFLOW_ALLOW_FILE_STORE" in str(error):
            why = "it takes a folder only with MLFLOW_ALLOW_FILE_STORE=true in the environment"
        else:
            why = "neither it nor a plugin of it knows such an address"
        raise _not_taken(address, why) from None

    def ask(seconds: int) -> None:
        impatient = {"MAX_RETRIES": "0", "TIMEOUT": str(seconds)}
        with patch.dict(os.environ, {HTTP + key: value for key, value in impatient.items()}):
            client.search_experiments(max_results=1)

    try:
        _patiently(ask)
    except mlflow.MlflowException as error:
        if re.search("failed with (timeout )?exception(?!.*too many)", str(error)):
            raise RunError(f"no answer: {str(error).rpartition('Caused by ')[2]}") from None
        raise


def _patiently(ask: Callable[[int], T]) -> T:
    for seconds in PATIENCE[:-1]:
        try:
            return ask(seconds)
        except ImportError:
            raise
        except Exception:
            time.sleep(PAUSE)
    return ask(PATIENCE[-1])


def _not_taken(address: Address, why: str) -> InputError:
    text = "`tracking.uri={}` is not a store that MLflow takes: {}. {}"
    return InputError(text, address.public, why, EXAMPLES)


def _own_revision() -> str:
    if (known := revision.known_for_installed()) is not None:
        return known
    mlflow_module()
    from mlflow.store.db.utils import _get_latest_schema_revision

    return str(_get_latest_schema_revision())
