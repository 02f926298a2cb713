"""The accuracy of what `grid=plus` issues on four grids, and of the NAX's ensembles.

python -m benchmarks.accuracy FOLDER_OF_LOAD_FILES --out outputs/accuracy --seeds 0 1 2

The folder holds the public files that GRIDS names. With the same `--out`, nothing is trained twice.
"""

import argparse
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import nax_sweep as nax
from benchmarks.measure import measure
from nax_sweep.data.demo import simulate
from nax_sweep.forecasting.targets import held

NEW_ENGLAND = "new-england/daily.csv"
# The source, the file, the holidays and the test years.
GRIDS = {
    "New England": ("gefcom2017", NEW_ENGLAND, None, range(2012, 2017)),
    "Britain": ("file", "britain/daily-2010-2019.csv", "GB-ENG", range(2015, 2020)),
    "France": ("file", "france/daily-peak.csv", "FR", range(2018, 2023)),
    "Germany": ("file", "germany/daily-2006-2017.csv", "DE", range(2011, 2018)),
}
UNTRACKED = {"tracking.enabled": False}


def means(sweep: nax.Sweep, model: str, weather: str) -> pd.Series:
    rows = sweep.backtest
    return rows[(rows["model"] == model) & (rows["weather"] == weather)].mean(numeric_only=True)


def real_grids(folder: Path, out: Path, seeds: list[int], pretrained: bool) -> None:
    print("\n| Grid | Seed | APL ex-post | `spline` | APL ex-ante | `spline` | Days | Months |")
    print("|---" * 8 + "|")
    for seed in seeds:
        days, months = [], []
        for name, (source, file, holidays, years) in GRIDS.items():
            series = nax.read(source, path=folder / file, holidays=holidays)
            overrides = {
                "seed": seed,
                "split.test_years": list(years),
                "pretrained": pretrained,
                **UNTRACKED,
            }
            sweep = nax.run_sweep(series, "plus", out / f"{name}-{seed}", overrides)
            issued, totals = sweep.selection["issued"], sweep.backtest_totals
            apl = [
                means(sweep, model, weather)["apl"]
                for weather in ("observed", "scenarios")
                for model in (issued, "spline")
            ]
            covered = means(sweep, issued, "scenarios")["coverage95"]
            own = held(totals[(totals["model"] == issued) & (totals["target"] == "month")])
            days += [covered] * len(years)
            months += list(own)
            figures = " | ".join(f"{value:,.0f}" if value > 99 else f"{value:.3f}" for value in apl)
            span = f"{years[0]}–{years[-1]}"
            print(f"| {name} {span} | {seed} | {figures} | {covered:.1%} | {own.mean():.1%} |")
        print(f"| Pooled | {seed} | | | | | {np.mean(days):.1%} | {np.mean(months):.1%} |")


def growing_grids(out: Path, seeds: list[int]) -> None:
    print("\n| Simulated growth a year | Seed | Error of the year's total: mean | mean absolute |")
    print("|---" * 4 + "|")
    for rate in (0.04, -0.04):
        for seed in seeds:
            flat = simulate(seed).series
            # The simulation falls by 0.5% a year by itself.
            growth = (np.log1p(rate) + 0.005) * np.arange(len(flat.load)) / 365.25
            series = replace(flat, load=(flat.load * np.exp(growth)).round(3))
            overrides = {"seed": seed, "backtest.weather": "observed", **UNTRACKED}
            sweep = nax.run_sweep(series, "plus", out / f"growth{rate:+}-{seed}", overrides)
            days = sweep.forecasts[sweep.forecasts["model"] == sweep.selection["issued"]]
            years = days.groupby(days["date"].str[:4])[["point", "actual"]].sum()
            error = years["point"] / years["actual"] - 1
            print(f"| {rate:+.0%} | {seed} | {error.mean():+.2%} | {error.abs().mean():.2%} |")


def nax_ensembles(folder: Path, out: Path, seeds: list[int]) -> None:
    print("\n| New England 2012–2016, ex-post | Seed | RMSE of the winner | of the ensemble |")
    print("|---" * 4 + "|")
    series = nax.read("gefcom2017", path=folder / NEW_ENGLAND)
    for grid, seed in [*(("base", seed) for seed in seeds), ("extended", seeds[0])]:
        overrides = {"seed": seed, "backtest.benchmarks": [], **UNTRACKED}
        sweep = nax.run_sweep(series, grid, out / f"{grid}-{seed}", overrides)
        winner, mixed = (means(sweep, model, "observed")["rmse"] for model in ("nax", "ensemble"))
        print(f"| `grid={grid}` | {seed} | {winner:.2f} | {mixed:.2f} |")


def times(folder: Path) -> None:
    seconds = {}
    for grid in ("base", "plus"):
        data = ["data=gefcom2017", f"data.path={(folder / NEW_ENGLAND).absolute()}"]
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, "-m", "nax_sweep", "-m", f"grid={grid}", *data]
            seconds[grid] = measure(command, Path(scratch)).seconds
    ratio = seconds["plus"] / seconds["base"]
    print(
        f"\nCold, grid=plus takes {ratio:.2f} times as long as grid=base ({seconds['base']:.0f} s)."
    )


def main() -> None:
    parts = ["real", "growth", "nax", "time"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("outputs/accuracy"))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--pretrained", action="store_true", help="let chronos join grid=plus")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    warnings.simplefilter("ignore", nax.SweepWarning)
    if "real" in options.parts:
        real_grids(options.folder, options.out, options.seeds, options.pretrained)
    if "growth" in options.parts:
        growing_grids(options.out, options.seeds)
    if "nax" in options.parts:
        nax_ensembles(options.folder, options.out, options.seeds)
    if "time" in options.parts:
        times(options.folder)


if __name__ == "__main__":
    main()
