import numpy as np
import pandas as pd
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nax_sweep import score
from nax_sweep.evaluation.comparison import diebold_mariano, welch
from nax_sweep.evaluation.coverage import christoffersen, kupiec
from nax_sweep.models.forecast import PERCENTILES, mix


@given(st.integers(0, 999))
def test_scores_agree_with_scoringrules_and_skip_unknown_days(seed):
    rng = np.random.default_rng(seed)
    mu, sigma = rng.normal(5, 0.1, 60), rng.uniform(0.02, 0.1, 60)
    actual = np.exp(rng.normal(mu, 1.3 * sigma))
    forecast = mix(pd.date_range("2020", periods=60), mu[None], sigma[None])
    found = score(forecast, np.append(actual[:-1], np.nan))
    apl = scoringrules.quantile_score(actual[:, None], forecast.quantiles(), PERCENTILES)
    assert found["apl"] == pytest.approx(apl[:-1].mean())
    assert found["winkler95"] == pytest.approx(
        scoringrules.interval_score(actual, *forecast.interval(), 0.05)[:-1].mean()
    )
    assert found["nll"] == pytest.approx(scoringrules.logs_lognormal(actual, mu, sigma)[:-1].mean())
    assert found["mape"] == pytest.approx(100 * np.abs(np.exp(mu) / actual - 1)[:-1].mean())


@pytest.mark.parametrize(("value", "chance"), [(0.0, 0.95), (1.0, 0.05)])
def test_coverage_tests_with_no_violations_and_with_all(value, chance):
    statistic = -200 * np.log(chance)
    assert kupiec(np.full(100, value)) == pytest.approx((statistic, stats.chi2.sf(statistic, 1)))
    assert christoffersen(np.full(101, value)) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, 2))
    )


def test_only_christoffersen_sees_a_cluster():
    spread, clustered = 1.0 * (np.arange(400) % 20 == 9), 1.0 * (np.arange(400) // 20 == 9)
    assert kupiec(spread)[0] == pytest.approx(0) == kupiec(clustered)[0]
    assert christoffersen(spread)[1] > 0.2
    assert christoffersen(clustered)[1] < 1e-6


def test_diebold_mariano_agrees_with_statsmodels():
    from statsmodels.api import OLS

    gap = np.convolve(np.random.default_rng(0).normal(0.02, size=409), np.ones(10), "valid")
    exact = OLS(gap, np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": 20}, use_t=True)
    assert diebold_mariano(gap, 0 * gap) == pytest.approx((exact.tvalues[0], exact.pvalues[0]))
    assert diebold_mariano(gap, gap) == (0, 1)
    assert welch(gap[:5], gap[50:57]) == pytest.approx(
        stats.ttest_ind(gap[:5], gap[50:57], equal_var=False).pvalue
    )
