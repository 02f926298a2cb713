"""Meters' and weather services' files. The numbers are made up, and each file stands for a kind."""

import gzip
import io
import os
import re
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest

from nax_sweep import InputError, read
from nax_sweep.config.data import DataSettings
from nax_sweep.data.reading.adjustment_files import read_adjustments
from nax_sweep.data.reading.sites import read_sites
from tests.data.test_cases import CASES, DAILY, HOURLY, day

pytestmark = pytest.mark.filterwarnings("ignore::nax_sweep.SweepWarning")
NEM12, XML = ((CASES / name).read_text() for name in ("nem12.csv", "green_button.xml"))


def written(folder, text, name="file.csv"):
    (path := folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def kwh(series, date="2021-06-14"):
    assert series.unit == "MWh"
    return 1000 * day(series, date)["load"]


@pytest.mark.parametrize(
    ("file", "settings", "mwh"),
    [
        ("green_button.csv", {}, 0.0258),
        ("green_button.xml", {}, 0.0258),
        ("nem12.csv", {}, 0.0258),
        ("nem12.csv", {"load": "B1", "zeros": "load"}, 0.002),
        ("html_named_xls.xls", {}, 27_960),
        ("unix_milliseconds.parquet", {"timezone": "UTC"}, 27_960),
        ("list_column.parquet", {}, 27_960),
        ("excel_24_00.xlsx", {}, 27_960),
        ("load.tar.gz", {}, 27_960),
        ("dot_member.zip", {}, 27_960),
        ("id_with_nbsp.csv", {"only": "North Side"}, 27_960),
    ],
)
def test_the_load_is_right(file, settings, mwh):
    assert kwh(read(CASES / file, **settings)) == pytest.approx(1000 * mwh)


@pytest.mark.parametrize(
    ("file", "settings", "degrees"),
    [
        ("wunderground_local_and_utc.csv", {"timezone": "America/New_York"}, 63.5),
        ("lcd_report_types.csv", {}, 63.5),
        ("lcd_report_types.csv", {"temperature": "DailyAverage"}, 64),
        ("lcd_flagged_numbers.csv", {}, 63.5),
        ("gsod.csv", {}, 63.5),
        ("isd.csv", {"timezone": "UTC"}, 16.75),
    ],
)
def test_the_temperature_is_right(file, settings, degrees):
    found = read(HOURLY, weather_path=CASES / file, **settings)
    assert day(found)[found.drivers.columns[0]] == pytest.approx(degrees)


def test_ids_that_look_alike_are_one_series_or_are_doubted(tmp_path):
    assert len(read(CASES / "id_with_nbsp.csv")) == 2
    text = (CASES / "id_with_nbsp.csv").read_text().replace("North\xa0Side", "north side")
    with pytest.warns(match="'North Side', 'north side' are taken as different"):
        read(written(tmp_path, text))


@pytest.mark.parametrize("stamp", ["%F", "%F %T"])
def test_a_long_table_of_days_may_have_midnights(stamp):
    days = pd.date_range("2021-06-01", periods=20).strftime(stamp).tolist()
    table = pd.DataFrame({"id": ["a"] * 20 + ["b"] * 20, "date": 2 * days, "load": range(1, 41)})
    assert day(read(table)["b"])["load"] == 34


@pytest.mark.parametrize(
    ("column", "mark", "is_gap"),
    [
        ("dew point", 9999.9, True),
        ("dew point", -99, True),
        ("wind speed", 999.9, True),
        ("rain", 99.99, True),
        ("humidity", 999, True),
        ("humidity", 99.9, False),
        ("irradiance", 999, False),
    ],
)
def test_nines_are_a_gap_only_where_no_weather_has_them(column, mark, is_gap):
    days = pd.date_range("2021-06-10", periods=9)
    weather = pd.DataFrame(
        {"date": days, "temperature": 20.0 + np.arange(9), column: np.arange(9.0)}
    )
    weather.loc[4, column] = mark
    assert np.isnan(day(read(DAILY, weather_path=weather))[column]) == is_gap


def test_gsods_dew_point_has_a_gap():
    found = read(HOURLY, weather_path=CASES / "gsod.csv")
    assert np.isnan(day(found, "2021-06-15")["DEWP"]) and day(found)["DEWP"] == 53.5


def test_each_row_may_have_its_own_unit(tmp_path):
    text = (CASES / "green_button.csv").read_text().replace(",0.50,kWh", ",500,Wh")
    assert kwh(read(written(tmp_path, text))) == pytest.approx(25.8)
    with pytest.raises(InputError, match=r"'therms' in 'UNITS'"):
        read(written(tmp_path, text.replace(",Wh", ",therms")))
    with pytest.raises(InputError, match="no unit of electric load"):
        read(written(tmp_path, (CASES / "green_button.csv").read_text().replace("kWh", "therms")))
    with pytest.warns(match="says kWh"):
        read(CASES / "green_button.csv", unit="MWh")


@pytest.mark.parametrize(("title", "mwh"), [("Unit: kWh", 27.96), ("Contract: 500 kW", 27_960)])
def test_a_title_may_give_the_unit(tmp_path, title, mwh):
    text = (CASES / "html_named_xls.xls").read_text().replace("Consumption in MWh", title)
    assert day(read(written(tmp_path, text)))["load"] == pytest.approx(mwh)


def test_a_page_may_span_cells_and_have_other_tables(tmp_path):
    rows = [f"<tr>{'<td rowspan=24>2021-06-14' * (h == 0)}<td>{h}:00<td>1,000.5" for h in range(24)]
    page = f"<table><tr><td><table><th>Date<th>Time<th>Load{''.join(rows)}</table></table>"
    assert day(read(written(tmp_path, page)))["load"] == 24 * 1000.5


def test_nem12_adds_its_channels_of_consumption_at_any_step(tmp_path):
    more = "200,0000000000,E1E2,E2,E2,N2,METER1,Wh,15,\n300,20210614," + "10," * 96 + "A,,,,\n"
    found = read(written(tmp_path, NEM12.replace("900", more + "900")))
    assert [kwh(found), kwh(found, "2021-06-13")] == pytest.approx([25.8 + 0.96, 23.4])
    assert read(CASES / "nem12.csv", "hour", timezone="Australia/Perth").dates[0].day == 12


@pytest.mark.parametrize(("old", "new"), [(",", "\t"), (",", ", "), (",", ";"), ("\n", "\n  \n")])
def test_nem12_may_be_saved_in_other_ways(tmp_path, old, new):
    assert kwh(read(written(tmp_path, NEM12.replace(old, new)))) == pytest.approx(25.8)


def test_nem12_leaves_out_null_readings_and_refuses_days_of_another_length(tmp_path):
    lines = NEM12.splitlines()
    null = [*lines[:3], lines[3].replace(",A,", ",V,"), "400,1,4,N,,", "400,5,48,A,,", *lines[4:]]
    assert np.isnan(kwh(read(written(tmp_path, "\n".join(null)))))
    for text in (NEM12.replace(",30,", ",60,"), NEM12.replace(",30,", ",15,"), NEM12[:-5]):
        with pytest.raises(InputError, match=r"line 3, is not a day|cut off"):
            read(written(tmp_path, text))


@pytest.mark.parametrize(("date", "hours"), [("2021-03-14", 23), ("2021-11-07", 25)])
def test_green_button_changes_its_clock_as_its_rules_say(tmp_path, date, hours):
    first = int(pd.Timestamp(date, tz="America/New_York").timestamp()) - 86_400
    one = "<IntervalReading><timePeriod><duration>3600</duration><start>{}</start></timePeriod>"
    readings = [
        one.format(first + 3600 * h) + "<value>1000000</value></IntervalReading>" for h in range(80)
    ]
    text = re.sub("(?s)<IntervalReading>.*</IntervalReading>", "".join(readings), XML)
    assert kwh(read(written(tmp_path, text)), date) == pytest.approx(hours)


def test_green_buttons_export_is_not_added(tmp_path):
    second = XML[
        XML.index('<entry><link rel="self" href="UsagePoint/1/MeterReading/1"') : XML.index(
            "</feed>"
        )
    ]
    second = second.replace("Reading/1", "Reading/2").replace("Type/1", "Type/2")
    second = second.replace("<flowDirection>1", "<flowDirection>19")
    found = read(written(tmp_path, XML.replace("</feed>", second + "</feed>")))
    assert kwh(found) == pytest.approx(25.8) and any("'exported'" in note for note in found.notes)


def test_what_cannot_be_unpacked_is_not_called_damaged(tmp_path):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as packed:
        packed.writestr("a.csv", HOURLY.read_text())
    content = bytearray(buffer.getvalue())
    content[8] = content[content.index(b"PK\x01\x02") + 10] = 9  # Deflate64
    with pytest.raises(InputError, match=r"cannot be read here.*Deflate64.*Unpack it"):
        read(written(tmp_path, bytes(content)))


def tar_claiming(size, kind=tarfile.REGTYPE):
    (member := tarfile.TarInfo("a.csv")).size, member.type = size, kind
    return gzip.compress(member.tobuf(tarfile.GNU_FORMAT) + bytes(3_000_000))


def nested_tars(depth):
    content = HOURLY.read_bytes()
    for _ in range(depth):
        with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as packed:
            (member := tarfile.TarInfo("a.tar")).size = len(content)
            packed.addfile(member, io.BytesIO(content))
        content = buffer.getvalue()
    return content


LAUGHS = '<!ENTITY a0 "ha">' + "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12))
HOSTILE = {
    "entities": (f'<?xml version="1.0"?><!DOCTYPE feed [{LAUGHS}]><feed>&a12;</feed>', "DOCTYPE"),
    "in UTF-16": (
        f'<?xml version="1.0"?><!DOCTYPE feed [{LAUGHS}]><feed/>'.encode("utf-16"),
        "DOCTYPE",
    ),
    "deep XML": ("<feed>" + "<a>" * 100_000 + "</a>" * 100_000 + "</feed>", "too deeply"),
    "page's entities": (f"<!DOCTYPE html [{LAUGHS}]><table><td>&a12;</table>", "entities"),
    "deep page": ("<table><tr><td>" * 50_000 + "</table>" * 50_000, "too deeply"),
    "wide cell": ("<table><tr><td colspan=999999999>a</table>", "too many cells"),
    "tall cells": (
        "<table><td colspan=9000 rowspan=99999>a" + "<tr>" * 99_999 + "</table>",
        "too many",
    ),
    "large member": (tar_claiming(10**12), "past the limit"),
    "long name": (tar_claiming(10**9, tarfile.GNUTYPE_LONGNAME), "header is too long"),
    "deep tar": (nested_tars(5), "too many times"),
}


@pytest.mark.parametrize("kind", HOSTILE)
def test_what_would_fill_the_memory_is_refused_before_it_does(tmp_path, kind):
    with pytest.raises(InputError, match=HOSTILE[kind][1]):
        read(written(tmp_path, HOSTILE[kind][0]))


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at, length, way = rng.integers(len(content) + 1), rng.geometric(0.15), rng.integers(6)
        odd = [b"-", b"9" * 12, b",", b"\n", b'"', b"<", b"\0", b"e9", b"0", b"\xff"][
            rng.integers(10)
        ]
        other = content[rng.integers(len(content) + 1) :][: 8 * length]
        pieces = [b"", rng.bytes(length), odd, odd + content[at : at + length], other]
        content[at : len(content) if way == 5 else at + length] = [*pieces, b""][way]
    return bytes(content)


FUZZED = ["green_button.xml", "nem12.csv", "html_named_xls.xls", "load.tar", "dot_member.zip"]
FUZZED += ["green_button.csv", "id_with_nbsp.csv", "lcd_flagged_numbers.csv", "isd.csv", "gsod.csv"]
FUZZED += ["list_column.parquet", "excel_24_00.xlsx", "adjustments", "sites"]
TYPED = {
    "adjustments": b"name,start,amount,unit,end\nplant,2027-06-01,50,MW,2028-01-01\n",
    "sites": b"id,timezone,breaks,ends\nNorth Side,Europe/Paris,2021-03-01,2027-06-30\n",
}


@pytest.mark.parametrize("name", FUZZED)
def test_a_mangled_file_gives_a_result_or_a_refusal(tmp_path, name):
    content = TYPED.get(name) or (
        gzip.decompress((CASES / "load.tar.gz").read_bytes())[:3072]
        if name == "load.tar"
        else (CASES / name).read_bytes()
    )
    refused = 0
    usual = 30 if os.environ.get("NAX_TEST_EVERYTHING") else 10
    for seed in range(int(os.environ.get("NAX_TEST_FUZZ", usual))):
        path = written(tmp_path, mutated(content, np.random.default_rng(seed)), f"{seed}.csv")
        try:
            if name == "adjustments":
                read_adjustments(str(path), DataSettings(), [])
            elif name == "sites":
                read_sites(DataSettings(series_path=str(path)), [])
            elif name.startswith(("lcd", "isd", "gsod")):
                read(DAILY, weather_path=path)
            else:
                read(path)
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("unit", ["K Wh", "kW h", "kW·h"])
def test_a_unit_may_have_a_space(tmp_path, unit):
    rows = "".join(f"2021-06-14 {hour}:00,1000\n" for hour in range(24))
    assert day(read(written(tmp_path, f"time,Load ({unit})\n{rows}")))["load"] == pytest.approx(24)


def test_a_stray_quote_in_the_first_row_is_named(tmp_path):
    rows = 'date,load\n2021-06-01,"1\n",3,4,5,6,7\n2021-06-03,3\n2021-06-04,4\n'
    with pytest.raises(InputError, match="line 2 has a stray quote"):
        read(written(tmp_path, rows))
