from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import pytest

from nax_sweep import InputError, NaxPlus, read
from nax_sweep.data.low_days import recurring_low_days
from nax_sweep.data.public_holidays import calendar_note, holiday_names
from nax_sweep.forecasting.saved import drivers_ahead


def name_on(code, day):
    return holiday_names(code, pd.DatetimeIndex([day]))[0]


def test_no_country_marks_a_name_as_estimated_or_moved():
    dates = pd.date_range("2020-01-01", "2035-12-31")
    for code in holidays.list_supported_countries(include_aliases=False):
        marked = [name for name in set(holiday_names(code, dates)) if "estimated" in name]
        assert not marked, code


def test_a_learnt_lunar_holiday_keeps_its_effect_in_an_estimated_year(series):
    dates = pd.date_range(end="2027-12-31", periods=len(series.dates))
    names = holiday_names("MA", dates)
    load = 100 * np.where(names == "Eid al-Adha", 0.75, np.where(names != "", 0.97, 1))
    drivers = replace(series.drivers, dates=dates, holiday=names)
    history = replace(series, drivers=drivers, load=load, calendar="MA").between(
        "2021", "2024-12-31"
    )
    ahead = drivers_ahead(history, dates[-365:], drivers.weather[0, -365:], {})
    point = NaxPlus(max_epochs=2).fit(history).forecast(ahead).mean
    assert point[(ahead.holiday == "Eid al-Adha") & (ahead.dates.day_of_week < 5)].mean() < 85


def test_a_renamed_or_shared_day_has_one_known_name():
    assert name_on("AU-VIC", "2024-06-10") == name_on("AU-VIC", "2019-06-10") != ""
    assert name_on("DE", "2008-05-01") in (name_on("DE", "2009-05-01"), name_on("DE", "2009-05-21"))


def test_days_that_everyone_takes_off_count():
    assert name_on("SE", "2021-06-25") == "Midsummer Eve"
    assert name_on("SE", "2021-12-24") == "Christmas Eve"


def test_a_country_says_how_many_days_it_has_and_which_regions_have_more():
    assert "GB, 6 days" in calendar_note("GB", 2019)
    assert "GB-ENG" in calendar_note("GB", 2021)
    assert "CH-AG" in calendar_note("CH", 2021)
    assert "regions" not in calendar_note("GB-ENG", 2021)


@pytest.mark.parametrize("code", ["DE-Augsburg", "de-augsburg", "DE-AUGSBURG"])
def test_a_region_is_matched_in_any_case(code):
    assert name_on(code, "2021-08-08")


def test_low_days_that_the_calendar_lacks_are_found(series):
    assert recurring_low_days(series) == {}
    eve = (series.dates.month == 12) & (series.dates.day == 24)
    easter_monday = holiday_names("GB-ENG", series.dates) == "Easter Monday"
    found = recurring_low_days(
        replace(series, load=series.load * np.where(eve | easter_monday, 0.85, 1))
    )
    assert found == pytest.approx({"24 Dec": 0.15, "Easter +1": 0.15}, abs=0.03)


def test_isone_names_a_skipped_file_and_the_zone_that_lacks_its_year(shared, tmp_path):
    for path in (shared / "new-england/hourly").glob("201[12]*"):
        name = (
            "connecticut-2012.csv.gz" if path.name.startswith("2012_smd_hourly_CT") else path.name
        )
        (tmp_path / name).symlink_to(path)
    with pytest.warns(match="CT has no rows for 2012.*connecticut-2012"):
        read("isone", path=tmp_path)
    with pytest.raises(InputError, match="connecticut-2012"):
        read("isone", path=tmp_path / "conn*", zone="CT")
