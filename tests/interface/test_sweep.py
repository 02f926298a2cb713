"""The whole job from a script and from a notebook."""

import shutil
import subprocess
import sys

import nbclient
import nbformat
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep import api
from tests.product import ROOT, Product

OVERRIDES = {"model": "spline", "model.alpha": [0.01, 1], "backtest.benchmarks": ["glm"]}
# No `__main__` guard. The caller has a Hydra, an MLflow run and a backend of their own.
SCRIPT = f"""
import logging, os, signal, warnings
import hydra, matplotlib, mlflow, pandas
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
import nax_sweep as nax

matplotlib.use("svg")
logging.basicConfig(level=logging.INFO, filename="mine.log")
mlflow.set_tracking_uri("sqlite:///mine.db")
mlflow.set_experiment("mine")
mlflow.start_run()
hydra.initialize(version_base="1.2", job_name="mine")

def state():
    loggers = [logging.getLogger(name) for name in ("", "mlflow", "alembic")]
    return [
        os.getcwd(), dict(os.environ), [*map(signal.getsignal, (signal.SIGINT, signal.SIGTERM))],
        [(each.level, list(each.handlers)) for each in loggers], logging.root.manager.disable,
        GlobalHydra.instance().is_initialized(), HydraConfig.initialized(), hydra.version.getbase(),
        hydra.compose(return_hydra_config=True).hydra.job.name, mlflow.get_tracking_uri(),
        mlflow.get_registry_uri(), mlflow.active_run().info.run_id, matplotlib.get_backend(),
        dict(matplotlib.rcParams),
    ]

before = state()
series = nax.read(pandas.read_csv("load.csv"), holidays="US")
for workers in (2, 1):
    overrides = {OVERRIDES} | {{"hydra.launcher.n_jobs": workers}}
    overrides["tracking.uri"] = "sqlite:///mlflow.db"
    sweep = nax.run_sweep(series, out=f"out{{workers}}", overrides=overrides)
    outlook = sweep.forecast()
    outlook.plot()
    changed = [pair for pair in zip(before, state()) if pair[0] != pair[1]]
    assert not changed, changed

mlflow.set_tracking_uri("sqlite:///mlflow.db")
model = mlflow.pyfunc.load_model(outlook.registered)
days = pandas.date_range("2013-01-01", periods=9)
tables = [
    pandas.DataFrame({{"date": dates, "temperature": degrees, "dew_point": degrees - 9}})
    for dates in (days, days.astype(str), days.date, days.tz_localize("America/New_York"))
    for degrees in (30, 30.0)
]
assert all(model.predict(table).equals(model.predict(tables[0])) for table in tables)
"""


@pytest.fixture(scope="module")
def frame(series):
    return series.frame().drop(columns="holiday").query("'2008' <= date < '2014'")


@pytest.fixture(scope="module")
def scripted(tmp_path_factory, frame):
    product = Product(tmp_path_factory.mktemp("scripted"))
    frame.query("date < '2013'").to_csv(product.folder / "load.csv", index=False)
    # Libraries set these on import, and inherited from pytest they would hide that.
    product.environment = {k: v for k, v in product.environment.items() if not k.startswith("KMP_")}
    product.output = product.python(SCRIPT)
    return product


@pytest.fixture
def sweep(scripted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(scripted.folder / "out2", tmp_path / "out")
    return nax.open_sweep("out")


def test_a_script_prints_nothing_and_keeps_its_own_state(scripted):
    assert scripted.output == ""
    pd.testing.assert_frame_equal(scripted.scores("out1"), scripted.scores("out2"))
    assert [len(runs) for runs in scripted.runs()] == [2, 4]


def test_results_are_the_files_tables_and_have_a_short_repr(sweep, product):
    pd.testing.assert_frame_equal(sweep.backtest, product.table("out/backtest.csv"))
    outlook = sweep.forecast(overrides={"tracking.enabled": False})
    for table, name in ((outlook.days, ""), (outlook.months, "_months"), (outlook.peak, "_peak")):
        written = product.table(f"out/forecast{name}.csv")
        assert list(table) == list(written)
        assert table["q95"].tolist() == pytest.approx(written["q95"].tolist())
    assert outlook.plot().axes[0].get_ylabel() == "load (units)"
    outcome = nax.backtest(nax.Spline(), sweep.series, 2012)
    fitted = nax.Spline().fit(sweep.series)
    for result in (sweep, outlook, outcome, outcome.forecast, fitted, sweep.series.drivers):
        assert len(repr(result)) < 120


@pytest.mark.slow
def test_the_shell_and_python_continue_each_other(sweep, scripted, product):
    before = product.results("out")
    words = ["-m", "model=spline", "backtest.benchmarks=[glm]", "tracking.enabled=false", "out=out"]
    assert "2 done before" in product.run(*words, "model.alpha=0.01,1,9", "data=file")
    files = ["data=file", f"data.path={scripted.folder}/load.csv", "data.holidays=US"]
    assert "3 done before" in product.run(*words, "model.alpha=0.01,1,9,99", *files)
    product.run("forecast", "out=out")
    from_shell = product.table("out/forecast.csv")["q05"].tolist()
    assert sweep.forecast().days["q05"].tolist() == pytest.approx(from_shell, rel=1e-12)

    wider = OVERRIDES | {"model.alpha": [0.01, 1, 9, 99, 999], "tracking.enabled": False}
    after = product.results("out")
    assert len(nax.run_sweep(sweep.series, out="out", overrides=wider).trials) == 5
    assert before.items() <= after.items() <= product.results("out").items()
    sweep.select({"select.where": {"model.alpha": 9}})
    assert sweep.selection["params"]["model.alpha"] == 9


def test_a_forecast_takes_newer_data_weather_and_dates(sweep, frame):
    untracked = {"tracking.enabled": False}
    newer, ahead = frame.query("date < '2013-07'"), frame.query("date >= '2013-07'")
    newer.to_csv("newer.csv", index=False)
    weather = ahead.drop(columns="load").set_index("date")
    found = [
        sweep.forecast(data, weather=weather, end=pd.Timestamp("2013-07-31"), overrides=untracked)
        for data in (newer, "newer.csv", nax.read(newer, holidays="US"))
    ]
    assert found[0].days["point"].tolist() == pytest.approx(ahead["load"][:31].tolist(), rel=0.1)
    assert all(outlook.days.equals(found[0].days) for outlook in found)
    with pytest.raises(nax.InputError, match='start="2013-02-30" is not a date'):
        sweep.forecast(start="2013-02-30")


def test_a_listener_hears_what_python_would_warn_of(series, tmp_path, capsys):
    class Mine(nax.Listener):
        def warn(self, text):
            heard.append(text)

    heard, untracked = [], {"model": "glm", "backtest.benchmarks": [], "tracking.enabled": False}
    with pytest.warns(nax.SweepWarning, match="simulated") as caught:
        nax.run_sweep(series, out=tmp_path, overrides=untracked)
    nax.run_sweep(series, out=tmp_path, overrides=untracked, listener=Mine())
    assert heard == [str(warning.message) for warning in caught]
    assert caught[0].filename == __file__
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"grid": "bse"}, 'grid="bse" does not exist. Did you mean base'),
        ({"overrides": {"model.neurons": 0}}, r'overrides=\{"model.neurons": 0\} is not valid'),
        ({"overrides": {"split": {"test_years": [2030]}}}, r'Change overrides\["split.test_y'),
        ({"overrides": {"data.holidays": "FR"}}, "Give its settings to nax.read"),
        ({"overrides": {"model": "direct"}}, 'step="hour"'),
        ({"overrides": "seed=1"}, "takes a dictionary"),
        ({"series": pd.DataFrame()}, r"nax.read\("),
    ],
)
def test_bad_input_names_a_keyword_and_writes_nothing(series, tmp_path, keywords, message):
    with pytest.raises(nax.InputError, match=message):
        nax.run_sweep(**{"series": series, "out": tmp_path / "out", **keywords})
    with pytest.raises(nax.InputError, match="no readable sweep"):
        nax.open_sweep(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_notebook_sweeps_twice_with_a_bar_and_shows_the_chart(tmp_path):
    run = f"sweep = nax.run_sweep(nax.read('demo'), overrides={OVERRIDES} | {{'seed': %d}})"
    cells = ["import nax_sweep as nax", run % 0, run % 1, "sweep.forecast().plot()"]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    _, *sweeps, chart = (
        [out["data"] for out in c.outputs if "data" in out] for c in notebook.cells
    )
    for trials, backtest in sweeps:
        assert trials["text/html"].startswith('<progress value="2" max="2">')
        assert backtest["text/plain"] == "Backtest 15/15"
    assert "image/png" in chart[-1]


def test_dir_and_a_type_checker_see_the_public_names(tmp_path):
    assert set(api.__all__) < set(dir(nax))
    assert all(getattr(nax, name).__doc__ for name in api.__all__)
    (tmp_path / "mine.py").write_text(
        "import nax_sweep as nax\nreveal_type(nax.run_sweep(nax.read('demo')).forecast())\nnax.run"
    )
    command = [sys.executable, "-m", "mypy", tmp_path / "mine.py"]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert "outlook.Outlook | " in found
    assert 'has no attribute "run"' in found


@pytest.mark.slow
def test_a_call_leaves_the_callers_joblib_pool_running(product):
    code = """
import os, time, joblib, nax_sweep as nax
def pids(parallel):
    return set(parallel(joblib.delayed(lambda: time.sleep(0.3) or os.getpid())() for _ in range(6)))
with joblib.Parallel(2) as parallel:
    before = pids(parallel)
    overrides = {"model": "glm", "seed": [0, 1], "pack_size": 1, "hydra.launcher.n_jobs": 2}
    overrides |= {"tracking.enabled": False, "split.test_years": [], "scenarios.paths": 20}
    nax.run_sweep(nax.read("demo", count=2), out="out", overrides=overrides).forecast()
    print(len(before | pids(parallel)))
"""
    assert product.python(code).split() == ["2"]
