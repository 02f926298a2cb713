"""Have a release write small simulated sweeps, and pack them for the tests beside this file.

PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/released/record.py tests/released/NAME.tar.xz

NAME is format1 for 083911f, and format2 for bdb7e33.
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
SMALL = ["scenarios.paths=40", "backtest.benchmarks=[]"]
SWEEPS_2 = {
    "daily": [
        *("-m", "model=nax_plus,spline", "model.blend=0.3,0.6", "model.max_epochs=30", *SMALL),
        *("select.use=ensemble", "backtest.weather=scenarios", *DAILY),
    ],
    "profile": [
        *("-m", "model=profile", "split.test_years=[]", *SMALL, "data=file", "data.holidays=US"),
        "data.path=simulated-years.csv",
    ],
    "hourly": SWEEPS["hourly"],
    "many": [
        *("-m", "model=spline", "model.alpha=0.01,1", *SMALL, "data=file", "data.holidays=US"),
        *("data.path=simulated-meters.csv", "data.totals={T:all}"),
    ],
    "level": ["-m", "--config-dir", "mine", "model=level", "model.days=90,365", *SMALL, *DAILY],
}
# What each sweep forecasts, the file that it is scored on, and its registered model's question.
MONTHS_2 = {
    "daily": ("forecast.end=2013-02-28", "simulated-days-later.csv", "simulated-month.csv"),
    "profile": ("forecast.end=2011-07-07", "simulated-years-later.csv", "simulated-week.csv"),
    "hourly": (
        *("forecast.weather_path=simulated-week.csv", "simulated-hours-later.csv"),
        "simulated-week.csv",
    ),
    "many": ("forecast.end=2013-02-28", "simulated-meters-later.csv", "simulated-meters-month.csv"),
    "level": ("forecast.end=2013-02-28", "simulated-days-later.csv", "simulated-month.csv"),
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


def write_more_inputs():
    import nax_sweep as nax

    days = nax.read("demo").frame().drop(columns="holiday").set_index("date")
    days.loc["2008":"2013-01"].to_csv("simulated-days-later.csv")
    hours = nax.read("demo", "hour").frame().set_index("date")[["load", "temperature"]].round(1)
    hours.loc["2011-01-01":"2011-07-07"].to_csv("simulated-hours-later.csv")
    hours.loc["2009":"2011-06"].to_csv("simulated-years.csv")
    hours.loc["2009":"2011-07-07"].to_csv("simulated-years-later.csv")
    meters = nax.read("demo", count=2).frame().drop(columns="holiday").set_index("date").round(2)
    meters = meters.sort_index(kind="stable")
    meters.loc["2009":"2012"].to_csv("simulated-meters.csv")
    meters.loc["2009":"2013-01"].to_csv("simulated-meters-later.csv")
    meters.loc["2013-01"].drop(columns="load").to_csv("simulated-meters-month.csv")
    shutil.copy(Path(__file__).with_name("level.py"), "level.py")
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/level.yaml").write_text("_target_: level.Level\ndays: 365\n")


def run(*arguments):
    command = [sys.executable, "-m", "nax_sweep", *arguments]
    return subprocess.check_output(command, text=True)


def write_prediction(uri, question, name):
    import mlflow

    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    mlflow.pyfunc.load_model(uri).predict(pd.read_csv(question)).to_csv(name, index=False)


def format1():
    for out, arguments in SWEEPS.items():
        run(*arguments, f"out={out}")
    run("forecast", "out=nax", "tracking.enabled=false")
    run("forecast", "out=plus")
    run("risk", "out=hourly", *RISK)
    run("forecast", "out=hourly", "forecast.weather_path=simulated-week.csv")
    write_prediction("models:/simulated-days-nax_plus/1", "simulated-month.csv", "predicted.csv")
    return {"sweeps": SWEEPS, "risk": RISK}


def format2():
    import level  # noqa: F401  (a saved model imports no code by itself)

    write_more_inputs()
    models = {}
    for out, arguments in SWEEPS_2.items():
        dates, later, question = MONTHS_2[out]
        run(*arguments, f"out={out}")
        (models[out],) = re.findall(r"models:/\S+", run("forecast", f"out={out}", dates))
        run("score", f"out={out}", f"data.path={later}")
        write_prediction(models[out], question, f"predicted-{out}.csv")
    program = [sys.executable, Path(__file__).with_name("program.py")]
    Path("program.json").write_bytes(subprocess.check_output(program))
    shutil.rmtree("program")
    return {"sweeps": SWEEPS_2, "months": MONTHS_2, "models": models}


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
        commands = {"format1": format1, "format2": format2}[target.name.partition(".")[0]]()
        Path("commands.json").write_text(json.dumps(commands))
        make_portable(folder)
        with tarfile.open(target, "w:xz", preset=9) as packed:
            packed.add(folder, ".", filter=without_owner)


if __name__ == "__main__":
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    main(Path(sys.argv[1]).absolute())
