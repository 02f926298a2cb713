"""Nothing that was right is replaced by something wrong, on one series or on several."""

import shutil

import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.cli import main
from tests.workflow.months import Heard, Months

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture(params=[["S1"], ["S1", "S2"]], ids=["one", "several"])
def months(request, tmp_path):
    (months := Months(tmp_path, request.param)).forecast()
    return months


@pytest.fixture
def several(tmp_path):
    (months := Months(tmp_path, ["S1", "S2"])).forecast()
    return months


def test_a_total_is_judged_against_the_parts_that_it_had(several):
    before = several.score(several.rows("2013-01")).forecasts.set_index("series").loc["T"]
    several.ids.append("S3")
    several.export("2013-01")
    several.run_sweep()
    several.forecast()
    several.export("2013-02")
    scores = several.score()
    old, new = scores.forecasts.query("series == 'T'").to_dict("records")
    assert (old["days"], new["days"]) == (59, 28)
    assert max(abs(row["bias"]) for row in (before, old, new)) < 12
    actual = scores.days.query("series == 'T'").groupby("forecast")["actual"].sum()
    assert actual[old["forecast"]] == pytest.approx(
        several.rows("2013-02", "2013-01", ["S1", "S2"])["load"].sum()
    )
    assert actual[new["forecast"]] == pytest.approx(
        several.rows("2013-02", "2013-02")["load"].sum()
    )


def test_a_series_that_is_missing_from_an_export_keeps_its_history(several):
    several.export("2013-01")
    several.forecast()
    several.export("2013-02", ids=["S1"])
    several.score()
    assert several.days() == {"S1": 59, "S2": 31, "T": 31}
    several.forecast()
    assert "'S2': Using the stored history of this series, to 2013-01-31" in several.heard.text
    assert several.origins() == dict.fromkeys(["S1", "S2", "T"], "2013-03-01")
    assert len(list(several.out.glob("parts/S2-*/issued/2013-02-01-*"))) == 2


def test_score_reads_the_file_that_forecast_was_given(months):
    months.forecast(months.export("2013-01", name="other.csv"))
    months.export("2013-02", name="other.csv")
    months.score()
    assert set(months.days().values()) == {59}
    months.score(overrides={"data.exclude": ["2013-01-01/2013-01-10"]})
    assert set(months.days().values()) == {59}
    assert set(months.table("scores.csv").groupby("series")["excluded"].first()) == {10}
    (months.folder / "other.csv").unlink()
    months.forecast()
    assert set(months.origins().values()) == {"2013-03-01"}


def test_a_file_of_the_newest_month_is_joined_to_the_history(months, tmp_path_factory):
    for month in ("2013-01", "2013-02"):
        months.export(month, month)
        months.score()
        joined = months.forecast()
        assert months.heard.text == ""
    assert set(months.days().values()) == {59}
    whole = Months(tmp_path_factory.mktemp("whole"), months.ids)
    pd.testing.assert_frame_equal(joined.days, whole.forecast(whole.rows("2013-02")).days)


def test_a_month_that_is_left_out_is_named(months):
    months.score(months.rows("2013-02", "2013-02"))
    assert "leave out 31 days after the stored history (2013-01-01" in months.heard.text


def test_older_data_replace_neither_scores_nor_the_latest_forecast(months):
    months.forecast(months.rows("2013-02"))
    older = months.rows("2013-01").assign(load=lambda rows: 1.1 * rows["load"])
    scores = months.score().days
    pd.testing.assert_frame_equal(months.score(older).days, scores)
    assert "keeps its values" in months.heard.text
    assert months.forecast(older).days["date"].min() == pd.Timestamp("2013-02-01")
    assert "stays the latest" in months.heard.text
    assert set(months.origins().values()) == {"2013-03-01"}


def test_a_revision_is_reported_once_and_an_unchanged_file_does_not_undo_it(months):
    months.export("2013-01")
    months.score()
    rows = months.rows("2013-01")
    rows.loc[rows["date"] == "2013-01-07", "load"] += 5
    revised = months.score(rows).days
    assert "The load of 1 day was revised (2013-01-07), by up to 5 units" in months.heard.text
    pd.testing.assert_frame_equal(months.score().days, revised)
    assert "revised" not in months.heard.text


@pytest.mark.parametrize(
    ("first", "factor"), [("2011-01", 1000), ("2011-01", 0.5), ("2013-01", 24)]
)
def test_another_unit_is_refused_and_changes_no_file(months, first, factor):
    months.export("2013-01", first, factor=factor)
    before = months.files()
    commands = [months.forecast, months.score, months.sweep.run_backtest]
    for command in commands + [months.run_sweep] * (first == "2011-01"):
        with pytest.raises(nax.InputError, match=r"stored history: another unit"):
            command()
        assert months.files() == before


def test_a_newest_month_in_other_degrees_is_refused(months):
    rows = months.rows("2013-01", "2013-01")
    with pytest.raises(nax.InputError, match="looks like °C"):
        months.score(rows.assign(temperature=(rows["temperature"] - 32) / 1.8))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"data.totals": {"T": ["S1", "S9"]}}, "not one of the series"),
        ({"split.test_years": [2030]}, "No series can be swept"),
        ({"data.only": "S1", "data.totals": None}, "holds a sweep of several series"),
        ({"detach": True, "model": "spline"}, "needs a queue"),
    ],
)
def test_a_refused_sweep_leaves_the_folder_whole(several, wrong, message):
    before, trials = several.files(), several.sweep.trials
    with pytest.raises(nax.InputError, match=message):
        several.run_sweep(**{"seed": 1} | wrong)
    assert several.files() == before
    assert main(["report", f"out={several.out}"]) == 0
    pd.testing.assert_frame_equal(several.sweep.trials, trials)


def test_a_refused_revision_changes_no_file(months):
    before = months.files()
    for wrong in ({"select.where": {"model": "nax"}}, {"split.test_years": [2030]}):
        with pytest.raises(nax.InputError):
            months.sweep.select(wrong)
        assert months.files() == before


def test_several_series_do_not_take_the_place_of_one_that_has_forecasts(tmp_path):
    (months := Months(tmp_path, ["S1"])).forecast()
    months.ids.append("S2")
    months.export("2012-12")
    with pytest.raises(nax.InputError, match="holds the forecasts of one series"):
        months.run_sweep()


def test_a_part_that_is_copied_elsewhere_opens_and_forecasts(several, tmp_path_factory):
    (part,) = several.out.glob("parts/S2-*")
    copy = shutil.copytree(part, tmp_path_factory.mktemp("elsewhere") / "parts" / part.name)
    expected = several.forecast(rows := several.rows("2013-01"))["S2"].days
    shutil.rmtree(several.out)
    sweep = nax.open_sweep(copy).select(listener=Heard())
    assert sweep.trials["status"].tolist() == ["ok"]
    pd.testing.assert_frame_equal(sweep.forecast(rows, listener=Heard()).days, expected)
