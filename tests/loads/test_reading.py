"""Zeros, running totals and the settings of each series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from tests.loads.simulated import panel, site


def load_of(frame, **settings):
    return nax.read(frame, **settings).frame().set_index("date")["load"]


def test_an_outage_is_told_from_closed_weekends_and_the_user_has_the_last_word():
    frame = site()
    frame.loc[frame.index.day_of_week >= 5, "load"] = 0
    frame.loc["2021-03-08":"2021-03-12", "load"] = 0
    frame.loc["2021-10-06", "load"] = 0
    load = load_of(frame)
    outages = [*pd.date_range("2021-03-08", "2021-03-12"), pd.Timestamp("2021-10-06")]
    assert load.index[load.isna()].tolist() == outages
    notes = " ".join(nax.read(frame).notes)
    assert "taken as load" in notes and "6 rows of exactly zero, taken as gaps" in notes
    assert load_of(frame, zeros="load").notna().all()
    assert not (load_of(frame, zeros="gap") == 0).any()


def test_zeros_on_most_holidays_are_load():
    frame = site()
    closed = nax.read(frame, holidays="DE").drivers.holiday != ""
    frame.loc[closed, "load"] = 0
    assert (load_of(frame, holidays="DE")[closed] == 0).all()


def test_long_zeros_that_no_other_year_explains_are_doubted():
    frame = site("2022")
    frame.loc["2022-08-01":"2022-08-21", "load"] = 0
    with pytest.warns(nax.SweepWarning, match='2022-08-01 to 2022-08-21.*zeros="load"'):
        assert load_of(frame).isna().sum() == 21


def test_an_hour_that_is_always_zero_costs_no_day_but_an_outage_does():
    frame = site("2022", freq="h")
    frame.loc[frame.index.hour == 3, "load"] = 0
    frame.loc["2022-05-03 10:00":"2022-05-03 15:00", "load"] = 0
    assert load_of(frame).isna().sum() == 1
    assert load_of(frame, step="hour").isna().sum() == 6


@given(st.integers(0, 10**6), st.sampled_from(["D", "h", "15min"]), st.booleans())
def test_a_running_total_gives_the_load_back_across_a_roll_over(seed, freq, dropout):
    frame = site("2022-01-01", "2022-01-31", size=30, seed=seed, freq=freq)
    whole = frame["load"].sum()
    limit = 10 ** np.ceil(np.log10(whole) + 1)
    totals = (limit - whole / 2 + frame["load"].cumsum()) % limit
    if dropout:
        totals[totals.index == "2022-01-05"] = 0
    found, true = (load_of(frame.assign(load=v), unit="kWh") for v in (totals, frame["load"]))
    assert found.count() >= 28
    assert found.dropna().tolist() == pytest.approx(true[found.dropna().index].tolist())


def test_growing_load_is_no_running_total_unless_the_user_says_so():
    frame = site("2022").assign(load=100.0 + 2 * np.arange(365))
    assert load_of(frame).iloc[-1] == 828
    assert set(load_of(frame, cumulative=True).dropna()) == {2}
    totals = frame.assign(load=site("2022")["load"].cumsum())
    assert load_of(totals, cumulative=False).iloc[-1] == pytest.approx(totals["load"].iloc[-1])
    with pytest.raises(nax.InputError, match="running total is energy"):
        load_of(totals, cumulative=True, unit="MW")


@pytest.fixture
def with_table(tmp_path):
    def read(text, frame=None, **settings):
        (tmp_path / "series.csv").write_text(text)
        frame = panel(a=site("2022"), b=site("2022", seed=1)) if frame is None else frame
        return nax.read(frame, series_path=tmp_path / "series.csv", **settings)

    return read


def test_each_series_has_its_own_holidays_breaks_and_spans(with_table):
    text = "id,holidays,breaks,exclude,ends\n"
    text += "a,FR,2022-03-01 2022-09-01,2022-05-01/2022-05-09,2023-06-30\n"
    a, b = with_table(text, holidays="US", breaks=["2022-06-01"]).values()
    assert (a.calendar, b.calendar, a.site.ends) == ("FR", "US", "2023-06-30")
    assert (a.breaks, b.breaks) == (("2022-03-01", "2022-06-01", "2022-09-01"), ("2022-06-01",))
    assert ([*map(str, a.excluded)], b.excluded) == (["2022-05-01/2022-05-09"], ())


def test_each_series_has_its_own_midnight(with_table):
    hours = site("2022-06-01", "2022-06-30", freq="h").tz_localize("UTC")
    frame = panel(east=hours, west=hours).astype({"date": str})
    found = with_table("id,timezone\neast,Asia/Tokyo\nwest,America/Denver\n", frame)
    for name, zone in (("east", "Asia/Tokyo"), ("west", "America/Denver")):
        day = found[name].frame().set_index("date").loc["2022-06-14", "load"]
        assert day == pytest.approx(hours["load"].tz_convert(zone)["2022-06-14"].sum())


def test_each_series_has_its_own_station(with_table):
    air = site("2022")[["temperature"]]
    weather = panel(hill=air - 6, vale=air).rename(columns={"id": "station"})
    loads = panel(a=site("2022"), b=site("2022")).drop(columns="temperature")
    a, b = with_table("id;station\na;hill\nb;vale\n", loads, weather_path=weather).values()
    assert b.drivers.weather - a.drivers.weather == pytest.approx(6)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,holiday\na,FR\n", "'holiday'.*holidays"),
        ("holidays,ends\nFR,2023-01-01\n", "Add a column id"),
        ("id,ends\na,soon\n", "line 2.*'ends'"),
        ("id,timezone\na,Paris\n", "line 2.*'timezone'"),
        ("id,holidays\na,FR\na,DE\n", "line 3.*twice"),
        ("id,holidays\n,FR\n", "line 2 has no id"),
        ("id,station\na,hill\n", "weather_path"),
    ],
)
def test_a_wrong_table_of_series_is_refused(with_table, text, said):
    with pytest.raises(nax.InputError, match=said):
        with_table(text)


def test_other_columns_of_the_table_are_ignored_with_a_note(with_table):
    found = with_table("ID,remarks,Holidays,\na,new roof,FR,\n")["a"]
    assert found.calendar == "FR" and "Ignored in series.csv: 'remarks'." in found.notes


def test_an_unknown_id_in_the_table_is_doubted(with_table):
    with pytest.warns(nax.SweepWarning, match="lists 'A'"):
        with_table("id,holidays\nA,FR\n")
