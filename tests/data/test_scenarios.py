from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nax_sweep import Drivers, ScenarioSettings, draw_scenarios

DATES = pd.date_range("2001-01-01", "2011-12-31")
PAST = DATES.year < 2011


def drivers(values, column="temperature"):
    return Drivers(DATES, values[None, :, None], (column,), np.full(len(DATES), ""))


def paths(known, **settings):
    drawn = draw_scenarios(known.take(PAST), known.take(~PAST), ScenarioSettings(**settings))
    return drawn.weather[..., 0]


def spells(seed, days):
    shocks = np.random.default_rng(seed).standard_normal(len(DATES) + days - 1)
    return 3 * np.convolve(shocks, np.ones(days) / days**0.5, "valid")


def test_long_spells_keep_the_spread_of_a_month():
    known = drivers(10 - 8 * np.cos(2 * np.pi * DATES.day_of_year.to_numpy() / 365) + spells(0, 30))
    true = np.convolve(np.ones(30) / 30, np.ones(30) / 30**0.5)
    true = 3 * np.sqrt(true @ true)

    def spread(method):
        months = paths(known, method=method)[:, :360].reshape(-1, 12, 30).mean(axis=2)
        return months.std(axis=0).mean()

    assert spread("anomalies") == pytest.approx(true, rel=0.15)
    assert spread("bootstrap") < 0.65 * true


@pytest.mark.parametrize("warming", [0, 0.4])
def test_a_warming_is_carried_on_where_the_history_shows_one(warming):
    known = drivers(10 + spells(1, 4) + warming * np.arange(len(DATES)) / 365.25)
    assert paths(known).mean() == pytest.approx(10 + 10.5 * warming, abs=0.45)


@given(st.integers(0, 99), st.integers(1, 10))
def test_rain_stays_rain_and_a_constant_stays_constant(seed, years):
    rain = drivers(np.maximum(spells(seed, 2), 0) * (DATES.month < 7), "rain")
    assert 0 <= paths(rain, years=years, paths=50).min() < paths(rain, years=years).max() < 40
    constant = replace(rain, weather=0 * rain.weather + 7)
    assert paths(constant, years=years, paths=50) == pytest.approx(7, abs=1e-4)
