"""`nax_plus` on simulated series whose level moves in a known way."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from nax_sweep import NaxPlus, backtest
from nax_sweep.models.plus.calibration import Calibration
from nax_sweep.models.plus.level import fit_level

AGE = np.arange(-6 * 365, 1) / 365


@pytest.mark.parametrize("rate", [-0.04, 0.04])
def test_steady_growth_is_carried_on(series, rate):
    growing = replace(series, load=series.load * np.exp(rate * np.arange(len(series.load)) / 365))
    outcomes = [backtest(NaxPlus(max_epochs=30), growing, year) for year in (2011, 2014)]
    errors = [outcome.forecast.point.sum() / outcome.actual.sum() - 1 for outcome in outcomes]
    assert errors == pytest.approx([0, 0], abs=0.01)


def test_the_level_agrees_with_statsmodels_on_a_random_walk():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    rng = np.random.default_rng(0)
    months = (0.024 / 12**0.5 * rng.standard_normal(240)).cumsum() + rng.normal(0, 0.006, 240)
    age = (np.arange(-240 * 30, 0) + 1) / 360
    level = fit_level(age, months.repeat(30), trend=0, moving=True)
    exact = UnobservedComponents(months, "llevel").fit(disp=False).get_forecast(12)
    assert level.mean(1) == pytest.approx(exact.predicted_mean[-1], abs=0.005)
    assert level.spread(1) == pytest.approx(exact.se_mean[-1], rel=0.2)


def test_a_restless_level_gets_a_wider_spread_which_grows_with_the_lead():
    shocks = np.random.default_rng(1).standard_normal(len(AGE))
    calm, restless = (fit_level(AGE, size * shocks.cumsum(), 0.5, True) for size in (1e-4, 3e-3))
    assert restless.spread(1) > 3 * calm.spread(1)
    assert (np.diff(restless.spreads) > 0).all()


def test_level_errors_have_heavy_tails_and_any_run_of_them_is_balanced():
    errors = Calibration(wander=1).level_errors(2000, np.ones(1))[:, 0]
    assert np.quantile(errors, [0.75, 0.99]) == pytest.approx(
        0.5 * stats.t(1.5).ppf([0.75, 0.99]), rel=0.03
    )
    assert abs(np.median(errors[100:164])) < 0.1
