import numpy as np
import pytest

from nax_sweep import InputError, read

RIGHT_VALUES = [
    ("gefcom2017", "new-england/daily.csv", {}, "2011-07-22", 543.011),
    ("isone", "new-england/hourly/2011*", {}, "2011-07-22", 543.011),
    ("isone", "new-england/hourly/2012*", {}, "2012-11-04", 305.411),
    ("isone", "new-england/2017_smd_hourly.xls", {}, "2017-01-17", 346.744),
    ("file", "victoria/daily.csv", {}, "2019-01-25", 168_894.845),
    ("file", "victoria/daily-day-first.csv", {}, "2019-01-25", 168_894.845),
    ("file", "victoria/half-hourly.csv", {"unit": "MW"}, "2014-01-16", 173_361.534),
    ("file", "france/daily-peak.csv", {}, "2012-02-08", 101_867),
    ("file", "tokyo/juyo-2017.csv", {}, "2017-08-09", 1_003_020),
    ("file", "germany/smard-2015-2020.csv", {"load": "Netzlast"}, "2020-01-15", 1_585_640.25),
    ("file", "britain/demanddata_2018.csv", {"load": "nd", "unit": "MW"}, "2018-03-01", 967_133.5),
    ("file", "texas/Native_Load_2023.xlsx", {"load": "ERCOT"}, "2023-08-10", 1_699_339.964),
    ("file", "tetouan/ten-minutes.csv", {"load": "zone 1", "unit": "kW"}, "2017-07-15", 852.699),
]


@pytest.mark.parametrize(("data", "path", "settings", "day", "load"), RIGHT_VALUES)
def test_reads_the_right_value_and_every_day_whole(shared, data, path, settings, day, load):
    frame = read(data, path=shared / path, **settings).frame().set_index("date")
    assert frame.loc[day, "load"] == pytest.approx(load, abs=0.001)
    assert set(frame.index[frame["load"].isna()].strftime("%m-%d")) <= {"02-29"}


def test_zones_temperature_is_their_mean(shared):
    frame = read("isone", path=shared / "new-england/hourly/2011*").frame().set_index("date")
    assert frame.loc["2011-07-22", "temperature"] == pytest.approx(88.04, abs=0.005)


@pytest.mark.parametrize(
    ("year", "spring", "autumn"), [(2015, "03-08", "11-01"), (2016, "03-13", "11-06")]
)
def test_clock_change_days_have_their_real_hours(shared, year, spring, autumn):
    path = shared / f"new-england/hourly/{year}*"
    days = read("isone", path=path, zone="vt").frame().set_index("date")["load"]
    hours = read("isone", "hour", path=path, zone="vt").frame().set_index("date")["load"]
    assert hours.isna().sum() == 1
    assert np.isnan(hours[f"{year}-{spring} 02:00"])
    repeated = hours[f"{year}-{autumn} 01:00"]
    assert repeated == pytest.approx(hours[f"{year}-{autumn} 00:00"], rel=0.1)
    assert 1000 * days[f"{year}-{autumn}"] == pytest.approx(
        hours[f"{year}-{autumn}"].sum() + repeated
    )


def test_a_missing_zone_is_named(shared):
    with pytest.raises(InputError, match="ME, NEMA"):
        read("isone", path=shared / "new-england/hourly/2011_smd_hourly_CT.csv.gz")


def test_tokyo_in_shift_jis_with_its_weather_apart(shared, tmp_path):
    text = (shared / "tokyo/juyo-2017.csv").read_text(encoding="utf-8")
    (tmp_path / "load.csv").write_bytes(text.encode("cp932"))
    found = read(path=tmp_path / "load.csv", weather_path=shared / "tokyo/temperature-2017.csv")
    assert found.frame().set_index("date").loc["2017-08-09", "load"] == 1_003_020
    assert found.drivers.columns == ("temperature",)


def test_the_published_table_has_its_statistics_and_holidays(new_england):
    from nax_sweep.data.public_holidays import holiday_names

    load = new_england.between("2008-01-01", "2016-12-31").load
    found = [load.min(), load.max(), load.mean(), np.median(load), load.std(ddof=1)]
    assert found == pytest.approx([246.38, 543.01, 345.60, 338.91, 42.49], abs=0.006)
    federal = holiday_names("US", new_england.dates) != ""
    assert federal.sum() == 90
    assert (federal == (new_england.drivers.holiday != "")).all()
