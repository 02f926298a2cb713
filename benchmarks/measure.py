"""Run a command, and measure its time and the peak memory of its processes."""

import contextlib
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Measured:
    seconds: float
    worker_bytes: int  # the largest of the child processes
    total_bytes: int  # all processes together
    own_processor: float  # seconds, of the command's process and what it waited for
    all_processor: float  # of the whole machine, as workers and jobs are not its children


def processor_seconds() -> float:
    """Return those that the whole machine has used."""
    return float(sum(psutil.cpu_times()[:3]))


def measure(command: list[str], folder: Path, variables: dict[str, str] | None = None) -> Measured:
    """The cache is the folder's own, unless the environment `variables` name another."""
    folder.mkdir(parents=True, exist_ok=True)
    environment = {k: v for k, v in os.environ.items() if k != "MLFLOW_TRACKING_URI"}
    environment |= {"MLFLOW_DISABLE_TELEMETRY": "true", "NAX_SWEEP_CACHE": str(folder / "cache")}
    environment |= variables or {}
    worker = total = 0
    machine, own = processor_seconds(), sum(os.times()[2:4])
    with (log := folder / "log.txt").open("w") as output:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        process = psutil.Process(child.pid)
        while True:
            try:
                status = child.wait(0.5)
                break
            except subprocess.TimeoutExpired:
                with contextlib.suppress(psutil.Error):
                    sizes = [each.memory_info().rss for each in process.children(recursive=True)]
                    worker = max([worker, *sizes])
                    total = max(total, sum(sizes) + process.memory_info().rss)
        seconds = time.perf_counter() - started
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed:\n{log.read_text()[-3000:]}")
    return Measured(
        seconds, worker, total, sum(os.times()[2:4]) - own, processor_seconds() - machine
    )
