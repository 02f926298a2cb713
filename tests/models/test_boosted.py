from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.data.origins import origins_in
from nax_sweep.files import archive
from nax_sweep.forecasting.horizons import COMING_WEEK
from nax_sweep.forecasting.replay import saved_model
from nax_sweep.models.hourly.boosted import Boosted
from nax_sweep.models.hourly.direct import Direct
from nax_sweep.models.profile.vanilla import HourlyVanilla
from nax_sweep.models.trees import Trees, boost
from tests.loads.simulated import QUICK, site


def test_trees_as_arrays_give_what_scikit_learn_gives():
    rng = np.random.default_rng(0)
    table, other = rng.normal(size=(2, 3000, 4)).round(1)
    boosters = [boost(table, np.sin(3 * table[:, 0]) * table[:, 1], 30, seed) for seed in (0, 1)]
    wanted = np.mean([booster.predict(other) for booster in boosters], axis=0)
    assert Trees.mean_of(boosters).predict(other) == pytest.approx(wanted, abs=1e-12)


def test_its_intervals_follow_the_weather_and_it_is_stored(tmp_path):
    table = site("2021", freq="h")
    cold = table["temperature"].to_numpy() < 3
    spells = np.random.default_rng(1).normal(size=len(table) // 24).repeat(24)
    series = nax.read(table.assign(load=table["load"] * np.exp(0.08 * cold * spells)), "hour")
    archive.save(
        tmp_path / "model.npz", Boosted(rounds=20).fit(series.between("2021", "2022-05-31"))
    )
    origins, actual = origins_in(series, "2022-06-01", "2022-12-31")
    forecast = archive.load(tmp_path / "model.npz").forecast(origins)
    spread = pd.Series(forecast.spread).groupby(forecast.dates.month).mean()
    assert spread[12] > 1.5 * spread[7]
    assert 0.88 < nax.score(forecast, actual.ravel())["coverage95"] < 0.99


@pytest.fixture(scope="module")
def direct(hourly):
    return Direct().fit(hourly.between("2010-01-01", "2011-05-31"))


@pytest.mark.parametrize("hour", [1, 14, 23])
def test_a_backtest_from_any_hour_is_the_forecast_from_then_and_sees_no_later_load(
    hour, hourly, direct
):
    start = pd.Timestamp(2011, 6, 10, hour)
    spoilt = replace(hourly, load=np.where(hourly.dates >= start, 1e6, hourly.load))
    tested = direct.forecast(origins_in(spoilt, "2011-06-08", "2011-06-30", hour)[0])
    week = hourly.take(hourly.dates >= start).take(slice(168))
    issued = COMING_WEEK.forecast(direct, hourly.take(hourly.dates < start), week.drivers)
    assert tested.dates[336:504].equals(issued.dates)
    # The last day's features need its later hours, which a week's weather does not have.
    assert tested.point[336:480] == pytest.approx(issued.point[:144], rel=2e-3)


def test_the_last_day_of_a_week_knows_the_holiday_after_it(hourly, direct):
    week = hourly.between("2011-06-27", "2011-07-03").drivers
    issued = COMING_WEEK.forecast(direct, hourly.between("2011-01-01", "2011-06-26"), week)
    tested = direct.forecast(origins_in(hourly, "2011-06-27", "2011-07-31")[0])
    assert issued.point == pytest.approx(tested.point[:168], rel=1e-9)


@pytest.mark.filterwarnings("ignore::nax_sweep.messages.errors.SweepWarning")
def test_a_sweep_scores_and_forecasts_from_an_hour(hourly, tmp_path, one_core):
    series, overrides = hourly.between("2011-01-01", "2011-08-31"), QUICK | {"model": "direct"}
    sweep = nax.run_sweep(series, out=tmp_path, overrides=overrides | {"split.origin_hour": 14})
    assert set(sweep.forecasts["origin"].str[11:16]) == {"14:00"}
    assert sweep.backtest["lead_day"].max() == 7
    outlook = sweep.forecast(
        origin=pd.Timestamp("2011-08-20 14:00"), weather=series.frame().drop(columns="load")
    )
    assert outlook.origin == "2011-08-20 14:00" == f"{outlook.days['date'][0]:%F %H:%M}"
    with pytest.raises(nax.InputError, match="whole lead days"):
        sweep.risk("2011-08-20", 50)


def test_a_year_of_hours_starts_with_the_week_of_a_model_that_sees_the_latest_load(hourly, direct):
    hourly = replace(hourly, load=hourly.load * np.where(hourly.dates >= "2011-05-15", 1.05, 1))
    history, month = (
        hourly.between("2010-01-01", "2011-05-31"),
        hourly.between("2011-06-01", "2011-06-30"),
    )
    fitted = (model := HourlyVanilla()).fit(history := replace(history, year_ahead=True))
    ours, plain = (
        saved_model(model, fitted, history).forecast(month.drivers),
        fitted.forecast(month.drivers),
    )
    short = COMING_WEEK.forecast(direct, history, month.drivers.take(slice(168)))
    errors = [
        np.abs(each.point[:168] / month.load[:168] - 1).mean() for each in (ours, short, plain)
    ]
    assert errors[0] < 1.1 * errors[1] and errors[0] < 0.8 * errors[2]
    assert ours.paths(400)[:, :168].std(axis=0) == pytest.approx(
        (ours.spread * ours.mean)[:168], rel=0.2
    )
