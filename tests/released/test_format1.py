"""What a release stored opens whole. Release 0.1.0 wrote these simulated sweeps."""

import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.files import archive

ARCHIVE = "format1.tar.xz"


@pytest.mark.parametrize(
    ("out", "weather", "then"),
    [
        ("plus", "simulated-month.csv", "predicted.csv"),
        ("hourly", "simulated-week.csv", "hourly/forecast.csv"),
    ],
)
def test_a_saved_model_gives_the_quantiles_that_it_gave(released, out, weather, then):
    found = archive.load(released.folder / out / "model.npz").predict(released.table(weather))
    pd.testing.assert_frame_equal(found, released.table(then), rtol=1e-5)


@pytest.mark.slow
def test_a_registered_model_gives_the_quantiles_that_it_gave(released):
    code = (
        "import mlflow, pandas; mlflow.set_tracking_uri('sqlite:///mlflow.db'); "
        "model = mlflow.pyfunc.load_model('models:/simulated-days-nax_plus/1'); "
        "model.predict(pandas.read_csv('simulated-month.csv')).to_csv('now.csv', index=False)"
    )
    released.python(code)
    pd.testing.assert_frame_equal(*map(released.table, ("now.csv", "predicted.csv")), rtol=1e-5)


@pytest.mark.parametrize("out", ["nax", "hourly"])
def test_a_sweep_opens_reports_and_resumes_without_training(released, out):
    sweep = nax.open_sweep(released.folder / out)
    assert sweep.selection["trial"] in set(sweep.trials["trial"])
    results, runs = released.results(out), [len(runs) for runs in released.runs()]
    tables = [f"{out}/{name}.csv" for name in ("trials", "backtest", "forecasts")]
    for command in (["report"], [*released.commands["sweeps"][out], "select.members=1"]):
        released.run(*command, f"out={out}")
        assert released.results(out) == results
        released.assert_as_then(*tables)
    assert [len(runs) for runs in released.runs()] == runs
    assert ("contract value" in sweep.report.read_text()) == (out == "hourly")


@pytest.mark.slow
def test_trials_of_an_earlier_model_version_are_kept_and_named(released):
    sweep, results = nax.open_sweep(released.folder / "plus"), released.results("plus")
    pd.testing.assert_frame_equal(sweep.backtest, released.then["plus/backtest.csv"])
    assert "An earlier version of nax_plus" in released.run("report", "out=plus")
    assert results.items() <= released.results("plus").items()
    released.assert_as_then("plus/trials.csv")
    assert set(sweep.backtest["model"]) == {"nax_plus", "spline"}


@pytest.mark.slow
def test_risk_and_the_next_week_are_as_they_were(released):
    released.run("risk", "out=hourly", *released.commands["risk"])
    released.assert_as_then("hourly/risk.csv", "hourly/risk_hours.csv", "hourly/risk_backtest.csv")
    output = released.run("forecast", "out=hourly", "forecast.weather_path=simulated-week.csv")
    assert "models:/simulated-hours-direct/2" in output
    released.assert_as_then("hourly/forecast.csv")


@pytest.mark.slow
@pytest.mark.parametrize("out", ["nax", "plus"])
def test_a_sweep_forecasts_and_selects_again(released, out):
    released.run("forecast", f"out={out}", "tracking.enabled=false", "scenarios.method=bootstrap")
    kept = (released.folder / out / "issued").glob("2013-01-01-*/forecast.csv")
    adopted = [pd.read_csv(path).equals(released.then[f"{out}/forecast.csv"]) for path in kept]
    assert len(adopted) == 2
    assert any(adopted)
    # Training differs in its last digits between processors, and nax_plus has a new version.
    now, then = released.table(f"{out}/forecast.csv"), released.then[f"{out}/forecast.csv"]
    assert list(now) == list(then)
    moved = (now["point"] / then["point"] - 1).abs()
    assert moved.max() < 0.04
    # The first week now goes on from the last weather and errors.
    assert moved[7:].max() < {"nax": 0.01, "plus": 0.04}[out]
    where = {"nax": "{model.neurons:3}", "plus": "{model.blend:0.6}"}[out]
    assert "where model." in released.run("select", f"out={out}", f"select.where={where}")
    assert "nothing can be scored yet" in released.run("score", f"out={out}")
    assert "Ensemble of" in released.run("select", f"out={out}", "select.members=2")
