from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.forecasting.replay import saved_model
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.weather import with_weather
from tests.loads.simulated import means, site, swept
from tests.planning.plans import Heard, lone, rows

SETTINGS = nax.ScenarioSettings(paths=300)
WEEK = pd.date_range("2023-01-01", periods=7, name="date")


def members(dates, *temperatures):
    tables = [pd.DataFrame({"temperature": air}, dates) for air in temperatures]
    return pd.concat(dict(enumerate(tables)), names=["member"]).reset_index()


def ahead(history, days=60):
    dates = history.grid_of(history.origin, history.dates[-1] + pd.Timedelta(days=days))
    return drivers_ahead(history, dates, None, {})


def test_each_member_is_a_scenario(tmp_path):
    sweep = lone(tmp_path)
    mean = sweep.forecast(weather=members(WEEK, 0.0).drop(columns="member"))
    apart = sweep.forecast(weather=members(WEEK, -5.0, 5.0))
    assert apart.scenarios_from == "2023-01-08"
    widths = [(one.days["q95"] / one.days["q05"])[3] for one in (mean, apart)]
    assert widths[0] < 1.1 and widths[1] > 1.2
    day = apart.paths(200).set_index("date").loc["2023-01-04", "load"] / means(mean).iloc[3]
    assert ((day > 1.03).sum(), (day < 0.97).sum()) == (100, 100)


def test_stations_are_still_averaged_within_a_member(tmp_path):
    sweep = lone(tmp_path)
    stations = pd.concat(
        [members(WEEK, a, a + 6).assign(station=s) for s, a in (("x", -4.0), ("y", 0.0))]
    )
    found = sweep.forecast(weather=stations, end="2023-01-07").issued.projection().drivers.weather
    assert found[:, :, 0].tolist() == [[-2] * 7, [4] * 7]


def test_other_columns_are_drawn_to_fit_a_temperature(series, tmp_path):
    sweep = swept(series.between("2012-01-01", "2016-12-31"), tmp_path, model="spline")
    week, heard = pd.date_range("2017-01-01", periods=7, name="date"), Heard()
    outlook = sweep.forecast(weather=members(week, 10.0, 45.0), listener=heard)
    assert "lacks 'dew_point'" in heard.text
    weather = outlook.issued.projection().drivers.weather[:, :7]
    assert weather[..., 0] == pytest.approx(np.resize([[10] * 7, [45] * 7], (200, 7)), abs=1e-3)
    assert weather[1::2, :, 1].mean() - weather[::2, :, 1].mean() > 25
    assert weather[::2, :, 1].std() > 1


def test_a_mean_temperature_serves_a_model_of_minima_and_maxima(tmp_path):
    table = site().assign(tmin=lambda t: t["temperature"] - 4, tmax=lambda t: t["temperature"] + 4)
    outlook = lone(tmp_path, table.drop(columns="temperature")).forecast(weather=members(WEEK, 2.0))
    weather = outlook.issued.projection().drivers.weather[:, :7]
    assert weather.mean(axis=(0, 1)).tolist() == pytest.approx([-2, 6], abs=0.01)


@pytest.mark.parametrize("name", ["history", "hourly"])
def test_scenarios_go_on_from_the_last_known_weather(name, request):
    history = request.getfixturevalue(name)
    day, found = history.step.per_day, []
    for shift in (-10, 10):
        weather = history.drivers.weather.copy()
        weather[0, -2 * day :, :2] += shift
        moved = replace(history, drivers=replace(history.drivers, weather=weather))
        found.append(with_weather(moved, ahead(moved), SETTINGS, 0).weather[..., 0])
    gap, spread = (found[1] - found[0]).mean(axis=0), found[0].std(axis=0)
    assert gap[:day].mean() > 8 and abs(gap[30 * day :].mean()) < 1
    assert spread[:day].mean() < 0.85 * spread[20 * day : 30 * day].mean()


def test_errors_go_on_from_the_last_known_error():
    table, rng = site(), np.random.default_rng(1)
    spells = pd.Series(rng.normal(0, 0.15, len(table))).ewm(alpha=0.2).mean().to_numpy(copy=True)
    spells[-3:] = 0.1
    history = nax.read(table.assign(load=table["load"] * np.exp(spells)))
    fitted = nax.Spline().fit(history)
    drivers = with_weather(history, ahead(history), nax.ScenarioSettings(paths=1), 0)
    plain, carried = (
        fitted.forecast(drivers),
        saved_model(nax.Spline(), fitted, history).forecast(drivers),
    )
    assert 1.04 < carried.point[0] / plain.point[0] < 1.1
    assert carried.spread[0] < 0.8 * plain.spread[0]
    assert carried.point[30:] == pytest.approx(plain.point[30:])
    assert saved_model(nax.Arx(), nax.Arx().fit(history), history).carry is None


def test_the_coming_week_takes_members_a_lone_temperature_and_adjustments(hourly, tmp_path):
    series = hourly.between("2011-03-01", "2011-08-31")
    sweep = nax.run_sweep(
        series,
        out=tmp_path,
        overrides={"model": "direct", "tracking.enabled": False, "backtest.benchmarks": []},
    )
    hours = pd.date_range("2011-09-01", periods=100, freq="h", name="date")
    air = series.drivers.weather[0, -120:-20, 0]
    one, two = (
        sweep.forecast(weather=members(hours, *airs)) for airs in ([air], [air - 6, air + 6])
    )
    assert len(two.days) == 100
    assert (two.days["q95"] - two.days["q05"]).mean() > 1.3 * (
        one.days["q95"] - one.days["q05"]
    ).mean()
    more = sweep.forecast(name="more", adjustments=rows(("centre", "2011-09-02", 50, "MW")))
    assert (means(more) - means(two)).tolist() == pytest.approx([0] * 24 + [50] * 76, abs=1e-6)
    assert len(more.paths(3)) == 300
    assert "Highest hour" in (tmp_path / "summary.html").read_text()
    with pytest.raises(nax.InputError, match="no months"):
        sweep.explain()
