"""Made-up numbers in the layouts of real publishers. Each file stands for a kind."""

import warnings
from pathlib import Path

import pytest

from nax_sweep import InputError, SweepWarning, read

CASES = Path(__file__).with_name("cases")
DAILY, HOURLY = CASES / "plain_daily_load.csv", CASES / "plain_hourly_load.csv"
STATIONS = "gefcom2012_temperature_stations.csv"


def day(series, date="2021-06-14"):
    return series.frame().set_index("date").loc[date]


@pytest.mark.parametrize(
    ("file", "settings", "degrees"),
    [
        ("dwd_daily.txt", {"temperature": "TMK"}, 18.5),
        ("dwd_daily.txt", {"weather": "TMK"}, 18.5),
        ("knmi_daily_no_preamble.txt", {"temperature": "TG"}, 185),
        ("knmi_daily.txt", {"temperature": "TG"}, 185),
        ("gefcom2012_temperature_one_station.csv", {}, 64.5),
        (STATIONS, {}, 69.5),
        (STATIONS, {"weather_only": 1}, 64.5),
        (STATIONS, {"only": 1, "id": "station_id"}, 64.5),
        ("synop_compact_stamps.csv", {"weather_only": "07901"}, 289.0),
        ("synop_compact_stamps.csv", {"weather_only": 7901, "temperature": "t"}, 289.0),
        ("eccc_daily_blank_snow.csv", {"temperature": "Mean"}, 18.0),
    ],
)
def test_the_temperature_is_right(file, settings, degrees):
    found = read(DAILY, weather_path=CASES / file, **settings)
    assert day(found)[found.drivers.columns[0]] == pytest.approx(degrees)
    assert any(
        note.startswith(f"Temperature: {found.drivers.columns[0]!r}") for note in found.notes
    )


@pytest.mark.parametrize(
    ("file", "column"),
    [("dwd_daily.txt", "TMK"), ("knmi_daily_no_preamble.txt", "TG"), ("knmi_daily.txt", "TG")],
)
def test_a_temperature_that_is_not_plain_is_asked_for(file, column):
    with pytest.raises(InputError, match=f"could be .*'{column}'.*`temperature=`") as refusal:
        read(DAILY, weather_path=CASES / file)
    assert "STATIONS_ID" not in str(refusal.value)


def test_the_unit_and_the_ignored_columns_are_told():
    notes = read(DAILY, weather_path=CASES / "knmi_daily.txt", temperature="TG").notes
    assert "Temperature: 'TG', in tenths of °C by its values." in notes
    assert any(note.startswith("Ignored:") and "'STN'" in note and "'RH'" in note for note in notes)


def test_blank_snow_is_none_or_not_taken():
    path = CASES / "eccc_daily_blank_snow.csv"
    found = read(DAILY, weather_path=path)
    assert "Temperature: 'Mean Temp (°C)', in °C by its values." in found.notes
    assert day(found)["Mean Temp (°C)"] == 18
    assert not any("Snow" in column for column in found.drivers.columns)
    assert day(read(DAILY, weather_path=path, weather=["Mean", "Snow"]))["Snow on Grnd (cm)"] == 0


def test_a_zone_above_the_header_is_used():
    path = CASES / "openmeteo_hourly_gmt.csv"
    found = read(HOURLY, weather_path=path, timezone="America/Los_Angeles")
    assert day(found).iloc[1] == pytest.approx(16.0)
    with pytest.raises(InputError, match="`timezone=`"):
        read(HOURLY, weather_path=path)


@pytest.mark.parametrize(
    ("file", "settings", "energy"),
    [
        (
            "eia_api_utc_unmarked.csv",
            {"timezone": "America/New_York", "utc": True, "stamps": "end"},
            408_000,
        ),
        ("nyiso_extra_stamps.csv", {}, 27_096.117),
        ("nyiso_zones.csv", {"only": "EAST"}, 27_096),
        ("nyiso_zones.csv", {"sum": True}, 78_192),
        ("nyiso_pal_csv.zip", {"only": "east"}, 27_096),
        ("nyiso_pal_csv.zip", {"sum": True}, 78_192),
        ("nyiso_pal_csv.zip/*0614*", {"sum": True, "id": "PTID"}, 78_192),
        ("nixtla_long.csv", {"timezone": "UTC", "only": "NORTH"}, 27_096),
        ("nixtla_long.csv", {"timezone": "UTC", "sum": True}, 78_192),
        ("eco2mix_text_named_xls.xls", {}, 27_096),
        ("eco2mix_blank_quarters.csv", {}, 27_096),
        ("eia_dashboard_am_pm.csv", {}, 27_096),
        ("pse_godzina.csv", {"load": "Wykonanie"}, 27_108),
        ("hours_with_a_suffix.csv", {}, 27_024),
        ("panama_suffixed_t2m.csv", {"load": "nat_demand"}, 27_096),
    ],
)
def test_the_load_is_right(file, settings, energy):
    with warnings.catch_warnings():
        warnings.simplefilter("error", SweepWarning)
        found = read(CASES / file, unit="MW", **settings)
    assert day(found)["load"] == pytest.approx(energy, abs=0.001)


def test_unmarked_utc_gets_a_warning_that_names_the_settings():
    with pytest.warns(SweepWarning, match='utc=True, with stamps="end"'):
        read(CASES / "eia_api_utc_unmarked.csv", timezone="America/New_York")


def test_one_file_settles_the_order_for_its_folder():
    assert day(read(CASES / "nyiso_daily_files"), "2021-06-12")["load"] == 27_048


def test_a_suffixed_temperature_is_found():
    found = read(CASES / "panama_suffixed_t2m.csv", load="nat_demand")
    assert (found.drivers.columns[0], day(found)["T2M_toc"]) == ("T2M_toc", 26.5)


@pytest.mark.parametrize("above", [True, False])
def test_a_quarter_of_a_million_empty_rows_change_nothing(tmp_path, above):
    header, rows = (CASES / "eco2mix_blank_quarters.csv").read_text().split("\n", 1)
    blank = ";;\n" * 250_000
    text = f"{blank}{header}\n{rows}" if above else f"{header}\n{blank}{rows}"
    (tmp_path / "load.csv").write_text(text)
    assert day(read(tmp_path / "load.csv", unit="MW"))["load"] == 27_096
