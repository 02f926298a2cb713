"""Small simulated files, in the forms in which people save them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nax_sweep import InputError, read
from nax_sweep.data.reading import files

DAYS = pd.date_range("2019-01-01", periods=45)
LOAD = 1200.25 + 7.5 * np.arange(45)
DATE_FORMS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%y-%m-%d"),
    *(
        "%d-%b-%Y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a %d %B %Y",
        "%Y-%m-%d 00:00:00",
        "%Y-%m-%dT00:00:00Z",
    ),
]
NUMBER_FORMS = [
    "{:.2f}".format,
    "{:,.2f}".format,
    lambda value: f"{value:.2f}".replace(".", ","),
    lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda value: f"{value:,.2f}".translate(str.maketrans(",.", " ,")),
    lambda value: f"{value:,.2f}".replace(",", "'"),
]


@pytest.fixture
def parse(tmp_path):
    def parse(content, step="day", **settings):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (tmp_path / "load.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read(step=step, path=tmp_path / "load.csv", **settings)

    return parse


def daily():
    return pd.DataFrame({"date": DAYS, "load": LOAD, "temperature": np.arange(45) - 9.5})


def hours(zone="Europe/Berlin", freq="h", first="2019-03-28", last="2019-10-30"):
    return pd.date_range(first, last, freq=freq, tz=zone, inclusive="left")


@given(
    st.sampled_from(DATE_FORMS),
    st.sampled_from(NUMBER_FORMS),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["", "Load report\n\n", "Exported 2020-01-01 10:00\nsource: us\n"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.randoms(),
)
def test_any_spelling_gives_the_same_series(
    tmp_path_factory, dates, numbers, mark, encoding, title, end, random
):
    frame = pd.DataFrame(
        {"Date": DAYS.strftime(dates), "Consommation réelle": [*map(numbers, LOAD)]}
    )
    frame = frame.sample(frac=1, random_state=random.randrange(99))
    path = tmp_path_factory.mktemp("forms") / "load.csv"
    path.write_bytes(
        (title + frame.to_csv(sep=mark, index=False)).replace("\n", end).encode(encoding)
    )
    found = read(path=path, load="RÉELLE")
    assert list(found.dates) == list(DAYS)
    assert found.load == pytest.approx(LOAD)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "需要(万kW)"),
        ("gb18030", "负荷(万kW)"),
        ("cp949", "부하(MW)"),
        ("cp1251", "Нагрузка (MW)"),
    ],
)
def test_code_pages_keep_the_header_and_its_unit(parse, encoding, name):
    frame = pd.DataFrame({"time": hours(None, last="2019-04-02"), name: 2})
    assert parse(frame.to_csv(index=False).encode(encoding)).load[0] == (
        480 if "万" in name else 48
    )


def test_workbooks_parquet_gzip_and_folders(tmp_path):
    frame = daily().assign(load=1.125)
    frame[:15].to_excel(tmp_path / "a.xlsx", index=False, startrow=2, startcol=1)
    frame[15:30].to_parquet(tmp_path / "b.parquet", index=False)
    frame[28:].to_csv(tmp_path / "c.csv.gz", index=False)
    found = read(path=tmp_path)
    assert found.load == pytest.approx([1.125] * 45)
    assert found.drivers.weather[0, :, 0] == pytest.approx(frame["temperature"])
    assert any(note.startswith("Duplicates: 2") for note in found.notes)


def layouts():
    stamps = hours()
    wall, end = stamps.tz_localize(None), (stamps + pd.Timedelta("1h")).tz_localize(None)
    period = pd.Series(1, wall).groupby(wall.date).cumsum().to_numpy()
    yield {"time": wall}, {}
    yield {"time": stamps}, {}
    yield {"time": stamps.tz_convert("UTC")}, {"timezone": "Europe/Berlin"}
    yield {"time": stamps.tz_convert("UTC"), "date": wall.date}, {}
    yield {"time": stamps.tz_convert("Asia/Kolkata"), "date": wall.date}, {}
    yield {"date": wall.date, "period": 1.0 * period}, {}
    yield {"time (UTC)": stamps.tz_convert(None)}, {"timezone": "Europe/Berlin"}
    yield {"time": stamps.as_unit("s").asi8}, {"timezone": "Europe/Berlin"}
    yield {"date": wall.date, "time": wall.strftime("%I:%M %p")}, {}
    yield {"date": wall.date, "period": period}, {}
    yield {"date": wall.date, "hour": wall.hour}, {}
    yield {"year": wall.year, "month": wall.month, "day": wall.day, "hour": wall.hour + 1}, {}
    yield {"from": wall, "to": end}, {}
    yield {"when": wall.strftime("%d.%m.%Y %H:%M - ") + end.strftime("%d.%m.%Y %H:%M")}, {}
    yield {"date": wall.date, "time": wall.strftime("%H:%M-") + end.strftime("%H:%M")}, {}
    yield {"time": [f"{t:%m/%d/%Y} {t.hour + 1:02d}:00" for t in wall]}, {}


@pytest.mark.parametrize(("columns", "settings"), list(layouts()))
def test_any_layout_of_time_gives_days_of_23_to_25_hours(parse, columns, settings):
    wall = hours().tz_localize(None)
    power = pd.Series(100.0 + wall.hour + wall.day_of_year, wall)
    found = parse(pd.DataFrame({**columns, "load (MW)": power.to_numpy()}), **settings)
    assert found.load == pytest.approx(power.groupby(wall.date).sum().to_numpy())


@pytest.mark.parametrize("units", ["-,kWh", ",kWh", "yyyy-mm-dd,[kWh]"])
def test_a_row_of_units_joins_the_header_and_wide_digits_are_read(parse, units):
    found = parse(f"date,load\n{units}\n2019-01-01,１２．５\n2019-01-02,13\n")
    assert (found.unit, found.load.tolist()) == ("kWh", [12.5, 13])


def test_one_column_an_hour(parse):
    frame = pd.DataFrame({"date": DAYS, **{f"HE{hour}": hour for hour in range(1, 25)}})
    assert parse(frame).load == pytest.approx([300] * 45)
    assert parse(frame, "hour").load[:3] == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("unit", "way", "value"),
    [
        ("MW", "energy", 96),
        ("MWh", "energy", 384),
        ("kW", "energy", 0.096),
        ("MWh", "peak", 16),
        ("MW", "mean", 4),
    ],
)
def test_power_and_energy_add_up_differently(parse, unit, way, value):
    frame = pd.DataFrame({"time": hours(None, "15min", last="2019-04-02"), "load": 4})
    assert parse(frame, unit=unit, aggregate=way).load == pytest.approx([value] * 5)


def test_the_step_may_change_for_good(parse):
    stamps = hours(None, "h", "2019-01-01", "2019-02-01").append(
        hours(None, "15min", "2019-02-01", "2019-03-01")
    )
    assert parse(pd.DataFrame({"time": stamps, "load MW": 2})).load == pytest.approx([48] * 59)


def test_partial_days_zeros_and_conflicts_are_reported_gaps(parse):
    frame = pd.DataFrame({"time": hours(None, "h", "2019-01-01", "2019-01-11"), "load": "5"})
    frame.loc[50, "load"], frame.loc[80, "load"] = "0", "–"
    found = parse(pd.concat([frame.drop(index=30), frame.loc[[110]].assign(load="9")]))
    assert np.isnan(found.load).tolist() == [False, *[True] * 4, *[False] * 5]
    assert {"Partial", "Zeros", "Duplicates", "Gaps"} <= {
        note.split(":")[0] for note in found.notes
    }


def test_a_day_without_temperature_is_not_scored(parse):
    frame = daily()
    frame.loc[10, "temperature"] = np.nan
    part = parse(frame).between(DAYS[0], DAYS[-1])
    assert np.flatnonzero(np.isnan(part.load)).tolist() == [10]
    assert np.isfinite(part.drivers.weather).all()


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("date,load\n03/04/2019,1\n04/04/2019,2\n", {}, "3 April or 4 March.*dayfirst=True"),
        ("date;load\n2019-01-01;1.234\n2019-01-02;1.235\n", {}, 'decimal="comma"'),
        ("date,a,b\n2019-01-01,1,2\n2019-01-02,1,2\n", {}, "any of 'a', 'b'. Set `load=`"),
        ("date,load\n2019-01-01,1\n2019-01-02,2\n", {"load": "laod"}, "Did you mean load"),
        ("date,load\n2019-01-01,1\n2019-01-02,1\n2019-01-03,1O2\n", {}, "line 4: '1O2'"),
        (
            "date,load\n2019-01-01,1\n2019-01-02,1\n2019-02-30,1\n2019-03-01,1\n",
            {},
            "line 4.*not a date",
        ),
        ("date,load\n2019-01-01,1,5\n2019-01-02,2,5\n", {}, "more cells"),
        ("date,load,temp\n2019-01-01,10,1\n2019-01-02,10,1\n2019-01-03,1", {}, "cut off"),
        ("time,load\n2019-01-01 00:00,1\n2019-01-01 00:30,1\n", {}, 'unit="MW"'),
        ("time,load\n2019-01-01T00:00Z,1\n2019-01-01T01:00Z,1\n", {}, "`timezone=`"),
        ("date,load\n2019-01-01,1\n2019-01-08,1\n2019-01-15,1\n", {}, "every 7 days"),
        ("date,load\n2019-01-01,1\n2019-01-02,1\n", {"holidays": "AU-VIK"}, "AU-VIC"),
        (
            "date,load\n" + "".join(f"2019-01-0{1 + i // 2},{1 + i}\n" for i in range(6)),
            {},
            "one series",
        ),
        ("2019-01-01,1\n2019-01-02,1\n", {}, "no header"),
        ("date,load\nsoon,1\n2019-01-02,1\n2019-01-03,1\n", {}, "line 2: 'soon'"),
        ("", {}, "no rows"),
        (b"\x1f\x8b\x08broken", {}, "damaged"),
    ],
)
def test_doubt_is_refused_with_its_cause(parse, content, settings, message):
    with pytest.raises(InputError, match=message):
        parse(content, **settings)


@given(st.binary(max_size=60), st.integers(0, 400))
def test_damage_is_read_or_refused_but_never_crashes(tmp_path_factory, junk, place):
    text = daily().to_csv(index=False).encode()
    (path := tmp_path_factory.mktemp("junk") / "load.csv").write_bytes(
        text[:place] + junk + text[place:]
    )
    try:
        assert read(path=path).load[-1] == LOAD[-1]
    except InputError as error:
        assert "load.csv" in str(error)


def test_a_small_file_that_inflates_past_the_limit_is_refused(parse, monkeypatch):
    monkeypatch.setattr(files, "MOST_ROWS", 1000)
    with pytest.raises(InputError, match="past the limit"):
        parse(gzip.compress(b"date,load\n" + b"2019-01-01,1\n" * 2000))


def test_holidays_come_from_a_code_or_a_column(parse):
    frame = daily().rename(columns={"load": "demand"})
    assert np.flatnonzero(parse(frame, holidays="DE").drivers.holiday).tolist() == [0]
    flagged = frame.assign(Holiday=np.where(DAYS.day == 26, "Y", "N"))
    assert np.flatnonzero(parse(flagged).drivers.holiday).tolist() == [25]
