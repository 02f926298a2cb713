"""Each refusal and doubt names a setting, and that setting helps."""

import gzip
import io
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

from nax_sweep import InputError, SweepWarning, read
from nax_sweep.data.reading import files

DAYS = pd.date_range("2019-01-01", periods=400)
AIR = (10 - 9 * np.cos(np.arange(400) / 58) + np.arange(400) % 3).round(1)
HOURS = pd.date_range("2019-03-20", "2019-04-10", freq="h", inclusive="left")
LOAD = pd.DataFrame({"date": DAYS, "load": 1000.0 + np.arange(400)})
SHAPE = 100 - 30 * np.cos((HOURS.hour - 3) / 24 * 2 * np.pi)


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def weather(**columns):
    return pd.DataFrame({"date": DAYS, **columns})


# The file's text, and the settings that its refusal must name and that must mend it.
FORMS = [
    (
        lambda f: csv(f.assign(date=f["date"].dt.strftime("day %j of %Y"))),
        {"date_format": "day %j of %Y"},
    ),
    (lambda f: csv(f.assign(date=f["date"].dt.strftime("%d%m%Y"))), {"date_format": "%d%m%Y"}),
    (lambda f: csv(f, sep=" "), {"separator": "space"}),
    (lambda f: csv(f.assign(made=DAYS + pd.Timedelta(days=900))), {"date": "date"}),
    (lambda f: csv(f.astype(str).replace(str(f.iloc[7, 1]), "mq")), {"missing": "mq"}),
    (lambda f: "date,1\n" + csv(f, header=False), {"header": 1}),
    (
        lambda f: csv(pd.concat([f.assign(k=1), f.assign(k=2, **{f.columns[1]: 5.0})])),
        {"id": "k", "only": 1},
    ),
]


@pytest.mark.parametrize(("form", "remedy"), FORMS)
def test_a_load_files_remedy_works(tmp_path, form, remedy):
    (path := tmp_path / "load.csv").write_text(form(LOAD))
    with pytest.raises(InputError, match=f"`{next(iter(remedy))}=`"):
        read(path, load="1" if "header" in remedy else "load")
    assert read(path, load="1" if "header" in remedy else "load", **remedy).load[-1] == 1399


@pytest.mark.parametrize(("form", "remedy"), FORMS)
def test_a_weather_files_remedy_is_its_own_and_works(tmp_path, form, remedy):
    (path := tmp_path / "weather.csv").write_text(form(weather(temperature=AIR)))
    remedy = {f"weather_{name}": value for name, value in remedy.items()}
    with pytest.raises(InputError, match=f"`{next(iter(remedy))}=`"):
        read(LOAD, weather_path=path)
    assert read(LOAD, weather_path=path, **remedy).drivers.weather[0, -1, 0] == AIR[-1]


def test_a_refusal_shows_the_first_lines_as_understood(tmp_path):
    (path := tmp_path / "load.csv").write_text("Title\ndate;a;b\n2019-01-01;1;2\n2019-01-02;3;4\n")
    shown = "(utf-8, semicolons):\n  header: date | a | b\n  line 3: 2019-01-01 | 1 | 2"
    with pytest.raises(InputError, match=re.escape(shown)):
        read(path)


def test_irregular_stamps_and_odd_hour_columns_have_a_setting():
    stamps = pd.date_range("2019-01-01", "2019-01-05", freq="7min", inclusive="left")
    frame = pd.DataFrame({"time": stamps, "load MW": 2.0})
    with pytest.raises(InputError, match="`interval=`"):
        read(frame)
    assert read(frame, interval=60).load == pytest.approx([48] * 4)
    wide = pd.DataFrame({"date": DAYS[:5], **{f"Ora {hour} tot": hour for hour in range(1, 25)}})
    with pytest.raises(InputError, match="hour_columns=True"):
        read(wide)
    assert read(wide, hour_columns=True).load == pytest.approx([300] * 5)


@pytest.mark.parametrize(
    "columns",
    [
        {"station_id": 7, "rain": AIR % 4},
        {"number": 12},
        {"x": np.random.default_rng(0).uniform(0, 30, 400)},
        {"temp_quality": AIR, "pressure": AIR + 1000},
        {"a": AIR, "b": AIR - 4},
    ],
)
def test_no_column_becomes_the_temperature_by_default(columns):
    with pytest.raises(InputError, match="temperature="):
        read(LOAD, weather_path=weather(**columns))


def test_a_lone_column_with_a_yearly_cycle_is_the_temperature():
    found = read(LOAD, weather_path=weather(stn=7, value=AIR, qc_flag=1))
    assert found.drivers.columns == ("value",)
    assert "Ignored: 'stn', 'qc_flag'." in found.notes


def test_wind_beside_the_load_is_not_a_temperature_unless_the_user_says_so():
    frame = LOAD.assign(wind=np.arange(400) % 7)
    assert read(frame).drivers.columns == ()
    with pytest.raises(InputError, match="`temperature=`"):
        read(frame, weather="wind")
    with pytest.warns(SweepWarning, match="no yearly cycle"):
        assert read(frame, temperature="wind").drivers.columns == ("wind",)


def test_a_mark_for_a_gap_is_not_a_temperature():
    frame = LOAD.assign(temp=np.where(DAYS == "2019-05-05", 8888.8, AIR))
    with pytest.raises(InputError, match=r"missing=8888\.8"):
        read(frame)
    assert np.isnan(read(frame, missing=8888.8).drivers.weather).sum() == 1


def test_a_station_that_drops_out_does_not_move_the_mean():
    stations = [weather(station="hill", temp=AIR - 8)[:300], weather(station="vale", temp=AIR)]
    found = read(LOAD, weather_path=pd.concat(stations))
    assert found.drivers.weather[0, :, 0] == pytest.approx(AIR - 4)


def test_a_sum_that_holds_its_own_total_is_doubted():
    parts = {"a": 1.0, "b": 2.0, "all": 3.0}
    long = pd.concat(LOAD.assign(zone=name, load=LOAD["load"] * own) for name, own in parts.items())
    with pytest.warns(SweepWarning, match=r"'all' is the total.*`only=`"):
        read(long, sum=True)
    assert read(long, sum=True, only=["a", "b"]).load[0] == 3000


@pytest.mark.parametrize(
    ("zone", "doubt"), [("America/Denver", "lowest at"), ("Europe/Berlin", "ignore the clock")]
)
def test_utc_that_is_read_as_local_is_doubted(zone, doubt):
    local = pd.date_range("2019-03-01", "2019-04-10", freq="h", tz=zone, inclusive="left")
    power = 100 - 30 * np.cos((local.hour - 3) / 24 * 2 * np.pi)
    frame = pd.DataFrame({"time": local.tz_convert(None), "load": power})
    with pytest.warns(SweepWarning, match=f"{doubt}.*utc=True"):
        read(frame, timezone=zone)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read(frame, timezone=zone, utc=True).load[0] == pytest.approx(2400)
        read(frame, timezone=zone, utc=False)
        read(frame.assign(time=local.tz_localize(None)), timezone=zone)


def test_a_solar_dip_at_noon_is_not_doubted():
    power = SHAPE - 70 * np.exp(-(((HOURS.hour - 12) / 3) ** 2))
    assert not read(pd.DataFrame({"time": HOURS, "load": power}), timezone="Etc/GMT+8").doubts


def test_weather_that_is_warmest_at_night_is_doubted():
    air = pd.DataFrame({"time": HOURS, "temp": 10 + 5 * np.cos((HOURS.hour - 22) / 3.82)})
    with pytest.warns(SweepWarning, match="weather_utc=True"):
        read(LOAD, weather_path=air)
    assert not read(LOAD, weather_path=air, weather_utc=True, timezone="America/Denver").doubts


@pytest.mark.parametrize(
    "title", ["# Time zone: UTC", "All times are in UTC", "timezone,Etc/UTC", "UTC offset,+00:00"]
)
def test_a_declared_zone_is_used_in_any_form(tmp_path, title):
    frame = pd.DataFrame({"time": HOURS, "load": SHAPE})
    (path := tmp_path / "load.csv").write_text(f"{title}\n\n{csv(frame)}")
    found, told = read(path, timezone="Asia/Tokyo"), read(frame, timezone="Asia/Tokyo", utc=True)
    assert found.digest == told.digest


@pytest.mark.parametrize("nested", [False, True])
def test_the_limits_hold_for_all_that_an_archive_holds(tmp_path, monkeypatch, nested):
    content = csv(LOAD).encode()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(20):
            archive.writestr(f"{number}.csv", gzip.compress(content) if nested else content)
        archive.writestr("README.txt", "About these files")
    (path := tmp_path / "load.bin").write_bytes(buffer.getvalue())
    assert read(path).load[-1] == 1399
    monkeypatch.setattr(files, "MOST_BYTES", 10 * len(content))
    with pytest.raises(InputError, match="past the limit"):
        read(path)
