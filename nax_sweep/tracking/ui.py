"""Start MLflow's UI on loopback."""

import os
import subprocess
import sys

from nax_sweep.config.address import Address
from nax_sweep.messages.errors import InputError
from nax_sweep.tracking.client import QUIET
from nax_sweep.tracking.probe import require_reachable


def require_store(address: Address) -> None:
    """Refuse a SQLite file that does not exist, or a database that the UI would upgrade."""
    if address.file is not None and not address.file.exists():
        text = "{} does not exist. Run a sweep in this folder first, or give its `out=DIR`."
        raise InputError(text, address.file)
    require_reachable(address)


def serve(address: Address, port: int) -> None:
    """Become the UI's process."""
    # The store goes by the environment, so that its password is not in the list of processes.
    ours = {"MLFLOW_BACKEND_STORE_URI": address.for_client}
    ours["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    environment = {**QUIET, **os.environ, **ours}
    environment.pop("MLFLOW_TRACKING_URI", None)
    command = ["-m", "mlflow", "ui", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    quiet = ["--uvicorn-opts", "--log-level warning"]
    arguments = [sys.executable, *command, *quiet]
    if os.name != "posix":  # there, exec would return to the shell and leave the UI behind
        sys.exit(subprocess.call(arguments, env=environment))
    os.execve(sys.executable, arguments, environment)
