"""Faults in the latest data: Victoria's daily file up to 2019, changed in one way each."""

import shutil

import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.cli import main
from nax_sweep.data.checks import mixed_degrees, warnings_about
from tests.data.test_real_files import RIGHT_VALUES

WEATHER = ["min_temperature", "max_temperature", "solar_exposure", "rainfall"]
SETTINGS = {"holidays": "AU-VIC", "unit": "MWh", "load": "demand"}
QUICK = {
    "model": "nax_plus",
    "model.max_epochs": 30,
    "split.test_years": [],
    "scenarios.paths": 400,
    "hydra.launcher.n_jobs": 1,
    "tracking.enabled": False,
}


class Heard(nax.Listener):
    def __init__(self):
        self.text = ""

    def warn(self, text):
        # Each test changes the load that the sweep has stored, which is a warning of its own.
        self.text += "" if getattr(text, "kind", "") == "history" else text


@pytest.fixture(scope="module")
def victoria(shared):
    frame = pd.read_csv(shared / "victoria/daily.csv", parse_dates=["date"], index_col="date")
    return frame.loc[:"2019", ["demand", *WEATHER]]


@pytest.fixture(scope="module")
def swept(victoria, tmp_path_factory):
    out = tmp_path_factory.mktemp("guards")
    return nax.run_sweep(nax.read(victoria, **SETTINGS), None, out, QUICK, listener=Heard())


@pytest.fixture
def sweep(swept, tmp_path):
    return nax.open_sweep(shutil.copytree(swept.out, tmp_path / "copy"))


@pytest.fixture(scope="module")
def clean(swept):
    outlook = swept.forecast(listener=(heard := Heard()))
    assert heard.text == ""
    return outlook


@pytest.fixture
def warned(sweep, clean, tmp_path, capsys):
    """Forecast from a frame. `describe` must give the same warnings, with these words in them."""

    def warned(frame, *words, **keywords):
        outlook = sweep.forecast(frame, listener=(heard := Heard()), **keywords)
        assert all(word in heard.text for word in words), heard.text
        if words:
            frame.to_csv(tmp_path / "load.csv")
            data = [f"data.{key}={value}" for key, value in SETTINGS.items()]
            main(
                [
                    "describe",
                    "data=file",
                    f"data.path={tmp_path}/load.csv",
                    *data,
                    f"out={tmp_path}",
                ]
            )
            assert capsys.readouterr().err == f"Warning: {heard.text}\n"
            # A forecast from before the end of the stored load does not become the latest.
            assert (words[0] in sweep.report.read_text()) == (outlook.origin == clean.origin)
        else:
            assert heard.text == ""
        return outlook

    return warned


def scaled(frame, first, last, factor):
    frame = frame.copy()
    frame.loc[first:last, "demand"] *= factor
    return frame


def ratio(outlook, clean):
    return outlook.days["point"].sum() / clean.days["point"].sum()


def test_a_stuck_meter_is_not_learnt_from(victoria, clean, warned):
    frame = victoria.copy()
    frame.loc["2019-11-17":, "demand"] = 91_000.0
    outlook = warned(frame, "2019-11-17 to 2019-12-31", "stuck meter")
    assert ratio(outlook, clean) == pytest.approx(1, abs=0.015)


def test_a_fall_widens_the_intervals_until_it_is_declared(victoria, clean, warned):
    frame = scaled(victoria, "2019-11-15", None, 0.75)
    days = warned(frame, "data.breaks=[2019-11-15]").days
    for factor in (0.75, 1):
        assert (factor * clean.days["point"]).between(days["q05"], days["q95"]).mean() > 0.9
    assert ratio(warned(frame, breaks=["2019-11-15"]), clean) == pytest.approx(0.75, rel=0.03)


@pytest.mark.slow
def test_a_dip_that_has_ended_is_named_and_can_be_excluded(victoria, clean, warned):
    frame = scaled(victoria, "2019-09-15", "2019-12-15", 0.85)
    warned(frame, "data.exclude=[2019-09-1", "/2019-12-1", "came back")
    outlook = warned(frame, exclude=[("2019-09-15", "2019-12-15")])
    assert ratio(outlook, clean) == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize(("factor", "words"), [(0.001, "1/1,000 of"), (1000, "1,000 times")])
def test_a_change_of_unit_is_named(victoria, clean, warned, factor, words):
    frame = scaled(victoria, "2019-12-01", None, factor)
    outlook = warned(frame, "2019-12-01 to 2019-12-31", "change of unit", words)
    assert ratio(outlook, clean) == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize(("kept", "last"), [([2, 3, 4], "12-04"), ([9, 17, 31], "12-31")])
def test_a_gap_is_named_with_the_last_day_learnt_from(victoria, warned, kept, last):
    frame = victoria.copy()
    frame.loc[(frame.index >= "2019-12-02") & ~frame.index.day.isin(kept), "demand"] = np.nan
    warned(frame, "27 of the last 30 days", f"learnt from is 2019-{last}")


@pytest.mark.parametrize("years", [5, 1])
def test_customers_are_an_input_and_not_weather(victoria, sweep, clean, tmp_path, years):
    growth = np.clip(1.3 + 0.3 * np.arange(-len(victoria), 0) / 365 / years, 1, None)
    frame = victoria.assign(demand=victoria["demand"] * growth, customers=(2e6 * growth).round())
    warning = warnings_about(nax.read(frame, weather=[*WEATHER, "customers"], **SETTINGS))[-1]
    assert "'customers'" in warning
    assert "data.inputs" in warning

    series = nax.read(frame, inputs=["customers"], **SETTINGS)
    own = nax.run_sweep(series, None, tmp_path, QUICK, listener=Heard())
    future = pd.DataFrame({"customers": np.linspace(2.6e6, 3e6, 366)}, clean.days["date"])
    right = clean.days["point"] @ future["customers"].to_numpy() / 2e6
    assert own.forecast(inputs=future).days["point"].sum() == pytest.approx(right, rel=0.02)
    with pytest.raises(
        nax.InputError, match=r"needs customers from 2020-01-01.*forecast\(inputs=\)"
    ):
        own.forecast()


@pytest.mark.parametrize("days", [5, 366])
def test_fahrenheit_for_a_model_of_celsius_is_refused(victoria, sweep, days):
    weather = (
        victoria.loc["2016":, WEATHER].head(days).set_axis(pd.date_range("2020", periods=days))
    )
    assert sweep.forecast(weather=weather.fillna(0)).days["point"].notna().all()
    weather[WEATHER[:2]] = 1.8 * weather[WEATHER[:2]] + 32
    with pytest.raises(nax.InputError, match=r"looks like °F.*Convert it to °C"):
        sweep.forecast(weather=weather)


def test_temperatures_that_change_unit_within_the_file_are_refused(victoria, sweep):
    frame = victoria.copy()
    frame.loc["2019-12":, WEATHER[:2]] = 1.8 * frame.loc["2019-12":, WEATHER[:2]] + 32
    with pytest.raises(nax.InputError, match="looks like °F"):
        sweep.forecast(frame)


@pytest.mark.parametrize(
    ("data", "path", "settings"),
    [
        *(case[:3] for case in RIGHT_VALUES),
        ("file", "britain/daily-2010-2019.csv", {"holidays": "GB-ENG"}),
        ("file", "germany/daily-2006-2017.csv", {"holidays": "DE"}),
    ],
)
def test_the_real_files_raise_no_alarm(shared, data, path, settings):
    series = nax.read(data, path=shared / path, **settings)
    assert (warnings_about(series), mixed_degrees(series)) == ([], None)
