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


def test_an_hour_under_zero_is_load():
    assert (nax.read(load(-4), "hour").load == -4).sum() == NOON.sum() / 2


def test_a_refusal_says_why_days_were_lost(tmp_path):
    series = nax.read(load(0)["2020":], zeros="gap")
    with pytest.raises(nax.InputError, match=r"(?s)needs two years.*exactly zero"):
        nax.run_sweep(series, out=tmp_path, overrides={"model": "glm"})


def test_a_zero_in_the_hour_that_the_clock_skips_costs_no_day():
    stamps = pd.date_range("2021-03-01", "2021-11-30 23:00", freq="h", tz="Europe/Berlin")
    values = pd.Series(np.where(stamps.hour == 12, -4.0, 10.0), stamps.tz_localize(None))
    values = pd.concat([values, pd.Series(0.0, pd.to_datetime(["2021-03-28 02:00"]))])
    series = nax.read(values.sort_index(kind="stable").rename("load (MW)"), utc=False)
    assert set(series.load) == {216, 226, 236}
