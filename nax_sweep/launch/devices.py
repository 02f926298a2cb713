"""Share out cores and GPUs, before TensorFlow is imported."""

import functools
import os
import shutil
import subprocess
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

NO_GPU = Fact(
    "`device=gpu`, but no GPU is visible. Set `device=cpu` or `device=auto`, or check "
    "nvidia-smi and CUDA_VISIBLE_DEVICES."
)
_held: list[FileLock] = []


def allowed_cores() -> int:
    """The least of affinity, cgroup quota and Slurm's allocation."""
    from joblib import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(min(cpu_count(), int(granted)) if granted.isdigit() else cpu_count(), 1)


def limited_threads(**limits: int) -> AbstractContextManager[object]:
    """Return a context in which each named pool, `blas` or `openmp`, has so many threads."""
    limited: AbstractContextManager[object] = _pools(len(sys.modules)).limit(limits=limits)
    return limited


@functools.lru_cache(maxsize=1)
def _pools(modules: int) -> Any:
    """Finding the loaded libraries is slow, and only an import can add one."""
    # The import sets an environment variable, so it waits until a call from Python will undo that.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def visible_gpus() -> list[str]:
    """Return the GPUs that this process may use, as CUDA names them."""
    if (listed := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return [name for name in listed.split(",") if name.strip() not in ("", "-1", "NoDevFiles")]
    if shutil.which("nvidia-smi") is None:
        return []
    command = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
    answer = subprocess.run(command, capture_output=True, text=True)
    return answer.stdout.split() if answer.returncode == 0 else []


def require_device(device: str) -> None:
    """Refuse `device=gpu` where there is none."""
    if device == "gpu" and not visible_gpus():
        raise InputError(NO_GPU)


def place_worker(device: str, threads: int, folder: Path) -> None:
    """Give this process its threads and, in turn with the other workers, one GPU."""
    require_device(device)
    gpus = [] if device == "cpu" else visible_gpus()
    os.environ["CUDA_VISIBLE_DEVICES"] = gpus[_free_slot(folder) % len(gpus)] if gpus else "-1"
    os.environ["TF_NUM_INTRAOP_THREADS"] = str(threads)
    os.environ["TF_NUM_INTEROP_THREADS"] = "1"
    if device == "gpu":
        from nax_sweep.models.runtime import tensorflow

        if not tensorflow().config.list_physical_devices("GPU"):
            raise InputError(
                "`device=gpu`, but TensorFlow cannot use the GPU. Install the gpu extra, with pip "
                "install '.[gpu]' in the checkout, or set `device=cpu`."
            )


@functools.cache
def _free_slot(folder: Path) -> int:
    slot = 0
    while True:
        lock = FileLock(folder / f".slot{slot}", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            slot += 1
        else:
            _held.append(lock)
            return slot
