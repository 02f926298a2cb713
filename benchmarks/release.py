"""Whole commands beside those of release 0.1.0, in turns, on the same work and the same cores.

python -m benchmarks.release data=gefcom2017 data.path=$PWD/daily.csv --turns 3

It needs the git checkout. Each turn starts with an empty cache, and each sweep with a new folder
and a new MLflow store.
"""

import argparse
import compileall
import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import Measured, measure

RELEASE = "083911f"
CHECKOUT = Path(__file__).absolute().parent.parent
# Each row's name, its sweep, and the share of the released time that it should stay under.
SWEEPS = {
    "base": [
        ("`grid=base`, first ever on the machine", "grid=base", 0.75),
        ("`grid=base`, later, in a new folder", "grid=base", 0.5),
    ],
    "extended": [
        ("`grid=extended`, the first time", "grid=extended", 0.55),
        ("`grid=extended`, later, in a new folder", "grid=extended", 0.55),
    ],
    "forecast": [("`forecast` after a sweep of `model=nax_plus`", "model=nax_plus", 0.6)],
}


def export_release(folder: Path, commit: str = RELEASE) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def timed(code: Path, part: str, sweep: list[str], cache: Path) -> tuple[Measured, float]:
    """Return the measures of one command, and the best validation RMSE of its sweep."""
    command = [sys.executable, "-m", "nax_sweep"]
    environment = {"PYTHONPATH": str(code), "NAX_SWEEP_CACHE": str(cache)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measured = measure([*command, "-m", *sweep, "out=out"], folder, environment)
        if part == "forecast":
            measured = measure([*command, "forecast", "out=out"], folder, environment)
        if part == "extended" and code == CHECKOUT:
            print_intake([*command, "-m", *sweep, "out=out"], folder, environment)
        return measured, pd.read_csv(folder / "out/trials.csv")["val_rmse"].min()


def print_intake(command: list[str], folder: Path, environment: dict[str, str]) -> None:
    """Repeat a finished sweep on a new store. With nothing to train, the time is the sweeper's."""
    (folder / "mlflow.db").unlink()
    shutil.rmtree(folder / "mlruns")
    seconds = measure(command, folder, environment).seconds
    runs = sorted(path.stat().st_mtime for path in folder.glob("mlruns/**/weights.npz"))
    print(
        f"The sweeper logs {len(runs) / (runs[-1] - runs[0]):.0f} trials a second (target 200), "
        f"or {len(runs) / seconds:.0f} with its start, its plan and its report.",
        flush=True,
    )


def turn(release: Path, part: str, overrides: list[str]) -> Iterator[dict[str, object]]:
    """Time the release once, as it has no cache, and then each row of a part."""
    with tempfile.TemporaryDirectory() as cache:
        sweep = [SWEEPS[part][0][1], *overrides]
        old, old_score = timed(release, part, sweep, Path(cache))
        for name, _, target in SWEEPS[part]:
            new, score = timed(CHECKOUT, part, [*sweep, "select.members=1"], Path(cache))
            yield {
                "Command": name,
                "0.1.0, s": old.seconds,
                "Now, s": new.seconds,
                "Ratio": new.seconds / old.seconds,
                "Target": target,
                "A worker, GB": new.worker_bytes / 1e9,
                "Best RMSE, 0.1.0": old_score,
                "Best RMSE, now": score,
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(SWEEPS), default=list(SWEEPS))
    parser.add_argument("--turns", type=int, default=3, help="the table has their medians")
    parser.add_argument("overrides", nargs="*", help="for nax-sweep; paths must be absolute")
    options = parser.parse_args()
    rows: list[dict[str, object]] = []
    with tempfile.TemporaryDirectory() as folder:
        release = export_release(Path(folder))
        for code in (release, CHECKOUT):
            compileall.compile_dir(code / "nax_sweep", quiet=1)
        for part in options.parts:
            for _ in range(options.turns):
                rows += turn(release, part, options.overrides)
    table = pd.DataFrame(rows).groupby("Command", sort=False).median()
    print(
        f"| Command | {' | '.join(table.columns)} |",
        "|---" * (table.shape[1] + 1),
        sep="\n",
        end="|\n",
    )
    for name, row in table.iterrows():
        print(f"| {name} | {' | '.join(f'{value:.2f}' for value in row)} |")


if __name__ == "__main__":
    main()
