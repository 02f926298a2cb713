"""An analyst's months, on simulated data: forecast, add load, score, and forecast again."""

import json

import mlflow
import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from tests.product import Product

pytestmark = pytest.mark.filterwarnings("ignore::nax_sweep.SweepWarning")
UNTRACKED = {"tracking.enabled": False}
SPLINE = {"model": "spline", "backtest.benchmarks": [], "hydra.launcher.n_jobs": 1, **UNTRACKED}


@pytest.fixture(scope="module")
def frame(series):
    return series.frame().set_index("date").loc["2008":"2014"]


@pytest.fixture(scope="module")
def months(tmp_path_factory, frame):
    """A forecast from 1 January, the same again, and one from 1 February out of another file."""
    product = Product(tmp_path_factory.mktemp("months"))
    frame.loc[:"2012"].to_csv(product.folder / "simulated.csv")
    frame.loc[:"2013-01"].to_csv(product.folder / "january.csv")
    data = ["data=file", "data.path=simulated.csv", "backtest.benchmarks=[]", "out=out"]
    product.run("-m", "model=spline", *data, "forecast.after_sweep=true")
    product.first = (product.folder / "out/forecast.csv").read_bytes()
    product.again = product.run("forecast", "out=out")
    product.second = product.run("forecast", "out=out", "data.path=january.csv")
    product.scored = product.run("score", "out=out")
    return product


@pytest.fixture
def sweep(frame, tmp_path):
    return nax.run_sweep(nax.read(frame.loc[:"2012"]), out=tmp_path, overrides=SPLINE)


def test_every_forecast_is_kept_once_in_out_and_in_mlflow(months):
    first, second = sorted((months.folder / "out/issued").iterdir())
    assert (first / "forecast.csv").read_bytes() == months.first
    assert months.table(second / "forecast.csv").equals(months.table("out/forecast.csv"))
    assert "made before" in months.again
    assert "models:/simulated-spline/1" in months.again
    assert "models:/simulated-spline/2" in months.second

    (parent,), _ = months.runs()
    logged = months.folder / "mlruns" / parent.info.run_id / "artifacts/issued"
    client = mlflow.MlflowClient(uri := f"sqlite:///{months.folder}/mlflow.db", uri)
    for version, (folder, origin) in enumerate({first: "2013-01-01", second: "2013-02-01"}.items()):
        record = json.loads((logged / folder.name / "forecast.json").read_text())
        tags = client.get_model_version("simulated-spline", version + 1).tags
        assert (record["origin"], record["data_digest"]) == (origin, tags["data_digest"])
        assert (tags["origin"], record["settings"]["model.alpha"]) == (origin, 0.01)
    assert f"score/{first.name}/mape" in parent.data.metrics


def test_score_finds_the_newest_load_and_agrees_with_the_files(months, frame):
    scores = months.table("out/scores.csv")
    assert list(scores)[:7] == "origin days rmse mape apl coverage95 bias".split()
    assert scores[["origin", "days"]].values.tolist() == [["2013-01-01", 31], ["2013-02-01", 0]]
    first, actual = scores.iloc[0], frame.loc["2013-01", "load"].to_numpy()
    days = months.table(f"out/issued/{first['forecast']}/forecast.csv")[:31]
    point = days["point"]
    assert first["rmse"] == pytest.approx(np.sqrt(((point - actual) ** 2).mean()))
    assert first["bias"] == pytest.approx(100 * (days["mean"].sum() / actual.sum() - 1))
    month = months.table("out/scores_months.csv").iloc[0]
    assert month["error"] == pytest.approx(100 * (month["point"] / actual.sum() - 1))
    assert first["bias"] == pytest.approx(100 * (month["mean"] / actual.sum() - 1), abs=1e-3)
    assert first["bias"] == pytest.approx(first["weather_bias"] + first["model_bias"])
    assert first["model_rmse"] < first["rmse"] / 2
    assert months.table("out/scores_months.csv")["actual"].item() == pytest.approx(actual.sum())
    assert "Warning" not in months.scored


@pytest.mark.slow
def test_the_report_and_the_terminal_show_the_same_forecast(months):
    page = (months.folder / "out/report.html").read_text()
    for label in ("the year (sum of 365 days)", "highest day"):
        (line,) = (line for line in months.second.splitlines() if label in line)
        assert "</td><td>".join([label, *line.split()[-3:]]) in page
    assert "How the issued forecasts did" in page
    months.run("report", "out=out")
    assert (months.folder / "out/report.html").read_text() == page


def test_a_past_origin_equals_a_file_cut_there(sweep, frame):
    later = frame.copy()
    later.loc["2013-04":, ["load", "temperature"]] *= 2
    as_of = sweep.forecast(later, origin="2013-04-01")
    assert as_of.folder == sweep.forecast(frame.loc[:"2013-03"]).folder
    assert as_of.origin == "2013-04-01"
    with pytest.raises(nax.InputError, match='origin="1999-01-01" is before the data'):
        sweep.forecast(origin="1999-01-01")
    labels = [text.get_text() for text in as_of.plot().axes[0].get_legend().get_texts()]
    assert labels[0] == "90% band"


def test_errors_beyond_the_backtests_call_for_a_new_sweep(sweep, frame):
    with pytest.raises(nax.InputError, match="no forecast to score"):
        sweep.score()
    sweep.forecast()
    grown = frame.loc[:"2013-02"].copy()
    grown.loc["2013":, "load"] *= 1.07
    with pytest.warns(nax.SweepWarning, match=r"worse than the backtest.*sweep again"):
        assert sweep.score(grown).forecasts["model_bias"].item() == pytest.approx(-6.5, abs=1.5)
    scores = sweep.score(grown, {"data.exclude": ["2013-01-01/2013-01-10"]})
    assert scores.forecasts[["days", "excluded"]].values.tolist() == [[59, 10]]


@pytest.mark.slow
def test_backtest_takes_newer_data_and_trains_no_trial(sweep, frame):
    trials = sweep.trials
    assert sweep.run_backtest(frame).backtest["year"].tolist() == [2012, 2013, 2014]
    assert sweep.select().backtest["year"].tolist() == [2012, 2013, 2014]
    pd.testing.assert_frame_equal(sweep.trials, trials)


@pytest.mark.slow
def test_a_span_or_a_break_is_scored_and_informs_no_earlier_origin(sweep, frame):
    before = sweep.run_backtest(frame).forecasts
    changes = {"data.exclude": ["2013-03-01/2013-03-31"], "data.breaks": ["2013-01-01"]}
    after = sweep.run_backtest(frame, changes).forecasts
    assert (after["point"] == before["point"]).equals(after["date"] < "2014")
    assert after.loc[after["excluded"], "actual"].notna().sum() == 31


def test_weather_for_the_first_days_is_continued_with_scenarios(sweep, frame):
    outlook = sweep.forecast(
        weather=frame.loc["2013-01-01":"2013-01-10", ["temperature", "dew_point"]]
    )
    width = outlook.days["q95"] / outlook.days["q05"] - 1
    assert len(width) == 365
    assert width[:10].max() < 0.7 * width[12:22].min()
    assert "continued with scenarios from 2013-01-11" in sweep.report.read_text()


@pytest.mark.slow
def test_known_inputs_go_through_the_backtest_and_the_registered_model(frame, tmp_path):
    school = (frame.index.day_of_year // 20 % 3 > 0).astype(int)
    table = frame.assign(school=school, load=frame["load"] * (1 + 0.1 * school))
    tracked = {"tracking.uri": f"sqlite:///{tmp_path}/mlflow.db", "tracking.enabled": True}
    series = nax.read(table.loc[:"2012"], inputs="school")
    sweep = nax.run_sweep(series, out=tmp_path, overrides=SPLINE | tracked)
    assert sweep.backtest["mape"].item() < 2
    assert sweep.forecast(inputs=table.loc["2013", ["school"]]).registered
    assert sweep.score(table).forecasts["model_rmse"].item() < 9


@pytest.fixture(scope="module")
def hours(hourly, tmp_path_factory):
    frame = hourly.frame().set_index("date").drop(columns="holiday")
    series, out = nax.read(frame.loc[:"2011-06"], "hour"), tmp_path_factory.mktemp("hours")
    return frame, nax.run_sweep(series, "hourly", out, SPLINE | {"model": "direct"})


def test_an_hourly_forecast_starts_after_the_last_hour_and_uses_it(hours):
    frame, sweep = hours
    known, ahead = frame.loc[:"2011-07-12 13:00"], frame.loc["2011-07-12 14:00":].head(168)
    days = sweep.forecast(known, weather=ahead.drop(columns="load")).days
    assert days["date"].tolist() == ahead.index.tolist()
    assert days["point"].tolist() == pytest.approx(ahead["load"].tolist(), rel=0.1)
    higher = known.copy()
    higher.loc["2011-07-12", "load"] *= 1.1
    raised = sweep.forecast(higher, weather=ahead.drop(columns="load").head(120)).days
    assert len(raised) == 120
    assert raised["point"][0] / days["point"][0] == pytest.approx(1.1, abs=0.02)
    assert raised["point"][24] > days["point"][24]
    assert sweep.score(frame).forecasts["model_rmse"].notna().all()


@pytest.mark.parametrize("last", ["2011-07-11", "2011-04-11", "2011-01-20"])
def test_celsius_for_an_hourly_model_of_fahrenheit_is_refused(hours, last):
    frame, sweep = hours
    weather = frame.loc[last:].drop(columns="load")[24:192]
    weather[["temperature", "dew_point"]] = (weather[["temperature", "dew_point"]] - 32) / 1.8
    with pytest.raises(nax.InputError, match=r"looks like °C.*Convert it to °F"):
        sweep.forecast(frame.loc[:last], weather=weather)
