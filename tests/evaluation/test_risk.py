from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nax_sweep import InputError
from nax_sweep.evaluation.risk import Book, assess, backtest_var, tail

PRICE = np.full(24, 50.0)


def book(*errors):
    """A load of 100 in every hour, and models with these relative errors on each day."""
    forecast = 100 * (1 + np.array(errors))[..., None].repeat(24, axis=2)
    shape = forecast.shape[1:]
    return Book(
        pd.date_range("2020", periods=shape[0]), forecast, np.full(shape, 100.0), np.ones(shape), 2
    )


def test_var_is_the_sixth_worst_of_a_hundred_and_cvar_the_mean_of_the_five_above():
    assert tail(np.random.default_rng(0).permutation(np.arange(1.0, 101))) == (95, 98)


def test_a_case_worked_out_by_hand():
    # Days 0 to 20 are known for day 22. The error falls by 0.04 once and by 0.02 once.
    errors = np.zeros(23)
    errors[[3, 9]] = 0.04, -0.02
    exposure = assess(book(errors), 22, PRICE, 20)[0]
    sigma = np.sqrt((0.04**2 + 0.02**2 - 0.02**2 / 21) / 20)
    assert exposure.contract_value == pytest.approx(24 * 100 * 50)
    assert exposure.parametric_var95 == pytest.approx(1.65 * sigma * 120_000)
    assert (exposure.historical_var95, exposure.cvar95) == pytest.approx((2400, 4800))


def test_accuracy_and_risk_choose_different_models():
    noisy, biased = np.resize([0.02, 0, -0.02, 0], 40), np.full(40, 0.03)
    exposures = assess(book(noisy, biased), 39, PRICE, 20)
    assert [set(each.models) for each in exposures] == [{0}, {0}, {1}, {1}, {1}]


def test_only_errors_known_at_the_nomination_count():
    own = book(np.random.default_rng(0).normal(0, 0.02, 40))

    def var(first_changed):
        actual = np.where(np.arange(40)[:, None] >= first_changed, 50, own.actual)
        return assess(replace(own, actual=actual), 35, PRICE, 20)[0].parametric_var95

    assert var(34) == var(40) != var(33)


def test_a_long_day_and_hourly_prices_count():
    own = book(np.zeros(30))
    own.hours[29, 1] = 2
    assert assess(own, 29, np.arange(1.0, 25), 20)[0].contract_value == 100 * (300 + 2)


def test_a_right_var_is_exceeded_on_one_day_in_twenty():
    own = book(np.random.default_rng(0).normal(0, 0.02, 700))
    row = backtest_var(own, np.arange(700), PRICE, 100).iloc[0]
    assert (row["method"], row["days"]) == ("parametric", 598)
    assert row["uc_p"] > 0.05


def test_too_short_a_history_is_refused():
    with pytest.raises(InputError, match=r"risk\.history_days"):
        assess(book(np.zeros(30)), 29, PRICE, 100)
