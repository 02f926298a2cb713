"""The whole command against Keras `fit` and a skilled set-up, in one run on the same cores.

python -m benchmarks.sweep data=gefcom2017 data.path=$PWD/daily.csv --grids base extended
"""

import argparse
import json
import random
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from joblib import cpu_count

from benchmarks.measure import measure
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import load_plan
from nax_sweep.tracking.client import create_sqlite

BASELINE = [sys.executable, str(Path(__file__).with_name("baseline.py"))]


def compare(grid: str, size: int, overrides: list[str], folder: Path) -> None:
    command = [sys.executable, "-m", "nax_sweep", "-m", f"grid={grid}", *overrides, "out=out"]
    cold = measure(command, folder / "first", cache := {"NAX_SWEEP_CACHE": str(folder / "cache")})
    started = time.time()
    warm, again = measure(command, folder, cache), measure(command, folder, cache)
    store = Store(folder / "out")
    plan = load_plan(store)
    records = plan.results(store)
    count, trials = len(records), max(record.ended for record in records.values()) - started
    print(
        f"\ngrid={grid}: {count} trials on {plan.series.label}, {cpu_count()} cores",
        f"cache empty   {cold.seconds:.1f} s",
        f"cache warm    {warm.seconds:.1f} s, {1000 * warm.seconds / count:.0f} ms a trial",
        f"of which      {trials:.1f} s to the last trial, {warm.seconds - trials:.1f} s after it",
        f"run again     {again.seconds:.1f} s, {again.seconds / warm.seconds:.1%} of that",
        f"peak memory   {cold.worker_bytes / 1e9:.2f} GB a worker, {cold.total_bytes / 1e9:.2f} "
        "all",
        sep="\n  ",
        flush=True,
    )
    if size:
        compare_baselines(grid, size, folder, cold.seconds, warm.seconds)


def compare_baselines(grid: str, size: int, folder: Path, cold: float, warm: float) -> None:
    store = Store(folder / "out")
    records = load_plan(store).results(store)
    count = len(records)
    chosen = [records[trial] for trial in random.Random(0).sample(sorted(records), size)]
    ours = pd.DataFrame([record.scores for record in chosen])
    print(f"  ours, on a random {size}: {quality(ours['val_rmse'], ours['epochs'])}")
    launch = ["-m", "hydra/launcher=joblib", f"number=range({size})"]
    ways = {"stock SimpleRNN": [*launch, "way=stock"], "the NAX in Keras": launch}
    if grid == "base":
        ways["skilled"] = ["skilled", str(size)]
    for name, arguments in ways.items():
        (own := folder / name).mkdir()
        sample = {"out": str(store.root), "tasks": [record.task.to_json() for record in chosen]}
        sample["epochs"] = ours["epochs"].astype(int).tolist()
        (own / "sample.json").write_text(json.dumps(sample))
        create_sqlite(own / "mlflow.db")
        measure([*BASELINE, *arguments], own)
        theirs = pd.DataFrame([json.loads((own / f"{i}.json").read_text()) for i in range(size)])
        scaled = theirs["seconds"] * count / cpu_count()
        print(
            f"  {name}: {theirs['seconds'].mean():.1f} s a trial, scaled up to "
            f"{scaled.mean():,.0f} ± {scaled.sem():.0f} s: {scaled.mean() / cold:.0f} "
            f"times ours with the cache empty, {scaled.mean() / warm:.0f} with it warm",
            quality(theirs["rmse"], theirs["epochs"]) if "rmse" in theirs else "not scored",
            sep="; ",
            flush=True,
        )


def quality(rmse: pd.Series, epochs: pd.Series) -> str:
    return f"median RMSE {rmse.median():.2f}, best {rmse.min():.2f}, {epochs.mean():.0f} epochs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grids", nargs="+", default=["base"], metavar="GRID")
    parser.add_argument("--sample", type=int, default=12, help="baseline trials; 0 for none")
    parser.add_argument("overrides", nargs="*", help="for nax-sweep; paths must be absolute")
    options = parser.parse_args()
    for grid in options.grids:
        with tempfile.TemporaryDirectory() as folder:
            compare(grid, options.sample, options.overrides, Path(folder))


if __name__ == "__main__":
    main()
