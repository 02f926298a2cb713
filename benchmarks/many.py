"""Many simulated series through `model=spline`, a backtest year and a forecast, beside Prophet.

python -m benchmarks.many --counts 100 1000 --prophet PYTHON

PYTHON is an interpreter that has Prophet and joblib, which nax-sweep itself does not need.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import nax_sweep as nax
from benchmarks.measure import measure

SWEEP = ["-m", "model=spline", "split.test_years=[2016]", "backtest.benchmarks=[]"]
SWEEP += ["forecast.after_sweep=true", "scenarios.paths=1000"]  # as many as Prophet draws
SAMPLE = 24


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--counts", nargs="+", type=int, default=[100, 1000])
    parser.add_argument("--prophet", metavar="PYTHON")
    options = parser.parse_args()
    for count in options.counts:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "nax_sweep", *SWEEP, f"data.count={count}"]
            ours = measure(command, Path(folder))
        print(
            f"{count:,} simulated series: {ours.seconds:.0f} s, "
            f"{1000 * ours.seconds / count:.0f} ms "
            f"a series, {ours.total_bytes / 1e9:.2f} GB at the peak",
            flush=True,
        )
    if options.prophet:
        with tempfile.TemporaryDirectory() as folder:
            nax.read("demo", count=SAMPLE).frame().to_csv(path := Path(folder, "long.csv"))
            script = Path(__file__).with_name("prophet_fits.py")
            each = float(subprocess.check_output([options.prophet, script, path])) / SAMPLE
        print(
            f"Prophet, on {SAMPLE} of them: {1000 * each:.0f} ms a series, "
            f"{each * count / ours.seconds:.1f} times ours"
        )


if __name__ == "__main__":
    main()
