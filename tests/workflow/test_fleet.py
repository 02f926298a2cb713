"""A packed fleet gives what one of ordinary folders gives, in few files."""

import shutil
import warnings
from dataclasses import replace

import mlflow
import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.workflow import issue

COUNT = 12
SETTINGS = {"model": "spline", "model.alpha": [0.01, 10], "split.test_years": (2015,)}
SETTINGS |= {"backtest.benchmarks": ("glm",), "scenarios.paths": 100, "data.totals": {"T": "all"}}
TABLES = [
    "trials",
    "backtest",
    "backtest_leads",
    "backtest_totals",
    "backtest_periods",
    "forecasts",
]
TABLES += [
    "forecast",
    "forecast_months",
    "forecast_periods",
    "forecast_peak",
    "forecast_coincident",
]
TABLES += ["scores", "scores_months", "scores_days", "normalised", "contributions", "changes"]


@pytest.fixture(scope="module")
def fleet():
    found = nax.read("demo", count=COUNT)
    series = {name: one.between("2011-01-01", "2016-12-31") for name, one in found.items()}
    drivers = series["S2"].drivers
    bare = replace(drivers, weather=drivers.weather[..., :1], columns=("air temperature",))
    return replace(found, series=series | {"S2": replace(series["S2"], drivers=bare)})


def routine(fleet, out, **more):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        warnings.simplefilter("ignore")
        sweep = nax.run_sweep(fleet, out=out, overrides=SETTINGS | more)
        for origin in ("2016-10-01", "2016-11-01"):
            outlooks = sweep.forecast(fleet, origin=origin)
        sweep.score(fleet)
        sweep.explain(fleet)
    return sweep, outlooks


@pytest.fixture(scope="module")
def packed(fleet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packed")
    more = {"fleet.packed": True, "tracking.uri": f"sqlite:///{folder}/mlflow.db"}
    return routine(fleet, folder / "out", **more)


@pytest.fixture
def copy(packed, tmp_path, one_core):
    return nax.open_sweep(shutil.copytree(packed[0].out, tmp_path / "out"))


pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::nax_sweep.SweepWarning")]
OFF = {"tracking.enabled": False}


def test_its_tables_are_those_of_ordinary_folders_to_six_digits(fleet, packed, tmp_path):
    loose = routine(fleet, tmp_path / "out", **OFF)[0]
    assert not (loose.out / "blocks").exists()
    for name in TABLES:
        ours, theirs = (pd.read_csv(sweep.out / f"{name}.csv") for sweep in (packed[0], loose))
        # Errors and changes are differences of rounded numbers.
        near = {"scores": 2e-3, "changes": 0.2, "contributions": 0.2}.get(name.split("_")[0], 0)
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-5, atol=near, obj=name)


def test_only_the_worst_and_the_total_have_pages(packed):
    sweep = packed[0]
    drawn = {page.parent.name.split("-")[0] for page in sweep.out.glob("parts/*/report.html")}
    assert drawn == {"T", *[name for name in sweep.standings["series"] if name != "T"][:10]}
    assert len(list(sweep.out.glob("parts/S*/*"))) == 10 and not list(sweep.out.glob("results/*"))


def test_a_further_forecast_adds_under_a_file_a_series(fleet, copy):
    before = set(copy.out.glob("blocks/*/*"))
    copy.forecast(fleet, origin="2016-12-01", overrides=OFF)
    assert 0 < len(set(copy.out.glob("blocks/*/*"))) - len(before) < COUNT


def test_a_series_without_new_load_is_not_forecast_or_fitted_again(fleet, copy, monkeypatch):
    asked = {"origin": "2016-12-01", "overrides": OFF}
    first = copy.forecast(fleet, **asked)
    written = {path: path.stat().st_mtime_ns for path in copy.out.glob("blocks/*/*")}
    with monkeypatch.context() as patch:
        patch.setattr(issue, "_issue", None)
        assert copy.forecast(fleet, **asked).issued == first.issued
    assert written == {path: path.stat().st_mtime_ns for path in copy.out.glob("blocks/*/*")}

    load = fleet["S3"].load * np.where(fleet["S3"].dates >= "2016-11-01", 1.05, 1)
    revised = replace(fleet, series={**fleet, "S3": replace(fleet["S3"], load=load)})
    again = copy.forecast(revised, **asked)
    assert again["S3"].total["mean"][0] > first["S3"].total["mean"][0]
    monkeypatch.setattr(issue, "start_refit", None)
    later = copy.forecast(revised, start="2016-12-15", **asked)
    assert not later.failures and later.days["date"].min() == pd.Timestamp("2016-12-15")


def test_a_packed_series_becomes_an_ordinary_sweep_when_it_is_worked_on(fleet, copy, tmp_path):
    before = pd.read_csv(copy.out / "forecast.csv").query("series == 'S5'")
    part = nax.open_sweep(copy.out / "parts/S5")
    assert len(part.trials) == 2 and not (part.out / "sweep.json").exists()
    part.select()
    assert len(list(part.out.glob("issued/*/forecast.csv"))) == 2 and part.report.exists()
    assert pd.read_csv(part.out / "forecast.csv")["q95"].tolist() == before["q95"].tolist()
    assert len(nax.open_sweep(shutil.copytree(part.out, tmp_path / "alone")).score().forecasts) == 2
    assert not copy.forecast(fleet, overrides=OFF).failures


def test_all_can_be_unpacked_and_the_daily_tables_left_out(fleet, copy):
    more = {"fleet.packed": False, "fleet.daily_tables": False}
    nax.run_sweep(fleet, out=copy.out, overrides=SETTINGS | OFF | more)
    assert len(list(copy.out.glob("parts/S*/issued/*/model.npz"))) == 2 * COUNT
    assert not list(copy.out.glob("blocks/*/*.parquet"))
    assert len(copy.forecast(fleet)["S1"].days) == 365
    assert not {"forecast.csv", "forecasts.csv"} & {path.name for path in copy.out.iterdir()}


def test_an_outlook_of_a_packed_series_has_its_files_and_paths(fleet, copy):
    outlooks = copy.forecast(fleet, origin="2016-11-01", overrides=OFF | {"forecast.paths": 3})
    assert (outlooks["S4"].folder / "forecast_months.csv").exists()
    paths = pd.read_parquet(copy.out / "forecast_paths.parquet").groupby("series")["load"].sum()
    assert paths["T"] == pytest.approx(paths.drop("T").sum())


def test_mlflow_has_a_run_a_series_and_a_model_that_serves_totals(packed):
    sweep, outlooks = packed
    uri = f"sqlite:///{sweep.out.parent}/mlflow.db"
    client = mlflow.MlflowClient(uri, uri)
    assert len(client.search_runs(["1"])) == 1 + COUNT + 1
    source = client.get_model_version(*outlooks.registered.split("/")[1:]).source
    model = mlflow.pyfunc.load_model(source)
    days = pd.DataFrame({"date": ["2016-11-01", "2016-11-02"], "temperature": 45, "dew_point": 35})
    own = days[["date"]].assign(series="S2", **{"air temperature": 45})
    assert len(model.predict(own)) == 2
    names = [name for name in outlooks.issued if name != "S2"]
    means = model.predict(pd.concat([own, *(days.assign(series=name) for name in names)]))
    means = means.groupby("series")["mean"].sum()
    assert means["T"] == pytest.approx(means.drop("T").sum(), rel=1e-5)
    with pytest.raises(mlflow.MlflowException, match=r"For 'S2', a part of 'T'.*air temperature"):
        model.predict(days.assign(series="T"))


@pytest.mark.parametrize("packed_too", [False, True])
def test_each_series_gets_the_search_that_it_would_get_alone(fleet, tmp_path, one_core, packed_too):
    search = {"model": "spline", "hydra/sweeper": "optuna", "hydra.sweeper.n_trials": 10}
    search |= {"model.alpha": "interval(0.01,50)", "split.test_years": (), **OFF}
    two = replace(fleet, series={name: fleet[name] for name in ("S1", "S3")})
    both = nax.run_sweep(
        two, out=tmp_path / "both", overrides=search | {"fleet.packed": packed_too}
    )
    alone = nax.run_sweep(fleet["S3"], out=tmp_path / "alone", overrides=search)
    assert both.trials.query("series == 'S3'")["trial"].tolist() == alone.trials["trial"].tolist()
    assert len(both.trials) == 20
