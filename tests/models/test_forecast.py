import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nax_sweep.models.forecast import PERCENTILES, Mixture, mix
from nax_sweep.models.hourly.errors import ErrorForecast, error_table

DATES = pd.date_range("2020-01-01", periods=3)


def test_one_component_is_a_log_normal():
    forecast, exact = (
        mix(DATES, np.full((1, 3), 5.0), np.full((1, 3), 0.2)),
        stats.lognorm(0.2, 0, np.e**5),
    )
    assert forecast.quantiles()[0] == pytest.approx(exact.ppf(PERCENTILES))
    assert forecast.mean == pytest.approx(exact.mean())
    assert forecast.log_density(np.full(3, 160.0)) == pytest.approx(exact.logpdf(160))


@given(st.integers(0, 99), st.sampled_from([2, 16, 70, 2000]))
def test_a_mixtures_quantiles_have_their_probability(seed, count):
    rng = np.random.default_rng(seed)
    mu, sigma = 5 + 0.04 * rng.gamma(2, size=(count, 3)), rng.uniform(0.015, 0.03, (count, 3))
    exact = Mixture(DATES, mu, sigma, np.full(count, 1 / count))
    found = np.array([exact.cdf(row) for row in mix(DATES, mu, sigma).quantiles().T])
    assert np.abs(found - PERCENTILES[:, None]).max() < 0.005


def test_hourly_quantiles_follow_the_errors_of_each_hour_and_lead():
    sigma = np.linspace(0.01, 0.05, 168)
    table = error_table(np.random.default_rng(0).normal(size=(4000, 168)) * sigma)
    forecast = ErrorForecast(
        pd.date_range("2020", periods=168, freq="h"), np.full((1, 168), 100.0), table
    )
    upper = forecast.interval()[1]
    assert np.log(upper / 100) == pytest.approx(1.96 * sigma, rel=0.06)
    assert forecast.cdf(upper) == pytest.approx(0.975)
    assert forecast.log_density(upper) == pytest.approx(
        stats.lognorm(sigma, 0, 100).logpdf(upper), abs=0.4
    )
