"""Stop a cheap sweep and forecast at chosen writes, and check what the next command makes of it.

Run as: python stops.py COUNT. Each command is a fork of this process, which has made its imports.
"""

import gc
import os
import shutil
import sqlite3
import sys
from contextlib import closing, redirect_stderr, redirect_stdout
from io import StringIO
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from nax_sweep.cli import main
from nax_sweep.report import canvas, layout
from nax_sweep.tracking.client import create_sqlite

SWEEP = ["-m", "model=glm", "split.window_years=1,2,3", "hydra.launcher.n_jobs=1", "out=out"]
SWEEP += ["split.test_years=[2012]", "backtest.benchmarks=[]", "scenarios.paths=50"]
SWEEP += ["forecast.after_sweep=true", "forecast.end=2017-01-31"]
CHANGES = ("os.rename", "os.remove", "os.mkdir", "os.rmdir")
STOPPED = 9


def watch_writes(on_write):
    """Call `on_write` before each change to a file below this folder, and to the database."""
    here = os.getcwd()

    def audit(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in CHANGES) and not isinstance(arguments[0], int):
            path = os.path.abspath(os.fsdecode(arguments[0]))
            if path.startswith(here) and not (event == "os.mkdir" and os.path.exists(path)):
                on_write()

    def connect(*arguments, stock=sqlite3.connect, **options):
        def trace(statement):
            nonlocal last
            # The rows of one statement count once.
            head = statement.upper().split()[:3]
            if head != last and head[0] in ("INSERT", "UPDATE", "DELETE", "COMMIT"):
                if head[0] != "COMMIT" or last[0] in ("INSERT", "UPDATE", "DELETE"):
                    on_write()
            if head[0] != "SELECT":
                last = head

        last, database = [""], stock(*arguments, **options)
        database.set_trace_callback(trace)
        return database

    sys.addaudithook(audit)
    sqlite3.connect = sqlite3.dbapi2.connect = connect


def command(stop=None):
    """Run the sweep in a child, which dies before write number `stop`. Return its status."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    writes = count()
    watch_writes(lambda: next(writes) == stop and os._exit(STOPPED))
    with redirect_stdout(said := StringIO()), redirect_stderr(said):
        status = main(SWEEP)
    total = next(writes)
    Path("../said.txt").write_text(said.getvalue())
    Path("../writes.txt").write_text(str(total))
    os._exit(status)


def afresh(home, name="work"):
    os.chdir(home)
    shutil.rmtree(name, ignore_errors=True)
    os.mkdir(name)
    shutil.copy("empty.db", f"{name}/mlflow.db")
    os.chdir(name)


def outcome():
    """The files, the tables' content, and what MLflow holds."""
    files = [path for path in Path("out").rglob("*") if path.is_file() and "jobs" not in path.parts]
    found = {str(path): None for path in files}
    for path in (path for path in files if path.suffix == ".csv"):
        found[str(path)] = pd.read_csv(path).drop(columns="run_id", errors="ignore").to_csv()
    active = "join runs using (run_uuid) where lifecycle_stage = 'active'"
    queries = [
        "select name, status from runs where lifecycle_stage = 'active'",
        f"select name, value from tags {active} and key in ('nax.trial', 'selected')",
        f"select name, key, step, value from metrics {active}",
        "select count(*) from inputs where source_type = 'DATASET'",
        "select name, version from model_versions",
        "select name, alias, version from registered_model_aliases",
    ]
    with closing(sqlite3.connect("mlflow.db")) as database:
        found |= {query: sorted(database.execute(query)) for query in queries}
    logged = Path("mlruns").glob("*/artifacts/**/*.*")
    return found | {"artifacts": sorted(str(path).split("artifacts")[1] for path in logged)}


def run(stops):
    home = Path.cwd()
    # Drawing is most of the command's time, and writes nothing.
    canvas.draw = layout.draw = lambda *_: SimpleNamespace(png=lambda: b"png")
    create_sqlite(home / "empty.db")
    afresh(home, "warm")
    assert main(SWEEP) == 0
    gc.freeze()  # or each child would copy all of this memory
    afresh(home)
    assert command() == 0
    whole, writes = outcome(), int((home / "writes.txt").read_text())
    places = np.linspace(0, writes - 1, min(stops, writes)).astype(int)
    stopped = 0
    for place in np.tile(places, stops):
        afresh(home)
        stopped += command(place) == STOPPED
        assert command() == 0, (place, (home / "said.txt").read_text())
        found = outcome()
        differs = [key for key in found | whole if found.get(key, 0) != whole.get(key, 0)]
        assert not differs, (place, differs, [(found.get(k), whole.get(k)) for k in differs])
        (home / "stops.txt").write_text(f"{stopped} stops, among {writes} writes")
        if stopped == stops:
            break


if __name__ == "__main__":
    run(int(sys.argv[1]))
