import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.weather import with_weather
from tests.loads.simulated import panel, site, swept

pytestmark = pytest.mark.filterwarnings("ignore::nax_sweep.messages.errors.SweepWarning")
AIR = pd.DataFrame({f"w{n}": site("2018", seed=n)["temperature"] for n in range(5)})
LONG = AIR.rename_axis(columns="station").stack().rename("temperature").reset_index()


def load_of(*stations):
    noise = np.random.default_rng(9).normal(0, 0.005, len(AIR))
    return (1000 * np.exp(noise - 0.02 * AIR[list(stations)].mean(axis=1))).to_frame("load")


def test_columns_are_chosen_and_combined_blind_to_later_load():
    load = pd.concat([load_of("w1", "w3")[:"2019"], load_of("w0")["2020":]])
    series = nax.read(
        load.join(AIR).assign(price=np.arange(len(AIR)) % 7), load="load", stations="best"
    )
    assert set(series.stations) == {"w1", "w3"}
    assert series.drivers.columns == ("temperature",)
    assert series.drivers.weather[0, :, 0] == pytest.approx(AIR[["w1", "w3"]].mean(axis=1))
    assert any("chosen from 5" in note for note in series.notes)


def test_each_series_chooses_among_a_files_stations():
    found = nax.read(panel(a=load_of("w2"), b=load_of("w4")), weather_path=LONG, stations="best")
    assert [series.stations for series in found.values()] == [("w2",), ("w4",)]


@pytest.mark.parametrize("shape", ["wide", "long"])
def test_later_load_and_coming_weather_keep_the_sweeps_choice(shape, tmp_path, one_core):
    load, later = load_of("w2"), load_of("w0")["2022-01-01":"2022-01-31"]
    if shape == "wide":
        series, later = (
            nax.read(load[:"2021"].join(AIR), load="load", stations="best"),
            later.join(AIR),
        )
    else:
        LONG.to_csv(tmp_path / "air.csv", index=False)
        series = nax.read(load[:"2021"], weather_path=tmp_path / "air.csv", stations="best")
    sweep, week = swept(series, tmp_path / "out", model="spline"), slice("2022-02-01", "2022-02-07")
    assert sweep.selection["stations"] == ["w2"] and "&#39;w2&#39;" in sweep.report.read_text()
    coming = AIR[week] if shape == "wide" else LONG.set_index("date")[week]
    made = sweep.forecast(later, weather=coming).issued.projection()
    assert made.saved.history.drivers.weather[0, -31:, 0] == pytest.approx(AIR["w2"]["2022-01"])
    assert made.drivers.weather[0, :7, 0] == pytest.approx(AIR["w2"][week], abs=1e-3)


def test_weather_from_before_the_load_is_drawn_from_too():
    air = AIR["w0"].where(AIR.index >= "2019", AIR["w0"] + 30).to_frame("temperature")
    series = nax.read(load_of("w0")["2021":], weather_path=air)
    calendar = drivers_ahead(series, pd.date_range("2023-03-01", "2023-03-31"), None, {})
    drawn = with_weather(series, calendar, nax.ScenarioSettings(method="shifted"), 0).weather
    assert (drawn.mean(axis=(1, 2)) > 25).mean() == pytest.approx(1 / 5)
    assert series.digest == nax.read(load_of("w0")["2021":], weather_path=air["2021":]).digest
