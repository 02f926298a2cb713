"""Simulated loads of 2019–2022 whose true means for 2023 are known, through `grid=plus`."""

from pathlib import Path

import pytest

import nax_sweep as nax
from tests.loads.simulated import QUICK, means

NARROW = {"model.trend": 0.5, "model.history_years": 4, "model.shrinkage": 1, "model.drift": 1}
NARROW |= {"model.members": 1, "split.test_years": [], "split.validation_span": 1}


def read(name):
    return nax.read(Path(__file__).with_name("cases") / f"simulated_{name}.csv.gz", unit="kWh")


@pytest.fixture
def forecast(tmp_path):
    def run(name, **more):
        overrides = QUICK | NARROW | more
        return nax.run_sweep(read(name), "plus", out=tmp_path, overrides=overrides).forecast()

    return run


def test_closed_on_sundays(forecast):
    outlook = forecast("closed_on_sundays")
    assert (outlook.days.query("date.dt.day_of_week == 6")["q99"] == 0).all()
    assert outlook.total["mean"].item() == pytest.approx(262_400, rel=0.03)


def test_closed_in_august(forecast):
    outlook = forecast("closed_in_august")
    assert means(outlook)["2023-08"].sum() == pytest.approx(9_970, rel=0.1)
    assert outlook.months["mean"][7] == pytest.approx(means(outlook)["2023-08"].sum())
    assert outlook.days["q01"].min() == 0


def test_closed_in_winter(forecast):
    outlook = forecast("closed_in_winter")
    assert (outlook.months["q99"][[0, 1, 2, 10, 11]] == 0).all()
    assert outlook.total["mean"].item() == pytest.approx(84_470, rel=0.03)


def test_a_meters_outage_is_a_gap(forecast):
    assert read("meter_outage").frame()["load"].isna().sum() == 5
    assert forecast("meter_outage").months["mean"][2] == pytest.approx(33_530, rel=0.03)


def test_net_of_solar(forecast):
    outlook = forecast("net_of_solar")
    assert not outlook.issued.record.warnings
    assert outlook.total["mean"].item() == pytest.approx(172_300, rel=0.05)
    july = outlook.days.query("date.dt.month == 7").filter(regex="^q")
    assert (july < 0).mean(axis=None) == pytest.approx(0.5, abs=0.15)


def test_a_running_total_with_a_reset(forecast):
    load = read("running_total").frame().set_index("date")["load"]
    assert load[["2021-06-14", "2021-05-12"]].tolist() == pytest.approx([30.1, 31.5])
    assert forecast("running_total").total["mean"].item() == pytest.approx(11_300, rel=0.03)


def test_sites_come_and_go(forecast):
    with pytest.warns(nax.SweepWarning) as heard:
        outlooks = forecast("sites_come_and_go", **{"data.totals": {"TOTAL": "all"}})
    said = [str(warning.message) for warning in heard]
    assert any(text.startswith("'ended'") and "2021-09-30" in text for text in said)
    assert any(text.startswith("'young'") and "borrows" in text for text in said)
    totals = outlooks.total.set_index("series")
    assert set(totals.index) == {"steady", "lagging", "young", "TOTAL"} and not outlooks.failures
    assert set(totals["first"].astype(str)) == {"2023-01-01"}
    assert totals.loc["TOTAL", "mean"] == pytest.approx(828_500, rel=0.03)
    assert totals.loc["TOTAL", "mean"] == pytest.approx(totals["mean"].drop("TOTAL").sum())
