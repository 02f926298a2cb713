"""What release 0.2.0 stored opens whole, and a program written for it runs. All is simulated."""

import json
from pathlib import Path

import pandas as pd
import pytest

import nax_sweep as nax
from tests.released.record import SWEEPS_2

ARCHIVE = "format2.tar.xz"
SERVE = """
import json, level, mlflow, pandas
mlflow.set_tracking_uri("sqlite:///mlflow.db")
commands = json.load(open("commands.json"))
for out, uri in commands["models"].items():
    question = pandas.read_csv(commands["months"][out][2])
    mlflow.pyfunc.load_model(uri).predict(question).to_csv(f"now-{out}.csv", index=False)
"""


def kept_files(folder):
    return {path: path.read_bytes() for path in folder.glob("**/issued/*/*")}


@pytest.mark.parametrize("out", SWEEPS_2)
def test_a_sweep_opens(released, out):
    sweep = nax.open_sweep(released.folder / out)
    assert sweep.trials["trial"].tolist() == released.then[f"{out}/trials.csv"]["trial"].tolist()
    assert "S2" in sweep.series if out == "many" else sweep.series.name.startswith("simulated")


def test_the_registered_models_give_the_quantiles_that_they_gave(released):
    released.python(SERVE)
    for out in SWEEPS_2:
        now, then = (released.table(f"{when}-{out}.csv") for when in ("now", "predicted"))
        pd.testing.assert_frame_equal(now, then, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("out", SWEEPS_2)
def test_a_sweep_resumes_scores_and_forecasts_as_it_did(released, out):
    dates, later, _ = released.commands["months"][out]
    kept, results = kept_files(released.folder / out), released.results(out)
    runs = [len(runs) for runs in released.runs()]
    tables = [name for name in released.then if name.startswith(f"{out}/")]
    assert f"{out}/scores_days.csv" in tables

    released.run(*released.commands["sweeps"][out], f"out={out}")
    assert released.commands["models"][out] in released.run("forecast", f"out={out}", dates)
    released.run("score", f"out={out}", f"data.path={later}")
    released.run("report", f"out={out}")

    released.assert_as_then(*tables)
    assert kept_files(released.folder / out) == kept
    assert released.results(out) == results
    assert [len(runs) for runs in released.runs()] == runs


@pytest.mark.slow
def test_the_program_gives_the_numbers_that_it_gave(released):
    found = json.loads(released.python(Path(__file__).with_name("program.py").read_text()))
    then = json.loads((released.folder / "program.json").read_text())
    assert {name: found[name] for name in then} == pytest.approx(then, rel=1e-5, nan_ok=True)
