"""Load that rooftop solar takes below zero."""

import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax

STAMPS = pd.date_range("2019-01-01", "2021-01-01", freq="30min", inclusive="left")
NOON = (STAMPS.hour == 12) & (STAMPS.day_of_year % 3 == 0)


def load(at_noon):
    return pd.Series(np.where(NOON, at_noon, 10.0), STAMPS, name="load (MW)")


def test_a_day_with_a_positive_total_is_a_good_day():
    series = nax.read(load(np.where(STAMPS.minute == 0, -4, 0)))
    assert set(series.load) == {240, 228}


def test_an_hour_at_or_under_zero_is_named_as_what_models_cannot_take():
    series = nax.read(load(-4), "hour")
    assert np.isnan(series.load).sum() == NOON.sum() / 2
    assert "243 hours with load at or under zero" in series.losses


@pytest.mark.parametrize(("at_noon", "why"), [(-900, "at or under zero"), (0, "exactly zero")])
def test_a_refusal_says_why_days_were_lost(tmp_path, at_noon, why):
    with pytest.raises(nax.InputError, match=f"(?s)0 whole year.*{why}"):
        nax.run_sweep(nax.read(load(at_noon)), out=tmp_path, overrides={"model": "glm"})
