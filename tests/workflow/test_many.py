"""Several series in one sweep, on simulated load."""

import warnings

import mlflow
import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.data import demo
from nax_sweep.data.reading import ids
from tests.product import Product

IDS = ["north/1", "North/1", "=cmd|<img src=x onerror=alert(1)>", "東京", "NA"]
SETTINGS = [
    "model=spline",
    "model.alpha=0.01,1",
    "backtest.benchmarks=[glm]",
    "scenarios.paths=200",
]
SWEEP = ["-m", "data=file", "data.path=long.csv", "data.holidays=US", *SETTINGS]
SWEEP += ["backtest.weather=scenarios", "split.window_years=2"]
TOTALS = "data.totals={both:['north/1','North/1']}"


@pytest.fixture(scope="module")
def long(series):
    frames = [own.frame() for _, own in demo.simulate_many(series, 0, 5)]
    frames = [
        own.drop(columns="holiday").assign(meter=name)
        for own, name in zip(frames, IDS, strict=True)
    ]
    frames = [own[own["date"].between("2009", "2014-01-31")] for own in frames]
    frames[1] = frames[1][frames[1]["date"] >= "2009-07-01"]
    frames[3] = frames[3][frames[3]["date"] <= "2013-12-31"]
    frames[4] = frames[4].tail(200)
    return pd.concat(frames)


@pytest.fixture(scope="module")
def swept(tmp_path_factory, long):
    product = Product(tmp_path_factory.mktemp("many"))
    long[long["date"] < "2014"].to_csv(product.folder / "long.csv", index=False)
    product.output = product.run(*SWEEP, TOTALS, "forecast.after_sweep=true", "out=out", status=1)
    product.sweep = nax.open_sweep(product.folder / "out")
    return product


def own_rows(table, name):
    return table[table["series"] == name].drop(columns="series").reset_index(drop=True)


@pytest.mark.slow
def test_a_short_series_is_named_and_the_others_go_on(swept):
    standings = swept.sweep.standings
    assert standings["series"][0] == "NA"
    assert "whole year" in standings["error"][0]
    assert standings["mape"][1:].is_monotonic_decreasing
    assert set(standings["series"]) == {*IDS, "both"}
    assert "6 series, 1 failed" in swept.output
    assert "'NA' failed: " in swept.output
    assert "'=cmd" in (swept.folder / "out/backtest.csv").read_text()


@pytest.mark.slow
def test_a_series_results_equal_those_of_a_sweep_on_it_alone(swept):
    alone = [
        "data.only=North/1",
        "out=alone",
        "tracking.enabled=false",
        "forecast.after_sweep=true",
    ]
    swept.run(*SWEEP, *alone)
    for name in ("trials", "backtest", "backtest_totals", "forecast"):
        ours = own_rows(swept.table(f"out/{name}.csv"), "North/1").dropna(axis=1, how="all")
        theirs = swept.table(f"alone/{name}.csv").dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(
            ours.drop(columns="run_id", errors="ignore"), theirs, check_exact=True
        )
    # Its months come from paths that go with the other series', so they differ by sampling.
    ours = own_rows(swept.table("out/forecast_months.csv"), "North/1")
    for column in ("mean", "q05", "point", "q95"):
        theirs = swept.table("alone/forecast_months.csv")[column]
        assert ours[column].tolist() == pytest.approx(theirs.tolist(), rel=0.015)


@pytest.mark.slow
def test_means_add_up_and_the_total_is_backtested(swept):
    for name in ("forecast", "forecast_months", "forecast_total"):
        table = swept.table(f"out/{name}.csv")
        parts = sum(own_rows(table, part)["mean"] for part in IDS[:2])
        assert own_rows(table, "both")["mean"].to_numpy() == pytest.approx(parts, rel=1e-4)
    days = swept.table("out/forecast.csv").assign(width=lambda own: own["q95"] - own["q05"])
    apart = [own_rows(days, part)["width"].mean() for part in IDS[:2]]
    # They share their weather, so the sum is far wider than that of independent parts.
    assert 1.1 * np.hypot(*apart) < own_rows(days, "both")["width"].mean() < 1.05 * sum(apart)
    rows = own_rows(swept.sweep.backtest, "both").set_index(["model", "weather"])
    assert 0.88 < rows.loc[("sum", "scenarios"), "coverage95"].mean() < 0.995
    assert len(own_rows(swept.sweep.backtest_totals, "both")) >= 14


@pytest.mark.slow
def test_mlflow_groups_trials_by_series_and_one_model_serves_them_all(swept, monkeypatch):
    (parent,), children = swept.runs()
    by_id = {run.info.run_id: run for run in children}
    trials = [run for run in children if run.data.params]
    assert len(trials) == 8
    for run in trials:
        above = by_id[run.data.tags["mlflow.parentRunId"]]
        assert above.info.run_name == run.data.tags["series"]
        assert above.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert set(swept.sweep.trials["run_id"]) == {run.info.run_id for run in trials}
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{swept.folder}/mlflow.db")
    model = mlflow.pyfunc.load_model("models:/long-series@newest")
    week = pd.DataFrame(
        {"date": pd.date_range("2014-01-01", periods=7), "temperature": 30.0, "dew_point": 20.0}
    )
    found = model.predict(pd.concat(week.assign(series=name) for name in ("東京", "north/1")))
    assert found.groupby("series")["point"].mean().nunique() == 2


@pytest.mark.slow
def test_the_page_lists_the_worst_first_and_leads_to_each_series(swept, browser):
    page = browser.new_page()
    page.on("dialog", lambda dialog: pytest.fail(dialog.message))
    page.goto((swept.folder / "out/report.html").as_uri())
    names = page.locator("#part1 tbody td:first-child")
    assert names.all_inner_texts() == list(swept.sweep.standings["series"])
    page.click("th button >> text=MAPE")
    assert names.first.inner_text() == list(swept.sweep.standings["series"])[-1]
    page.locator("#part1").get_by_role("link", name=IDS[2]).click()
    assert IDS[2] in page.inner_text("h1")
    assert page.locator("svg").count() == 2


@pytest.mark.slow
def test_later_commands_work_on_every_series(swept, long):
    long.to_csv(swept.folder / "newer.csv", index=False)
    assert "8 trials on 4 series" in swept.run("status", "out=out")
    swept.run("score", "out=out", "data.path=newer.csv")
    scores = swept.table("out/scores.csv").set_index("series")["days"]
    assert (scores["north/1"], scores["both"], scores["東京"]) == (31, 31, 0)
    stuck = long.assign(
        load=long["load"].mask((long["meter"] == "north/1") & (long["date"] > "2014-01-10"), 90)
    )
    stuck.to_csv(swept.folder / "newer.csv", index=False)
    output = swept.run("forecast", "out=out", "data.path=newer.csv", status=1)
    assert "'north/1': The load repeats one value" in output
    starts = swept.table("out/forecast.csv").groupby("series")["date"].min()
    assert (starts["both"], starts["東京"]) == ("2014-02-01", "2014-02-01")
    runs = len(swept.runs()[1])
    swept.run("select", "out=out", "select.where={model.alpha:1}", status=1)
    assert {own["params"]["model.alpha"] for own in swept.sweep.selection["series"].values()} == {1}
    assert len(swept.runs()[1]) == runs
    assert "parts" in swept.run("forecast", "out=out", "data.only=NA", status=2)


@pytest.mark.slow
def test_adding_a_series_trains_only_that_one(product):
    sweep = ["-m", *SETTINGS, "split.test_years=[2016]", "tracking.enabled=false", "out=out"]
    product.run(*sweep, "data.count=3", "data.only=S2")
    assert "4 trials, 2 done before" in product.run(*sweep, "data.count=2")
    before = product.results("out")
    output = product.run(*sweep, "data.count=3")
    assert "6 trials, 4 done before" in output
    assert before.items() < product.results("out").items()
    assert len(product.results("out")) == 1.5 * len(before)
    assert len(output.splitlines()) < 30


@pytest.mark.slow
def test_python_sweeps_a_wide_frame_with_weather_matched_by_id(long, tmp_path):
    two = long[long["meter"].isin(IDS[:2])].replace({"meter": {IDS[0]: "a", IDS[1]: "b"}})
    wide = two.pivot(index="date", columns="meter", values="load").assign(empty=np.nan)
    weather = two.drop(columns="load").assign(
        temperature=two["temperature"] + 5 * (two["meter"] == "b")
    )
    with pytest.warns(nax.SweepWarning, match="'empty' cannot be used"):
        found = nax.read(wide, load="all", weather_path=weather)
    assert list(found) == ["a", "b"]
    assert found["b"].drivers.weather[0, -1, 0] == found["a"].drivers.weather[0, -1, 0] + 5
    overrides = {"model": "spline", "tracking.enabled": False, "backtest.benchmarks": []}
    overrides["scenarios.paths"] = 200
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nax.SweepWarning)
        sweep = nax.run_sweep(
            found, out=tmp_path, overrides=overrides | {"data.totals": {"T": ["a", "b"]}}
        )
        outlooks = sweep.forecast(end="2014-03-31")
    assert set(sweep.backtest["series"]) == set(outlooks.months["series"]) == {"a", "b", "T"}
    assert outlooks["T"].origin == "2014-02-01"
    assert outlooks.plot("a").axes
    assert list(nax.open_sweep(tmp_path).series) == ["a", "b"]


def test_too_many_series_are_refused_before_they_are_read(long, monkeypatch, product):
    assert "limit of 10,000" in product.run("-m", "data.count=10001", status=2)
    monkeypatch.setattr(ids, "MOST_SERIES", 4)
    with pytest.raises(nax.InputError, match="5 series, past the limit"):
        nax.read(long)
