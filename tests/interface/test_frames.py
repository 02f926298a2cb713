"""`nax.read` on what pandas users hold."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax

DAYS = pd.date_range("2019-03-01", periods=60)
LOAD = 1200.125 + 7 * np.arange(60)
DATES = {
    "datetimes": DAYS,
    "text": DAYS.strftime("%d.%m.%Y"),
    "dates": pd.Index(DAYS.date),
    "periods": DAYS.to_period("D"),
    "zoned": DAYS.tz_localize("Europe/Paris"),
    "utc": DAYS.tz_localize("UTC"),
    "seconds": DAYS.as_unit("s"),
}


@given(
    st.sampled_from(sorted(DATES)),
    st.sampled_from(["column", "index", "unnamed index"]),
    st.sampled_from(["float64", "Float64", "object", "float64[pyarrow]"]),
    st.randoms(),
)
def test_dates_may_be_of_any_type_and_in_any_place(kind, place, numbers, random):
    frame = pd.DataFrame({"day": DATES[kind], "load": LOAD, "temperature": np.arange(60) - 9})
    frame = frame.astype({"load": numbers})
    frame.loc[5, "load"] = None
    frame = frame.sample(frac=1, random_state=random.randrange(99))
    if place != "column":
        frame = frame.set_index("day").rename_axis("day" if place == "index" else None)
    before = frame.copy()
    series = nax.read(frame)
    assert series.dates.equals(DAYS)
    np.testing.assert_array_equal(series.load, np.where(np.arange(60) == 5, np.nan, LOAD))
    assert series.drivers.weather[0, :, 0].tolist() == list(range(-9, 51))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("zone", ["Europe/London", "America/New_York", "Asia/Kolkata"])
def test_hours_add_up_to_local_days(zone):
    hours = pd.date_range("2019-03-01", "2019-04-30", freq="h", tz=zone, inclusive="left")
    load = pd.Series(100.0, hours, name="load")
    right = load.groupby(hours.date).sum().tolist()
    assert nax.read(load).load.tolist() == right
    assert nax.read(load.tz_convert("UTC"), timezone=zone).load.tolist() == right
    with pytest.raises(nax.InputError, match=r"Set `timezone=`, such as"):
        nax.read(load.tz_convert("UTC"))


def test_a_frame_is_the_same_series_as_its_file(shared):
    path = shared / "france/daily-peak.csv"
    frame = pd.read_csv(path, sep=";")
    digests = {nax.read(source, holidays="FR").digest for source in (path, frame)}
    assert digests == {nax.read(path=frame, holidays="FR").digest}


def test_weather_may_be_a_frame_of_its_own():
    weather = pd.DataFrame({"temperature": 4.5}, DAYS)
    series = nax.read(pd.DataFrame({"load": LOAD}, DAYS), weather_path=weather)
    assert (series.drivers.weather == 4.5).all()
    assert len(repr(series)) < 100


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(), "has no rows"),
        (pd.DataFrame({"load": LOAD}), r"no column holds dates.*with `date=`"),
        (pd.DataFrame({"a": LOAD, "b": LOAD}, DAYS), r"Set `load=`"),
        (pd.DataFrame({"load": [*LOAD[1:], "much"]}, DAYS), "row 59: 'much'"),
        (pd.DataFrame({"date": ["1/2/2019", "2/2/2019"], "load": 1}), "Set dayfirst=True or"),
        ([pd.DataFrame()], "pandas.concat"),
        (7, "not int"),
    ],
)
def test_a_bad_frame_is_refused_with_a_keyword(frame, message):
    with pytest.raises(nax.InputError, match=message):
        nax.read(frame)
