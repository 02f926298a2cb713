"""Optuna's search of `grid=extended` beside the whole grid, in one run.

python -m benchmarks.search data=gefcom2017 data.path=$PWD/daily.csv select.members=1
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import measure

SEARCH = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=256"]


def swept(*arguments: str) -> tuple[float, pd.Series]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "nax_sweep", "-m", "grid=extended", "out=out"]
        seconds = measure([*command, *sys.argv[1:], *arguments], Path(folder)).seconds
        return seconds, pd.read_csv(Path(folder, "out/trials.csv"))["val_rmse"]


if __name__ == "__main__":
    whole, scores = swept()
    print(
        f"The grid: {whole:.0f} s; its best 1% end at "
        f"{scores.nsmallest(len(scores) // 100).max():.3f}"
    )
    for seed in range(3):
        seconds, found = swept(*SEARCH, f"hydra.sweeper.sampler.seed={seed}")
        rank = (scores < found.min()).sum() + 1
        print(f"Seed {seed}: {found.min():.3f}, rank {rank}, in {seconds / whole:.0%} of the time")
