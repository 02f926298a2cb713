"""Where a simulated fleet's time goes, on one core, beside its bare arithmetic in NumPy.

python -m benchmarks.fleet_steps
"""

import contextlib
import io
import os
import signal
import tempfile
import time
import timeit
import traceback
from collections import defaultdict
from types import FrameType

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.many import SWEEP
from nax_sweep.cli.program import main as command

COUNT, DAYS, PATHS, TERMS = 300, 365, 1000, 60
# A moment belongs to the innermost of these functions on the stack.
STEPS = {
    "plan_sweep": "Simulating, checking and planning",
    "train_pack": "Fitting and scoring: validation and backtest",
    "_conclude": "Selection and its tables",
    "issue": "The forecast: its fit, quantiles, paths and periods",
    "save_blocks": "Writing blocks",
    "gather": "Gathering the CSV tables",
}


def sampled(arguments: list[str]) -> dict[str, float]:
    """Return the seconds of each step. Sampling slows small functions less than tracing does."""
    seconds, last = defaultdict[str, float](float), time.perf_counter()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        names = (each.f_code.co_name for each, _ in traceback.walk_stack(frame))
        step = next((STEPS[name] for name in names if name in STEPS), "The rest")
        seconds[step] += (now := time.perf_counter()) - last
        last = now

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
    with contextlib.redirect_stdout(io.StringIO()):
        command([*SWEEP, "tracking.enabled=false", *arguments])
    signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds


def bare_arithmetic() -> dict[str, float]:
    """Return the seconds of one ridge fit, and of a year's paths and their quantiles."""
    random = np.random.default_rng(0)
    design, load = random.random((3 * DAYS, TERMS)), random.random(3 * DAYS)
    shared_basis = random.random((DAYS * PATHS, TERMS // 2), np.float32)

    def paths() -> None:
        mu = shared_basis @ np.ones(TERMS // 2, np.float32)
        drawn = np.exp(mu + random.standard_normal(len(mu), np.float32))
        np.sort(drawn.reshape(DAYS, PATHS))

    def fit() -> None:
        np.linalg.solve(design.T @ design + np.eye(TERMS), design.T @ load)

    return {work.__name__: min(timeit.repeat(work, number=1, repeat=20)) for work in (fit, paths)}


def main() -> None:
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # so that all steps are taken in this process
    with threadpool_limits(1):
        for count in (3, COUNT):  # the first run takes the imports
            with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
                seconds = sampled([f"data.count={count}"])
        for step in (*STEPS.values(), "The rest"):
            print(f"{step}: {1000 * seconds[step] / COUNT:.0f} ms a series")
        for work, least in bare_arithmetic().items():
            print(f"Bare arithmetic, {work}: {1000 * least:.1f} ms")


if __name__ == "__main__":
    main()
