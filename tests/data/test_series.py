"""Calendars, splits, outliers and scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nax_sweep import InputError, ScenarioSettings, draw_scenarios
from nax_sweep.config.data import SplitSettings
from nax_sweep.data.calendar import day_number, holidays_for, name_by_rule
from nax_sweep.data.weather import kind_of, relative_humidity
from nax_sweep.data.window import window_before
from nax_sweep.forecasting.horizons import choose_split


def test_the_simulated_series_is_the_same_on_every_processor(series):
    assert series.digest == "aea3413ca6da02b0"


def test_the_simulators_noise_is_what_it_says(simulation):
    z = (np.log(simulation.series.load) - simulation.mu) / simulation.sigma
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.07)
    assert np.corrcoef(z[1:], z[:-1])[0, 1] == pytest.approx(0.6, abs=0.05)
    month = simulation.series.dates.month
    assert simulation.sigma[month == 7].mean() > 1.5 * simulation.sigma[month == 1].mean()


def test_a_year_has_365_days_and_the_leap_day_lies_between():
    dates = pd.DatetimeIndex(["2000-02-28", "2000-02-29", "2000-03-01", "2001-03-01"])
    assert day_number(dates).tolist() == [58, 58.5, 59, 424]


def test_flagged_holidays_recur_by_their_rule(series):
    names = name_by_rule(series.dates, series.drivers.holiday != "")
    flagged = replace(series, calendar=None, drivers=replace(series.drivers, holiday=names))
    dates = pd.DatetimeIndex(["2017-11-23", "2017-11-24", "2017-07-04", "2017-05-29"])
    assert holidays_for(flagged, dates).tolist() == [
        "4th Thu of Nov",
        "",
        "4 Jul",
        "last Mon of May",
    ]


def test_a_test_year_without_load_is_blamed_on_its_own_setting(series):
    with pytest.raises(InputError, match=r"2030 cannot be scored.*split\.test_years"):
        choose_split(series, SplitSettings(test_years=2030))


def test_no_test_year_may_be_asked_for(series):
    split = choose_split(series, SplitSettings(test_years=()))
    assert str(split) == "learning from up to 3 years; validation 2016; test none"


def test_splits_default_to_the_last_whole_years(series):
    split = choose_split(series.between("2010-03-01", "2016-10-01"), SplitSettings())
    assert str(split) == "learning from up to 3 years; validation 2014; test 2015"
    fiscal = choose_split(series, SplitSettings(year_start="07-01"))
    assert (fiscal.test[-1].first, fiscal.test[-1].last) == ("2015-07-01", "2016-06-30")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"validation_year": 2012, "test_years": (2012,)}, "must come after"),
        ({"test_years": (2016, 2017)}, "2017 cannot be scored"),
        ({"validation_year": 2009, "window_years": 3}, "needs load in 2006"),
    ],
)
def test_an_impossible_split_is_refused(series, settings, message):
    with pytest.raises(InputError, match=message):
        choose_split(series, SplitSettings(**settings))


def test_an_outlier_leaves_training_but_stays_scored(series):
    spiked = replace(series, load=np.where(series.dates == "2010-05-05", 3, 1) * series.load)
    window = window_before(spiked, "2011-01-01", 3).history
    assert window.dates[np.isnan(window.load)].tolist() == [pd.Timestamp("2010-05-05")]
    assert np.isfinite(spiked.between("2010-01-01", "2010-12-31").load).all()


@pytest.mark.parametrize("method", ["bootstrap", "shifted"])
def test_scenarios_are_whole_earlier_days_near_the_same_date(series, history, method):
    numbered = np.stack([np.arange(1095.0), -np.arange(1095.0)], axis=1)[None]
    year = series.between("2011-01-01", "2011-12-31").drivers
    settings = ScenarioSettings(method=method, paths=50)
    drawn = draw_scenarios(replace(history.drivers, weather=numbered), year, settings).weather
    assert (drawn[..., 0] == -drawn[..., 1]).all()
    assert set(((drawn[..., 0] - np.arange(365) + 3) % 365).ravel()) == set(range(7))
    runs = 1 / (np.diff(drawn[..., 0]) != 1).mean()
    assert 6.5 < runs < 8.5 if method == "bootstrap" else runs > 365


def test_scenarios_refuse_weather_from_the_forecast_year(history):
    with pytest.raises(ValueError, match="before"):
        draw_scenarios(history.drivers, history.drivers, ScenarioSettings())


def test_weather_is_told_by_name():
    names = ["Température (°C)", "DewPnt", "EMBEDDED_WIND_GENERATION", "timestamp", "GHI"]
    assert [*map(kind_of, names)] == ["temperature", "dew point", None, None, "irradiance"]
    assert relative_humidity(np.array(68.0), np.array(50.0), True) == pytest.approx(52.5, abs=0.2)
