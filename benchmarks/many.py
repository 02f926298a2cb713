"""A fleet of simulated series through `model=spline`, a backtest year and a forecast.

python -m benchmarks.many --prophet PYTHON     beside Prophet, with shared weather and their own
python -m benchmarks.many --counts 1000 10000  swept, scored, and forecast again a month later
python -m benchmarks.many --slurm              the share of the work that the login node does

PYTHON is an interpreter that has Prophet and joblib, which nax-sweep itself does not need.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import nax_sweep as nax
from benchmarks.measure import measure
from nax_sweep.data import demo

COMMAND = [sys.executable, "-m", "nax_sweep"]
SWEEP = ["-m", "model=spline", "split.test_years=[2016]", "backtest.benchmarks=[]", "out=out"]
SWEEP += ["forecast.after_sweep=true", "scenarios.paths=1000"]  # as many as Prophet draws
SAMPLE = 24


def with_own_weather(count: int) -> pd.DataFrame:
    tables = {f"S{seed}": demo.simulate(seed).series.frame() for seed in range(count)}
    return pd.concat(tables, names=["series"]).reset_index("series").drop(columns="holiday")


def prophet_seconds(python: str, table: pd.DataFrame, folder: Path) -> float:
    """For each series. Prophet fits them one by one, so a sample tells."""
    table[table["series"].isin(table["series"].unique()[:SAMPLE])].to_csv(
        path := folder / "some.csv"
    )
    script = Path(__file__).with_name("prophet_fits.py")
    return (
        float(subprocess.check_output([python, script, path], stderr=subprocess.DEVNULL)) / SAMPLE
    )


def beside_prophet(python: str, count: int) -> None:
    for weather in ("shared", "own"):
        with tempfile.TemporaryDirectory() as name:
            folder, data = Path(name), [f"data.count={count}"]
            table = nax.read("demo", count=SAMPLE).frame()
            if weather == "own":
                (table := with_own_weather(count)).to_parquet(folder / "simulated.parquet")
                data = ["data=file", "data.path=simulated.parquet", "data.holidays=US"]
            # Prophet runs before and after, as the machine's speed drifts.
            before = prophet_seconds(python, table, folder)
            ours = measure([*COMMAND, *SWEEP, *data], folder)
            theirs = (before + prophet_seconds(python, table, folder)) / 2
        print(
            f"{count:,} simulated series, {weather} weather: {1000 * ours.seconds / count:.0f} ms "
            f"a series and {ours.total_bytes / 1e9:.2f} GB; Prophet {1000 * theirs:.0f} ms, "
            f"{theirs * count / ours.seconds:.1f} times as long",
            flush=True,
        )


def on_disk(folder: Path) -> tuple[int, int]:
    """The files and bytes in a folder, with MLflow's."""
    sizes = [path.stat().st_size for path in folder.rglob("*") if path.is_file()]
    return len(sizes), sum(sizes)


def routine(count: int) -> None:
    """The first forecast is as of December, so that the next has a month of new load."""
    stages = {
        "sweep and forecast": [*SWEEP, f"data.count={count}", "forecast.origin=2016-12-01"],
        "score": ["score", "out=out"],
        "a month later": ["forecast", "out=out", "forecast.origin=2017-01-01"],
        "with no new load": ["forecast", "out=out", "forecast.origin=2017-01-01"],
    }
    with tempfile.TemporaryDirectory() as name:
        for stage, arguments in stages.items():
            before, run = on_disk(Path(name)), measure([*COMMAND, *arguments], Path(name))
            files, size = (
                (now - then) / count for now, then in zip(on_disk(Path(name)), before, strict=True)
            )
            print(
                f"{count:,} simulated series, {stage}: {1000 * run.seconds / count:.0f} ms, "
                f"{files:+.2f} files and {size / 1000:+.0f} kB a series; "
                f"{run.total_bytes / 1e9:.2f} GB at the peak",
                flush=True,
            )


def on_slurm(count: int) -> None:
    """The nodes must be on this machine, as those of `.ci/services` are."""
    fleet = [f"data.count={count}", "data.totals={TOTAL:all}", "forecast.origin=2016-12-01"]
    own = whole = 0.0
    with tempfile.TemporaryDirectory() as name:
        for arguments in ([*SWEEP, *fleet], ["score", "out=out"]):
            run = measure([*COMMAND, *arguments, "launcher=slurm"], Path(name))
            own, whole = own + run.own_processor, whole + run.all_processor
    print(
        f"{count:,} simulated series: the command took {own:.0f} of {whole:.0f} processor seconds"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--counts", nargs="+", type=int)
    parser.add_argument("--prophet", metavar="PYTHON")
    parser.add_argument("--slurm", action="store_true")
    options = parser.parse_args()
    for count in options.counts or [200 if options.slurm else 1000]:
        if options.prophet:
            beside_prophet(options.prophet, count)
        else:
            (on_slurm if options.slurm else routine)(count)


if __name__ == "__main__":
    main()
