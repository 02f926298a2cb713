"""What release 0.2.0 stored opens whole, and a program written for it runs. All is simulated."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import nax_sweep as nax
from tests.released.record import SWEEPS_2

ARCHIVE = "format2.tar.xz"
# What docs/upgrading.md says has changed: the bias, the first weeks, and the paths of a total.
BIASES = ["bias", "weather_bias", "model_bias"]
DRAWN_ANEW = {False: "backtest_totals", True: "backtest|forecasts|series"}
AS_THEN = (
    r"[A-Z]|sweep.trials|again.backtest.rows|longer.forecasts.actual|week|risk|many.trials|.*rows$"
)
TOUCHY = r"\.(uc|cc)|bias"  # one day more or less inside an interval moves these tests far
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
    released.run("score", f"out={out}", f"data.path={later}")
    drawn_anew = [name for name in tables if re.search(DRAWN_ANEW[out == "many"], name)]
    released.assert_as_then(*set(tables) - set(drawn_anew), but=BIASES)
    origin = released.table(f"{out}/scores.csv")["origin"].max()[:10]
    released.run("forecast", f"out={out}", dates, f"forecast.origin={origin}")
    for name in (*drawn_anew, f"{out}/forecast.csv"):
        now, then = released.table(name), released.then[name]
        assert len(now) == len(then) and set(then) <= set(now)
        for column in {"point", "mean", "actual", "mape"} & set(then):
            assert now[column].mean() == pytest.approx(then[column].mean(), rel=0.03)
    if out != "hourly":
        assert "its causes" in released.run("explain", f"out={out}")
    assert kept.items() <= kept_files(released.folder / out).items()
    assert released.results(out) == results
    assert [len(runs) for runs in released.runs()] == runs


@pytest.mark.slow
def test_the_program_gives_the_numbers_that_it_gave(released):
    found = json.loads(released.python(Path(__file__).with_name("program.py").read_text()))
    then = json.loads((released.folder / "program.json").read_text())
    same = {name: value for name, value in then.items() if re.match(AS_THEN, name)}
    assert {name: found[name] for name in same} == pytest.approx(same, rel=1e-5, nan_ok=True)
    near = {name: value for name, value in then.items() if not re.search(TOUCHY, name)}
    assert {name: found[name] for name in near} == pytest.approx(near, rel=0.03, nan_ok=True)
    assert set(then) <= set(found)
