"""Have a release write small simulated sweeps, and pack them for `test_sweeps.py`.

PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/released/record.py tests/released/NAME.tar.xz
"""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd

HERE = "@FOLDER@"  # stands for the folder that the sweeps are unpacked into
DAILY = ["data=file", "data.path=simulated-days.csv", "data.unit=GWh", "data.holidays=US"]
HOURLY = ["data=file", "data.path=simulated-hours.csv", "data.holidays=US"]
SWEEPS = {
    "nax": ["-m", "grid=smoke", "model.max_epochs=60", "backtest.benchmarks=[glm]", *DAILY],
    "plus": [
        *("-m", "model=nax_plus", "model.blend=0.3,0.6", "model.members=2", "model.max_epochs=30"),
        *("backtest.benchmarks=[spline]", "backtest.weather=scenarios", "scenarios.paths=40"),
        *DAILY,
    ],
    "hourly": ["-m", "model=naive,direct", *HOURLY],
}
RISK = ["risk.day=2011-06-20", "risk.price=50", "risk.history_days=20"]


def write_inputs():
    import nax_sweep as nax

    days = nax.read("demo").frame().drop(columns="holiday").set_index("date")
    days.loc["2008":"2012"].to_csv("simulated-days.csv")
    days.loc["2013-01-01":"2013-01-31"].drop(columns="load").to_csv("simulated-month.csv")
    hours = nax.read("demo", "hour").frame().set_index("date")[["load", "temperature"]].round(1)
    hours.loc["2011-01-01":"2011-06-30"].to_csv("simulated-hours.csv")
    hours.loc["2011-07-01":"2011-07-07"].drop(columns="load").to_csv("simulated-week.csv")


def run(*arguments):
    subprocess.run([sys.executable, "-m", "nax_sweep", *arguments], check=True)


def write_predictions():
    import mlflow

    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    model = mlflow.pyfunc.load_model("models:/simulated-days-nax_plus/1")
    model.predict(pd.read_csv("simulated-month.csv")).to_csv("predicted.csv", index=False)


def make_portable(folder):
    """Drop what only takes room, and every trace of the machine."""
    with closing(sqlite3.connect("mlflow.db")) as database:
        dump = "\n".join(database.iterdump())
    # MLflow notes the script that logged a model.
    Path("mlflow.sql").write_text(re.sub(r"[^']*/(?=nax_sweep/__main__.py)", "", dump))
    for pattern in ("**/figures", "*/jobs", "**/__pycache__"):
        for path in list(folder.glob(pattern)):
            shutil.rmtree(path)
    for pattern in ("mlflow.db*", "**/*.png", "**/report.html", "*/.lock"):
        for path in list(folder.glob(pattern)):
            path.unlink()
    for path in folder.rglob("*"):
        if path.is_file() and path.suffix != ".npz":
            path.write_text(path.read_text().replace(str(folder), HERE))


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main(target):
    with tempfile.TemporaryDirectory() as name:
        os.chdir(folder := Path(name))
        write_inputs()
        for out, arguments in SWEEPS.items():
            run(*arguments, f"out={out}")
        run("forecast", "out=nax", "tracking.enabled=false")
        run("forecast", "out=plus")
        run("risk", "out=hourly", *RISK)
        run("forecast", "out=hourly", "forecast.weather_path=simulated-week.csv")
        write_predictions()
        Path("commands.json").write_text(json.dumps({"sweeps": SWEEPS, "risk": RISK}))
        make_portable(folder)
        with tarfile.open(target, "w:xz") as packed:
            packed.add(folder, ".", filter=without_owner)


if __name__ == "__main__":
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    main(Path(sys.argv[1]).absolute())
