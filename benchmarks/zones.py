"""New England's eight zones and their total in one command, beside a command for each.

python -m benchmarks.zones FOLDER_OF_HOURLY_FILES
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import measure
from nax_sweep.data.isone import ZONES


def swept(*arguments: str) -> tuple[float, pd.DataFrame]:
    data = ["data=isone", f"data.path={Path(sys.argv[1]).absolute()}", "forecast.after_sweep=true"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "nax_sweep", "grid=plus", "out=out", *data, *arguments]
        return measure(command, Path(folder)).seconds, pd.read_csv(Path(folder, "out/backtest.csv"))


def means(rows: pd.DataFrame) -> str:
    return str(rows.groupby("weather")[["apl", "coverage95"]].mean().round(3))


if __name__ == "__main__":
    together, backtest = swept("data.zone=all", "data.totals={TOTAL:all}")
    print(
        "The total, from its parts:", means(backtest.query("model == 'sum'")), sep="\n", flush=True
    )
    print(
        "A sweep on the sum:", means(swept()[1].query("model == 'ensemble'")), sep="\n", flush=True
    )
    apart = sum(swept(f"data.zone={zone}")[0] for zone in ZONES)
    print(f"One command: {together:.0f} s, {together / apart:.0%} of eight ({apart:.0f} s)")
