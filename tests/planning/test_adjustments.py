import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from nax_sweep.config.data import DataSettings
from nax_sweep.data.adjustments import Adjustment, effect, without
from nax_sweep.data.reading.adjustment_files import read_adjustments
from tests.loads.simulated import means, site, swept
from tests.planning.plans import Heard, lone, rows

CENTRE = ("data centre", "2023-06-01", 50, "MW")


def read(tmp_path, text, **settings):
    (tmp_path / "plans.csv").write_text(text)
    return read_adjustments(str(tmp_path / "plans.csv"), DataSettings(**settings), [])


def test_a_flat_50_mw_adds_1200_mwh_a_day_from_its_start_and_reaches_every_table(tmp_path):
    sweep = lone(tmp_path)
    plain, more = sweep.forecast(), sweep.forecast(adjustments=rows(CENTRE))
    added = means(more) - means(plain)
    assert (added[:"2023-05-31"] == 0).all()
    assert added["2023-06-01":].to_numpy() == pytest.approx(1200)
    assert (more.months["q95"] - plain.months["q95"])[5] == pytest.approx(30 * 1200, rel=1e-4)
    periods = more.periods.set_index(["period", "target"])["q90"]
    periods -= plain.periods.set_index(["period", "target"])["q90"]
    assert periods["summer 2023"].tolist() == pytest.approx([122 * 1200, 1200, 1200], rel=1e-4)
    assert periods["winter 2023"].tolist() == pytest.approx([0, 0, 0], abs=1)
    question = site("2023-06-01", "2023-06-07").drop(columns="load").reset_index()
    served = [one.issued.model().predict(question)["mean"] for one in (more, plain)]
    assert np.subtract(*served).to_numpy() == pytest.approx(1200)

    sweep.forecast(listener=(heard := Heard()))
    assert "The last forecast allowed for 'data centre'" in heard.text


def test_load_that_is_in_the_history_is_not_counted_twice(tmp_path):
    table = site(size=20_000)
    plain = means(lone(tmp_path / "plain", table).forecast())
    ramp = ((table.index - pd.Timestamp("2022-09-01")).days / 200).to_numpy().clip(0, 1)
    sweep = lone(tmp_path / "grown", table.assign(load=table["load"] + 7200 * ramp))
    plans = rows(("plant", "2022-09-01", 300, "MW", {"full": "2023-03-20"}))
    outlook = sweep.forecast(adjustments=plans, listener=(heard := Heard()))
    assert (means(outlook) - plain)["2023-03-20":].to_numpy() == pytest.approx(7200, abs=1)
    assert (means(outlook) - plain).iloc[0] == pytest.approx(7200 * 122 / 200, abs=1)
    assert "breaks" not in heard.text  # a shift that is explained is no fault
    assert outlook.history.load[-1] == sweep.series.load[-1]


@pytest.mark.parametrize(
    ("unit", "step", "amount", "its_unit", "expected"),
    [
        ("GWh", "day", 50, "MW", 1.2),
        ("kWh", "day", 2, "kw", 48),
        ("MWh", "day", 3, "GWh", 3000),
        ("MW", "day", 50, "MW", 50),  # daily peaks
        ("therms", "day", 5, "therms", 5),
        ("kW", "hour", 500, "kW", 0.5),
    ],
)
def test_units_are_converted(unit, step, amount, its_unit, expected):
    table = site("2022", freq="D" if step == "day" else "h")
    series = nax.read(table, unit=unit, step=step)
    assert Adjustment("a", "2023-01-01", amount, its_unit).size(series) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("unit", "its_unit", "words"),
    [(None, "MW", "data.unit"), ("MW", "MWh", "is energy"), ("MWh", "MWh/year", "Use MW, kW")],
)
def test_a_unit_that_does_not_fit_is_refused(unit, its_unit, words):
    with pytest.raises(nax.InputError, match=words):
        Adjustment("a", "2023-01-01", 1, its_unit).size(nax.read(site("2022"), unit=unit))


@given(st.lists(st.tuples(st.integers(0, 300), st.floats(-50, 500), st.booleans()), max_size=4))
def test_what_is_taken_out_of_the_history_is_what_is_put_back(series, lines):
    days = series.dates[-301:].strftime("%F")
    plans = [Adjustment("a", days[at], size, "%" if share else "MW") for at, size, share in lines]
    factor, amount = effect(plans, series, series.dates)
    assert without(plans, series).load * factor + amount == pytest.approx(series.load, nan_ok=True)


def test_a_shape_gives_each_hour_and_month_its_factor(tmp_path):
    (tmp_path / "day.csv").write_text(
        "Hour,Factor\n" + "".join(f"{hour},{int(hour > 18)}\n" for hour in range(1, 25))
    )
    (tmp_path / "year.csv").write_text("factor\n" + "".join(f"{month}\n" for month in range(1, 13)))
    text = "name,start,end,amount,unit,shape\na,2023-01-01,,2,MW,day.csv\n"
    cars, heat = read(tmp_path, text + "b,2023-01-01,2023-03-31,1,MW,year.csv\n")
    hours, days = (
        nax.read(site("2022", freq=f), unit="MWh", step=s) for f, s in (("h", "hour"), ("D", "day"))
    )
    evening = effect([cars], hours, pd.date_range("2023", periods=24, freq="h"))[1]
    assert evening.tolist() == [0] * 18 + [2] * 6
    dates = pd.DatetimeIndex(["2023-03-31", "2023-04-01"])
    assert effect([cars, heat], days, dates)[1].tolist() == [12 + 3 * 24, 12]


@pytest.mark.parametrize(
    "text",
    [
        "Our plans\n\nname,start,amount,unit\na,2023-06-13,1.5,MW\n",
        "Name;Start;Amount;Unit\na;13.06.2023;1,5;MW\n",
        "unit,amount,start,name,comment\nMW,1.5 MW,6/13/2023,a,hello\n",
        "name\tstart\tamount\tunit\na\t13 Jun 2023 00:00\t+1.50\tMW\n",
    ],
)
def test_a_table_may_be_typed_in_other_ways(tmp_path, text):
    assert list(map(str, read(tmp_path, text))) == ["a: +1.5 MW from 2023-06-13"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a,06/01/2023,,1,MW,", "day or the month first"),
        ("a,June,,1,MW,", "is not a day"),
        ("a,2023-06-01 14:00,,1,MW,", "is not a day"),
        ("a,2023-06-01,2023-05-01,1,MW,", "before the start"),
        ("a,2023-06-01,,,MW,", "is not a number"),
        ("a,2023-06-01,,yes,MW,", "is not a number"),
        ("a,2023-06-01,,1,,", "is empty"),
        ("a,2023-06-01,,-120,%,", "more than all"),
        ("a,2023-06-01,,1,MW,gone.csv", "is not a file"),
        ("a,2023-06-01,,1,MW,\na,2023-06-01,,1,MW,", "listed twice"),
    ],
)
def test_a_wrong_row_is_refused(tmp_path, line, words):
    with pytest.raises(nax.InputError, match=words):
        read(tmp_path, f"name,start,end,amount,unit,shape\n{line}\n")


def test_an_input_that_was_always_zero_is_refused(tmp_path):
    series = nax.read(site().assign(centre=0), inputs="centre")
    sweep, plan = swept(series, tmp_path, model="spline"), site("2023", "2023-12-31")[[]]
    assert len(sweep.forecast(inputs=plan.assign(centre=0)).days) == 365
    with pytest.raises(nax.InputError, match=r"'centre' never changes.*adjustments="):
        sweep.forecast(inputs=plan.assign(centre=np.arange(365) > 150))


def test_a_what_if_differs_by_its_assumption_alone_and_leaves_the_record_as_it_was(tmp_path):
    table = site(last="2023-01-31", size=20_000)
    sweep = lone(tmp_path, table[:"2022"])
    cold = table.loc["2023-01-01":"2023-01-05", ["temperature"]] - 5
    issued = sweep.forecast(weather=cold, adjustments=rows(CENTRE), end="2023-09-30")
    sweep.score(table)  # the history is now newer than the forecast
    record = {
        p: p.read_bytes() for name in ("issued/*/*", "*.csv", "*.npz") for p in tmp_path.glob(name)
    }

    high = sweep.forecast(name="high", adjustments=rows(("growth", "2023-01-01", 3, "%")))
    centre = 1200 * (issued.paths(50)["date"] >= "2023-06-01")
    wanted = 1.03 * (issued.paths(50)["load"] - centre) + centre
    assert high.paths(50)["load"].to_numpy() == pytest.approx(wanted, rel=1e-5)
    assert (high.folder, high.registered) == (tmp_path / "what-if/high", None)
    none = sweep.forecast(name="high", adjustments=rows((*CENTRE[:2], 0, "MW")))
    assert (means(issued) - means(none)).iloc[-1] == pytest.approx(1200)
    sweep.forecast(table.assign(load=1.1 * table["load"]), name="made up")
    assert {path: path.read_bytes() for path in record} == record
    assert len(sweep.score().forecasts) == 1
    with pytest.raises(nax.InputError, match="is not valid"):
        sweep.forecast(name="../issued")
