"""One tracked sweep of the NAX, and all that a user does with it."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import requests

from nax_sweep.files import archive
from tests.product import BRIEF, UNTRACKED, Product, free_port, serving

SWEEP = ["-m", "grid=smoke", "model.max_epochs=60"]
WHOLE = [*SWEEP, *BRIEF, "backtest.benchmarks=[glm]", "out=out"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    product = Product(tmp_path_factory.mktemp("swept"))
    product.output = product.run(*WHOLE)
    return product


@pytest.fixture
def copied(swept, product):
    shutil.copytree(swept.folder / "out", product.folder / "moved é")
    return product


def test_the_results_have_their_columns_and_say_simulated(swept):
    trials = swept.table("out/trials.csv")
    assert list(trials)[:4] == ["trial", "status", "model.neurons", "model.activation"]
    assert {"val_nll", "sigma_floor_share", "z_std", "sigma_healthy", "epochs"} < set(trials)
    assert (
        list(swept.table("out/backtest.csv"))[:10]
        == "model year weather rmse mape apl winkler95 coverage95 uc cc".split()
    )
    forecasts = swept.table("out/forecasts.csv")
    assert list(forecasts)[:7] == "model date weather actual point lower95 upper95".split()
    own = forecasts[forecasts["model"] == "nax"]
    assert np.sqrt(np.mean((own["actual"] - own["point"]) ** 2)) == pytest.approx(
        swept.table("out/backtest.csv")["rmse"][0]
    )
    selection = json.loads((swept.folder / "out/selection.json").read_text())
    assert selection["trial"] == trials[trials["sigma_healthy"]]["trial"].iloc[0]
    for name in ("trials.csv", "backtest.csv", "forecasts.csv", "selection.json", "report.html"):
        assert "simulated" in (swept.folder / "out" / name).read_text()
    assert not any(noise in swept.output.lower() for noise in ("tensorflow", "xla", "cuda", "info"))


def test_mlflow_has_a_parent_and_a_full_child_for_each_trial(swept):
    (parent,), children = swept.runs()
    trials = swept.table("out/trials.csv").set_index("run_id")
    assert {run.info.run_id: run.data.metrics["val_rmse"] for run in children} == pytest.approx(
        trials["val_rmse"].to_dict()
    )
    child = children[0]
    assert child.data.params["model.max_epochs"] == "60"
    assert all(child.data.tags[name] for name in ("data_digest", "code_version"))
    assert {"holdout_loss", "z_std"} < set(child.data.metrics)
    folder = swept.folder / "mlruns" / child.info.run_id / "artifacts"
    assert {path.name for path in folder.iterdir()} == {
        "config.yaml",
        "weights.npz",
        "validation_forecast.csv",
    }
    assert archive.load(folder / "weights.npz").curve.shape == (60, 2)
    assert "backtest/glm/observed/rmse" in parent.data.metrics
    assert (swept.folder / "mlruns" / parent.info.run_id / "artifacts/report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [["mlflow", "ui", "--workers=1", "--port={}"], ["nax-sweep", "ui", "port={}"]]
)
def test_the_ui_sorts_the_trials(swept, command):
    port, quiet = free_port(), {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    query = {"experiment_ids": ["1"], "order_by": ["metrics.val_rmse ASC"], "max_results": 1}
    with serving([word.format(port) for word in command], port, quiet, swept.folder):
        found = requests.post(f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/search", json=query)
    assert found.json()["runs"][0]["info"]["run_id"] == swept.table("out/trials.csv")["run_id"][0]


def test_the_same_command_again_trains_and_logs_nothing(swept):
    before = swept.results("out")
    assert "4 done before" in swept.run(*WHOLE)
    assert swept.results("out") == before
    assert [len(runs) for runs in swept.runs()] == [1, 4]
    assert "done     4" in swept.run("status", "out=out")


@pytest.mark.slow
@pytest.mark.parametrize("way", [["hydra/sweeper=basic"], ["hydra.launcher.n_jobs=1"]])
def test_scores_do_not_depend_on_packs_or_workers(swept, product, way):
    product.run(*SWEEP, *UNTRACKED, "out=out", *way)
    pd.testing.assert_frame_equal(product.scores("out"), swept.scores("out"), check_exact=True)


@pytest.mark.slow
def test_a_moved_sweep_selects_again_and_fills_a_new_store(copied):
    before = copied.results("moved é")
    (own := copied.folder / "moved é/figures/mine.png").touch()
    arguments = ["out=moved é", "tracking.uri=sqlite:///mlflow.db"]
    copied.run(
        "select",
        *arguments,
        "select.members=1",
        "select.metric=val_apl",
        "select.where={model.neurons:3}",
    )
    assert before.items() <= copied.results("moved é").items()
    assert len(copied.runs()[1]) == 4
    output = copied.run(
        "backtest", "out=moved é", "backtest.weather=scenarios", "scenarios.paths=100"
    )
    assert "lowest val_apl" in output
    assert own.exists()
    assert (
        json.loads((copied.folder / "moved é/selection.json").read_text())["params"][
            "model.neurons"
        ]
        == 3
    )
    assert set(copied.table("moved é/backtest.csv")["weather"]) == {"observed", "scenarios"}
    assert "cannot be changed" in copied.run("select", "out=moved é", "model.neurons=9", status=2)


@pytest.mark.slow
def test_a_forecast_is_registered_loaded_and_served(copied, series):
    dates = pd.date_range("2020-02-20", "2020-03-05")
    table = pd.DataFrame(
        {"date": dates.astype(str), "temperature": np.linspace(20, 50, 15), "dew_point": 15.0}
    )
    table.to_csv(copied.folder / "weather.csv", index=False)
    uri = f"sqlite:///{copied.folder}/mlflow.db"
    output = copied.run(
        "forecast", "out=moved é", "forecast.weather_path=weather.csv", f"tracking.uri={uri}"
    )
    model = "models:/demo-simulated-nax/1"
    assert model in output
    written = copied.table("moved é/forecast.csv")
    assert "2020-02-29" in set(written["date"])
    environment = {"MLFLOW_TRACKING_URI": uri}
    code = (
        "import mlflow, pandas, sys; model = mlflow.pyfunc.load_model(sys.argv[1]); "
        "assert model.metadata.signature and model.metadata.saved_input_example_info; "
        "model.predict(pandas.read_csv('weather.csv')).to_csv('loaded.csv')"
    )
    subprocess.run(
        [sys.executable, "-c", code, model],
        cwd=copied.folder,
        env=copied.environment | environment,
        check=True,
    )
    assert copied.table("loaded.csv")["q05"].tolist() == pytest.approx(written["q05"].tolist())
    assert not list((copied.folder / "mlruns").rglob("*.pkl"))
    port = free_port()
    command = [
        "mlflow",
        "models",
        "serve",
        "-m",
        model,
        "--env-manager",
        "local",
        "-h",
        "127.0.0.1",
        "-p",
        str(port),
    ]
    with serving(command, port, environment, copied.folder):
        answer = requests.post(
            f"http://127.0.0.1:{port}/invocations",
            json={"dataframe_records": table.to_dict("records")},
        )
    assert [row["q95"] for row in answer.json()["predictions"]] == pytest.approx(
        written["q95"].tolist()
    )


def test_the_coming_year_has_days_months_and_a_peak(copied):
    copied.run("forecast", "out=moved é", "tracking.enabled=false")
    days, months = copied.table("moved é/forecast.csv"), copied.table("moved é/forecast_months.csv")
    assert (days["date"].iloc[[0, -1]].tolist(), len(months)) == (["2017-01-01", "2017-12-31"], 12)
    assert (np.diff(days.loc[:, "q01":"q99"]) > 0).all()
    assert months["mean"].sum() == pytest.approx(days["mean"].sum(), rel=0.002)
    assert copied.table("moved é/forecast_peak.csv")["point"][0] > days["point"].max()
    assert "later dates" in copied.run(
        "forecast", "out=moved é", "forecast.start=2015-01-01", status=2
    )


@pytest.mark.slow
def test_two_years_and_a_temperature_give_a_forecast_but_no_backtest(product, series):
    frame = series.between("2010-01-01", "2011-12-31").frame().drop(columns="dew_point")
    frame.to_csv(product.folder / "load.csv", index=False)
    data = ["data=file", "data.path=load.csv", "tracking.enabled=false", "out=out"]
    sweep = ["-m", "model=nax_plus", "model.members=2", "forecast.after_sweep=true"]
    assert "There is no test year" in product.run(*sweep, *data)
    assert not (product.folder / "out/backtest.csv").exists()
    days = product.table("out/forecast.csv").query("date != '2012-02-29'")
    actual = series.between("2012-01-01", "2012-12-31").load
    assert ((days["q05"] < actual) & (actual < days["q95"])).mean() > 0.75


@pytest.mark.slow
def test_optuna_searches_with_tracking_and_selection(product):
    search = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "hydra.sweeper.sampler.seed=0"]
    product.run(
        "-m", "model=spline", "model.alpha=tag(log,interval(0.001,1))", *search, *BRIEF, "out=out"
    )
    assert product.table("out/trials.csv")["model.alpha"].between(0.001, 1).sum() == 4
    assert len(product.runs()[1]) == 4
    assert set(product.table("out/backtest.csv")["model"]) == {"spline", "ensemble"}


@pytest.mark.slow
def test_when_all_diverge_it_says_what_to_try_and_a_leak_is_labelled(product):
    settings = [
        "model.learning_rate=1000",
        "model.max_epochs=3",
        "model.early_stopping=scored_year",
    ]
    output = product.run("-m", *settings, *UNTRACKED, "out=out")
    assert "Try a lower model.learning_rate" in output
    row = product.table("out/trials.csv").iloc[0]
    assert row["status"] == "diverged"
    assert "leak" in row["note"]
    assert "scored_year" in (product.folder / "out/report.html").read_text()


@pytest.mark.slow
def test_an_hourly_sweep_gives_risk_and_the_next_week(product, hourly):
    frame = hourly.between("2011-01-01", "2011-12-31").frame().drop(columns="holiday")
    frame[:-168].to_csv(product.folder / "load.csv", index=False)
    frame[-168:].drop(columns="load").to_csv(product.folder / "weather.csv", index=False)
    product.run(
        "-m",
        "model=naive,direct",
        "data=file",
        "data.path=load.csv",
        "tracking.enabled=false",
        "out=out",
    )
    assert product.table("out/backtest.csv")["lead_day"].tolist() == [*range(1, 8)] * 2
    product.run("risk", "out=out", "risk.day=2011-12-20", "risk.price=50")
    risk = product.table("out/risk.csv")
    assert list(risk)[:4] == ["criterion", "contract_value", "var95", "cvar95"]
    taken = 50 * frame.set_index("date").loc["2011-12-20", "load"].sum()
    assert risk["contract_value"].tolist() == pytest.approx([taken] * 5, rel=0.05)
    assert "Kupiec&#39;s LR" in (product.folder / "out/report.html").read_text()
    assert "a price above 0" in product.run(
        "risk", "out=out", "risk.day=2011-12-20", "risk.price=[1,2]", status=2
    )
    product.run("forecast", "out=out", "forecast.weather_path=weather.csv")
    assert product.table("out/forecast.csv")["point"].to_numpy() == pytest.approx(
        frame["load"][-168:].to_numpy(), rel=0.2
    )
