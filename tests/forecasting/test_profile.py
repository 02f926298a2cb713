"""Hourly load a year ahead, on simulated data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from nax_sweep.data import demo
from nax_sweep.models.profile import HourlyVanilla, Profile

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::nax_sweep.SweepWarning")]
ZONE = "America/New_York"
SMALL = {"model.history_years": 4, "scenarios.paths": 200}
UNTESTED = SMALL | {"split.test_years": [], "tracking.enabled": False, "model.drift": 1.0}


@pytest.fixture(scope="module")
def hours():
    series = demo.simulate_hourly().between("2010-01-01", "2014-12-31")
    return replace(series, drivers=replace(series.drivers, timezone=ZONE))


@pytest.fixture(scope="module")
def sweep(hours, tmp_path_factory):
    out = tmp_path_factory.mktemp("profile")
    overrides = SMALL | {"tracking.uri": f"sqlite:///{out}/mlflow.db"}
    return nax.run_sweep(hours.between("2010", "2013-12-31"), "profile", out, overrides)


def test_the_backtest_beats_vanilla_and_has_every_planning_figure(sweep):
    rows = sweep.backtest.set_index(["weather", "model"])
    assert (
        rows.loc[("observed", "ensemble"), "apl"] < rows.loc[("observed", "vanilla_hourly"), "apl"]
    )
    assert 0.9 < rows.loc[("scenarios", "ensemble"), "coverage95"] < 0.99
    totals = sweep.backtest_totals.query("model == 'ensemble'").groupby("target")
    assert {"month", "month_peak", "peak_block", "off_peak_block", "duration10"} < set(
        totals.groups
    )
    sums = totals["actual"].sum()
    assert sums["peak_block"] + sums["off_peak_block"] == pytest.approx(sums["year"])


def test_a_years_forecast_has_real_hours_and_tables_that_agree(sweep, hours):
    blocks = {"forecast.peak_hours": [8, 20], "forecast.peak_days": "weekdays"}
    outlook = sweep.forecast(overrides=blocks)
    lengths = outlook.days["date"].dt.strftime("%F").value_counts()
    assert (len(outlook.days), lengths["2014-03-09"], lengths["2014-11-02"]) == (8760, 23, 25)
    by_month = outlook.blocks.groupby("month")["mean"].sum().to_numpy()
    assert by_month == pytest.approx(outlook.months["mean"].to_numpy(), rel=1e-5)
    assert outlook.days["mean"].sum() == pytest.approx(outlook.total["mean"][0], rel=1e-3)
    assert outlook.blocks["hours"][0] == 23 * 12  # January 2014 has 23 weekdays
    assert outlook.duration["point"].is_monotonic_decreasing
    assert outlook.duration["point"][0] == pytest.approx(outlook.peak["point"][0])
    assert outlook.month_peaks["q90"].max() <= outlook.peak["q90"][0]
    assert outlook.registered
    assert "A typical week of each season" in sweep.report.read_text()

    scores = sweep.score(hours)
    assert (scores.forecasts["days"][0], len(scores.months)) == (365, 12)
    assert scores.forecasts["model_rmse"][0] < scores.forecasts["rmse"][0]


def test_nothing_from_the_origin_on_shapes_a_forecast(sweep, hours):
    later = hours.dates >= "2014-03-01"
    weather = hours.drivers.weather + 9 * later[:, None]
    other = replace(
        hours, load=hours.load * (1 + later), drivers=replace(hours.drivers, weather=weather)
    )
    dates = {"origin": "2014-03-01", "start": "2014-05-01", "end": "2014-05-31"}
    first, second = (sweep.forecast(own, **dates).days for own in (hours, other))
    assert len(first) == 31 * 24
    pd.testing.assert_frame_equal(first, second)


@given(
    st.sampled_from(["anomalies", "bootstrap", "shifted"]), st.integers(0, 300), st.integers(0, 9)
)
def test_scenarios_are_real_hours_without_jumps(hours, method, days, seed):
    earlier = hours.between("2010", pd.Timestamp("2012-03-01") + pd.Timedelta(days=days)).drivers
    ahead = hours.take(hours.dates > earlier.dates[-1]).drivers.take(slice(24 * 40))
    drawn = nax.draw_scenarios(earlier, ahead, nax.ScenarioSettings(method=method, paths=9), seed)
    air, real = drawn.weather[..., 0], earlier.weather[0, :, 0]
    assert np.abs(np.diff(air)).max() < 1.6 * np.abs(np.diff(real)).max()
    if method != "anomalies":  # which moves them to the normal of their new dates
        assert np.isin(air, real.astype("f")).mean() > 0.7


def test_a_deepening_midday_dip_is_followed(hours):
    years = (hours.dates - hours.dates[0]).days.to_numpy() / 365
    sun = np.maximum(np.cos((hours.dates.hour.to_numpy() - 12) / 12 * np.pi), 0) ** 2
    solar = replace(hours, load=hours.load * np.exp(-0.04 * years * sun))
    year = solar.between("2014", "2014-12-31")
    noon = year.dates.hour == 12

    def bias(model):
        point = model.fit(solar.between("2010", "2013-12-31")).forecast(year.drivers).point
        return np.mean(point[noon] / year.load[noon] - 1)

    assert abs(bias(Profile())) < 0.015 < 0.04 < bias(HourlyVanilla())


def test_daily_weather_or_none_is_said_and_the_forecast_goes_on(hours, tmp_path):
    frame = hours.between("2012", "2014-12-31").frame()
    load, air = frame[["date", "load"]], frame.set_index("date")["temperature"].resample("D").mean()
    for name, weather, warning in (("none", None, "calendar alone"), ("daily", air, "a row a day")):
        series = nax.read(load, "hour", weather_path=weather, holidays="US")
        outlook = nax.run_sweep(series, "profile", tmp_path / name, UNTESTED).forecast(
            end="2015-01-31"
        )
        assert warning in " ".join(outlook.warnings)
        assert outlook.days["point"].mean() == pytest.approx(
            load["load"][: 31 * 24].mean(), rel=0.1
        )


def test_hourly_totals_add_up(hours, tmp_path):
    parts = dict(demo.simulate_many(hours.between("2012", "2014-12-31"), 0, 2))
    overrides = UNTESTED | {
        "split.test_years": [2014],
        "model.history_years": 1,
        "backtest.benchmarks": [],
        "data.totals": {"T": "all"},
        "scenarios.paths": 100,
    }
    sweep = nax.run_sweep(nax.SeriesSet(parts, "demo"), "profile", tmp_path, overrides)
    assert sweep.standings["error"].isna().all()
    means = sweep.forecast(end="2015-03-31").blocks.groupby("series")["mean"].sum()
    assert means["T"] == pytest.approx(means["S1"] + means["S2"], rel=1e-3)
