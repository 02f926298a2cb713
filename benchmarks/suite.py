"""Panels of real series, and net load under solar, beside a baseline and release 0.2.0.

python -m benchmarks.suite FOLDER_OF_LOAD_FILES --out outputs/suite --release

The folder holds `suite/` and `net-load/`. Each panel is cut before `--year` and forecast by one
command, with the weather unknown. A series scores its pinball loss over the nine deciles, in per
cent of its mean absolute load, and a panel their geometric mean. `--release` needs the git
checkout. With the same `--out`, nothing is trained twice.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measure, processor_seconds
from benchmarks.release import CHECKOUT, export_release

RELEASE = "bdb7e33"
PANELS = {"utilities": ("US", "MWh"), "states": ("IN", "GWh"), "buildings": ("GB-ENG", "kWh")}
PARTS = ("whole", "one-year", "eight-weeks", "net-load", "pretrained", "speed")
DECILES = np.arange(1, 10) / 10
COLUMNS = [f"q{round(100 * level)}" for level in DECILES]
NEAR_DAYS = 15


def forecast(past: pd.DataFrame, out: Path, code: Path, *overrides: str) -> pd.DataFrame:
    """Return `forecast.csv` of one command on a table."""
    out.mkdir(parents=True, exist_ok=True)
    past.to_csv(out / "past.csv", index=False)
    command = [
        sys.executable,
        "-m",
        "nax_sweep",
        "-m",
        "data=file",
        "data.path=past.csv",
        "out=out",
    ]
    command += ["split.test_years=[]", "forecast.after_sweep=true", "tracking.enabled=false"]
    with (out / "log.txt").open("w") as log:
        environment = os.environ | {"PYTHONPATH": str(code)}
        subprocess.run([*command, *overrides], cwd=out, env=environment, stdout=log, stderr=log)
    return pd.read_csv(out / "out/forecast.csv", parse_dates=["date"], low_memory=False)


def like_days(past: pd.Series, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """The deciles of the same hour and kind of day, within 15 days of each date's place."""
    past, rows = past.dropna(), []
    day, kind = past.index.day_of_year.to_numpy(), _kind(past.index)
    for its_day, its_kind in zip(dates.day_of_year, _kind(dates), strict=True):
        apart = np.abs(day - its_day)
        near = past.to_numpy()[(np.minimum(apart, 365 - apart) <= NEAR_DAYS) & (kind == its_kind)]
        rows.append(np.quantile(near if len(near) else past, DECILES))
    return pd.DataFrame(rows, dates, COLUMNS)


def _kind(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(2 * dates.hour + (dates.day_of_week >= 5))


def scored(deciles: pd.DataFrame, actual: pd.Series) -> tuple[float, float]:
    """Return the pinball loss, and how often the 80% interval held."""
    actual = actual.dropna()
    if len(actual) > 366:  # the clock skips an hour
        actual = actual[actual.index.isin(deciles.index)]
    quantiles = deciles[~deciles.index.duplicated()].loc[actual.index, COLUMNS].to_numpy()
    errors = actual.to_numpy()[:, None] - quantiles
    held = (errors[:, 0] >= 0) & (errors[:, -1] <= 0)
    return float(np.maximum(DECILES * errors, (DECILES - 1) * errors).mean()), float(held.mean())


def panel(name: str, part: str, options: argparse.Namespace, codes: dict[str, Path]) -> None:
    table = pd.read_csv(options.folder / f"suite/{name}.csv.gz", parse_dates=["date"])
    years, ids = table["date"].dt.year, sorted(table["id"].unique())
    kept = (years == options.year - 1) if part == "one-year" else (years < options.year)
    if part == "eight-weeks":
        ids, start = ids[::4], pd.Timestamp(options.year, 1, 1) - pd.Timedelta(weeks=8)
        kept &= ~table["id"].isin(ids) | (table["date"] >= start)
    holidays, unit = PANELS[name]
    settings = ["grid=plus", f"data.holidays={holidays}", f"data.unit={unit}"]
    settings += ["pretrained=true"] * (part == "pretrained")
    started = processor_seconds()
    found = {
        label: forecast(table[kept], options.out / f"{name}-{part}-{label}", code, *settings)
        for label, code in codes.items()
        if label == "now" or part == "whole"  # the release refuses the others
    }
    rows, seconds = [], (processor_seconds() - started) / table["id"].nunique()
    print(f"| {name} | {part} | processor seconds a series | {seconds:.1f} | | |")
    for one in ids:
        load = table[table["id"] == one].set_index("date")["load"]
        actual, past = load.loc[str(options.year)], load.loc[str(options.year - 1)]
        deciles = {"baseline": like_days(past, actual.index)}
        if part == "eight-weeks":
            own = past.loc[start:].quantile(DECILES).to_numpy()
            deciles["baseline"] = pd.DataFrame([own] * len(actual), actual.index, COLUMNS)
        deciles |= {label: f[f["series"] == one].set_index("date") for label, f in found.items()}
        for label, each in deciles.items():
            if each.empty:
                sys.exit(f"{one} has no forecast by {label}. See log.txt in {options.out}.")
            loss, held = scored(each, actual)
            rows.append((one, label, 100 * loss / actual.abs().mean(), held))
    scores = pd.DataFrame(rows, columns=["id", "by", "score", "held"]).set_index(["by", "id"])
    scores.to_csv(options.out / f"{name}-{part}.csv")
    for label, each in scores.groupby("by", sort=False):
        ratios = each.loc[label, "score"] / scores.loc["baseline", "score"]
        mean, worst = (
            np.exp(np.log(each["score"]).mean()),
            f"{ratios.max():.2f} ({ratios.idxmax()})",
        )
        print(f"| {name} | {part} | {label} | {mean:.3f} | {each['held'].mean():.1%} | {worst} |")


def speed(options: argparse.Namespace, codes: dict[str, Path]) -> None:
    """All the utilities' years with a backtest and a forecast, by each release in turns."""
    command = [sys.executable, "-m", "nax_sweep", "-m", "grid=plus", "data=file", "data.unit=MWh"]
    command += [f"data.path={(options.folder / 'suite/utilities.csv.gz').absolute()}", "out=out"]
    command += ["data.holidays=US", "forecast.after_sweep=true"]
    for label in [*codes, *["now"] * (len(codes) > 1)]:
        with tempfile.TemporaryDirectory() as folder:
            run = measure(command, Path(folder), {"PYTHONPATH": str(codes[label])})
            loss = np.exp(np.log(pd.read_csv(Path(folder, "out/series.csv"))["apl"]).mean())
        print(f"| utilities | speed | {label} | {run.seconds:.0f} s | backtest APL {loss:.2f} | |")


def net_load(options: argparse.Namespace) -> None:
    """The year from July 2012, or as many years earlier as `--year` is before 2019."""
    path = next((options.folder / "net-load").glob("*.csv.gz"))
    table, origin = pd.read_csv(path, parse_dates=["datetime"]), f"{options.year - 7}-07-01"
    hours = table.set_index("datetime")["netload_kW"].resample("h").mean()
    past, actual = hours[hours.index < origin], hours[hours.index >= origin].iloc[: 365 * 24]
    settings = "grid=profile", "data.holidays=AU-NSW"
    out = options.out / "net-load"
    found = forecast(table[table["datetime"] < origin], out, CHECKOUT, *settings)
    found = 1000 * found.set_index("date")[COLUMNS]  # from MWh an hour to kW
    for label, deciles in (("baseline", like_days(past, actual.index)), ("now", found)):
        loss, held = scored(deciles, actual)
        print(f"| net load, kW | hours | {label} | {loss:.2f} | {held:.1%} | |")
    curve = pd.read_csv(out / "out/forecast_duration.csv")
    under = 100 - np.interp(0, curve["mean"][::-1], curve["exceeded_percent"][::-1])
    print(f"\nHours under zero: {under:.1f}% of the paths', {(actual < 0).mean():.1%} of the real.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("outputs/suite"))
    parser.add_argument("--year", type=int, default=2019, help="design on an earlier one")
    parser.add_argument("--panels", nargs="+", choices=list(PANELS), default=list(PANELS))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:-2])
    parser.add_argument("--release", action="store_true", help="run release 0.2.0 too")
    options = parser.parse_args()
    codes = {"now": CHECKOUT}
    if options.release:
        codes["0.2.0"] = export_release((options.out / RELEASE).absolute(), RELEASE)
    print(
        "| Panel | From | By | Score | 80% held | Worst, over the baseline |\n" + "|---" * 6 + "|"
    )
    for part in options.parts:
        for name in options.panels if part not in ("net-load", "speed") else ():
            panel(name, part, options, codes)
            sys.stdout.flush()
    if "net-load" in options.parts:
        net_load(options)
    if "speed" in options.parts:
        speed(options, codes)


if __name__ == "__main__":
    main()
