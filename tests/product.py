"""Run the product as a user does: a process in a folder."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"
PLUGINS = Path(__file__).with_name("plugins")
BRIEF = ["split.test_years=[2012]", "backtest.benchmarks=[]", "scenarios.paths=200"]
UNTRACKED = [*BRIEF, "tracking.enabled=false"]
SCORES = ["trial", "status", "val_rmse", "val_apl", "val_nll", "sigma_mean", "epochs"]


def require(condition, reason):
    if not condition:
        (pytest.fail if os.environ.get("NAX_TEST_EVERYTHING") else pytest.skip)(reason)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def kill_tree(process, wait=True):
    with suppress(psutil.Error):
        for each in [*psutil.Process(process.pid).children(recursive=True), process]:
            with suppress(psutil.Error):
                each.kill()
    if wait:
        process.wait()


@contextmanager
def serving(command, port, environment, folder):
    """An HTTP server on loopback, for the length of the block."""
    with (folder / "server.log").open("w") as log:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, **environment}
        process = subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)

    def listens():
        assert process.poll() is None, (folder / "server.log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_for(listens)
        yield process
    finally:
        kill_tree(process)


class Product:
    def __init__(self, folder, drawn=True):
        self.folder = folder
        self.environment = {**os.environ, "PYTHONPATH": f"{PLUGINS}{os.pathsep}{ROOT}"}
        if not drawn:
            self.environment["PYTHONPATH"] += f"{os.pathsep}{PLUGINS / 'undrawn'}"
        for name in ("XLA_FLAGS", "TF_XLA_FLAGS"):  # a user's shell has none of the tests' own
            self.environment.pop(name, None)

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "nax_sweep", "-cd", str(PLUGINS / "conf"), *arguments]
        return subprocess.Popen(
            command,
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )

    def finish(self, process, status=0):
        try:
            output = process.communicate(timeout=600)[0]
        finally:
            kill_tree(process)
        assert process.returncode == status, output
        assert "Traceback" not in output, output
        return output

    def run(self, *arguments, status=0, **options):
        return self.finish(self.start(*arguments, **options), status)

    def python(self, code):
        """Run a plain script, and return its standard output."""
        (self.folder / "script.py").write_text(code)
        command = [sys.executable, "script.py"]
        return subprocess.check_output(command, cwd=self.folder, env=self.environment, text=True)

    def table(self, name):
        return pd.read_csv(self.folder / name)

    def scores(self, out):
        return self.table(f"{out}/trials.csv")[SCORES]

    def results(self, out):
        """When each stored result was written."""
        found = (self.folder / out / "results").glob("*.json")
        return {path.stem: path.stat().st_mtime_ns for path in found}

    def runs(self, uri=None, experiment="nax-sweep"):
        """MLflow's parent runs, and its child runs."""
        import mlflow

        client = mlflow.MlflowClient(uri or f"sqlite:///{self.folder}/mlflow.db")
        experiment = client.get_experiment_by_name(experiment).experiment_id
        runs = client.search_runs([experiment], max_results=5000)
        children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
        return [run for run in runs if "mlflow.parentRunId" not in run.data.tags], children
