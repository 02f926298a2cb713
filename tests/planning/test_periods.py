import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.data.calendar import nerc_holidays
from tests.loads.simulated import means, panel, site, swept
from tests.planning.plans import lone, rows


def test_a_year_counts_its_known_days_and_an_unfinished_season_is_left_out(tmp_path):
    table = site(last="2022-07-31")
    table.loc["2022-07-04", "load"] = 1400  # a summer peak that no later day reaches
    usual = table.loc["2022-03-09", "load"]
    outlook = lone(tmp_path, table.drop(pd.Timestamp("2022-03-09"))).forecast()
    periods = outlook.periods.set_index(["period", "target"])
    assert list(periods.index.unique("period")) == ["summer 2022", "2022", "winter 2023"]
    assert periods.xs("peak", level="target")["known_days"].tolist() == [61, 211, 0]
    year = table.loc["2022", "load"].sum() + means(outlook)[:"2022"].sum()
    assert periods.loc[("2022", "total"), "mean"] == pytest.approx(year, abs=0.1 * usual)
    assert periods.loc[("summer 2022", "peak"), ["q01", "q99"]].tolist() == [1400, 1400]

    paths = outlook.paths(200).query("'2022-12-01' <= date <= '2023-03-31'").groupby("path")["load"]
    for target, way in (("total", "sum"), ("peak", "max"), ("minimum", "min")):
        assert periods.loc[("winter 2023", target), "q90"] == pytest.approx(
            paths.agg(way).quantile(0.9)
        )
    with pytest.raises(nax.InputError, match="rest on 200 paths"):
        outlook.paths(201)


def test_summer_is_the_warm_season_unless_seasons_are_named(tmp_path):
    table = site()
    sweep = lone(
        tmp_path, table.assign(temperature=20 - table["temperature"]), split__test_years=[2022]
    )
    assert sweep.forecast().periods.set_index("period")["last"]["summer 2023"].iloc[0].month == 3
    named = sweep.forecast(seasons={"monsoon": [7, 8]})
    assert set(named.periods["period"]) == {"monsoon 2023", "2023"}
    assert "monsoon" in (tmp_path / "summary.html").read_text()

    tested = sweep.backtest_periods.query("target == 'peak'").set_index("period")
    assert tested["known_days"].to_dict() == {"summer 2022": 31, "winter 2022": 0, "2022": 0}
    assert tested.loc["summer 2022", "actual"] == pytest.approx(
        table["load"]["2021-12":"2022-03"].max()
    )


def test_nerc_moves_a_sunday_holiday_and_not_a_saturday_one():
    days = pd.bdate_range("2021", "2023-01-31")
    found = days[nerc_holidays(days)].strftime("%y-%m-%d").tolist()
    assert (
        found
        == (
            "21-01-01 21-05-31 21-07-05 21-09-06 21-11-25 "
            "22-05-30 22-07-04 22-09-05 22-11-24 22-12-26 23-01-02"
        ).split()
    )


def test_the_paths_of_several_series_are_joint_and_behind_every_table(tmp_path):
    north, south = site(), site(size=500)["2020":]
    summer = site(seed=1).assign(load=lambda table: 3e5 / table["load"])
    gone = site(last="2022-03-31", size=100)
    table = panel(
        **{
            name: t[:"2022-10"]
            for name, t in {"north": north, "south": south, "=summer": summer, "gone": gone}.items()
        }
    )
    sweep = swept(nax.read(table, unit="MWh"), tmp_path, model="spline", data__totals={"T": "all"})
    with pytest.raises(nax.InputError, match="added to each of"):
        sweep.forecast(adjustments=rows(("centre", "2023-06-01", 1, "MW")))
    plans = rows(
        ("centre", "2023-06-01", 1, "MW", {"series": "south"}), ("up", "2023-01-01", 2, "%")
    )
    outlook = sweep.forecast(adjustments=plans, overrides={"forecast.paths": 200})

    paths = pd.read_parquet(tmp_path / "forecast_paths.parquet")
    assert list(paths) == ["series", "path", "date", "load"]
    wide = paths.pivot(index=["path", "date"], columns="series", values="load")
    assert wide.drop(columns="T").sum(axis=1).to_numpy() == pytest.approx(wide["T"], rel=1e-5)
    assert outlook.paths(200)["load"].to_numpy() == pytest.approx(paths["load"])
    months = paths.groupby(["series", paths["date"].dt.strftime("%Y-%m"), "path"])["load"].sum()
    for name in outlook.issued:
        upper = months[name].groupby("date").quantile(0.95).to_numpy()
        assert upper == pytest.approx(outlook[name].months["q95"], rel=1e-5)
    assert wide.xs("2023-02-01", level="date").corr().loc["north", "south"] > 0.3

    total = outlook["T"].periods.set_index(["period", "target"])["mean"]
    year = table.query("'2022' <= date")["load"].sum() + means(outlook["T"])[:"2022"].sum()
    assert total["2022", "total"] == pytest.approx(year, rel=1e-5)
    at_peak = outlook.coincident.set_index(["period", "series"])["mean"]
    assert at_peak.groupby("period").sum().to_dict() == pytest.approx(
        total[:, "peak"].to_dict(), rel=1e-5
    )
    own = outlook["=summer"].periods.set_index(["period", "target"])["mean"]
    assert at_peak["winter 2023", "=summer"] < 0.8 * own["winter 2023", "peak"]
    assert list(pd.read_csv(tmp_path / "forecast_coincident.csv"))[:4] == [
        "series",
        "total",
        "period",
        "point",
    ]

    high = sweep.forecast(
        name="high", adjustments=rows(("more", "2022-11-01", 10, "%", {"series": "T"}))
    )
    assert (means(high["T"]) / means(outlook["T"]))[:"2023-05"].to_numpy() == pytest.approx(1.1)
    assert set(pd.read_csv(tmp_path / "what-if/high/forecast_months.csv")["series"]) >= {
        "north",
        "T",
    }
    causes = sweep.explain().contributions.set_index(["series", "month"])
    assert causes.loc["T"]["mean"].to_numpy() == pytest.approx(
        outlook["T"].months["mean"], rel=1e-5
    )
    page = (tmp_path / "report.html").read_text()
    assert page.index("The latest forecast</h2>") < page.index("Series</h2>")


def test_a_part_whose_load_comes_back_is_in_its_total_again(tmp_path):
    steady, paused = site(last="2023-01-31"), site(last="2023-01-31", seed=1)
    series = nax.read(panel(steady=steady[:"2022"], paused=paused[:"2022-06"]))
    sweep = swept(series, tmp_path, model="spline", data__totals={"T": "all"})
    outlook = sweep.forecast(panel(steady=steady, paused=paused))
    parts = means(outlook["steady"]) + means(outlook["paused"])
    assert means(outlook["T"]).to_numpy() == pytest.approx(parts, rel=1e-5)


def test_hours_have_it_all_and_their_peaks_are_power(tmp_path):
    hours = site("2021", "2023-01-01", freq="h").tz_localize("UTC").tz_convert("America/New_York")
    hours = hours["2021":"2022"]
    series = nax.read(hours, step="hour", unit="MW")
    sweep = swept(series, tmp_path, model="vanilla_hourly", scenarios__paths=40)
    nerc = {"forecast.peak_days": "nerc"}
    plain = sweep.forecast(end="2023-03-31", overrides=nerc)
    assert plain.blocks.query("block == 'peak'")["hours"].tolist() == [21 * 16, 20 * 16, 23 * 16]
    more = sweep.forecast(name="more", adjustments=rows(("centre", "2023-03-01", 50, "MW")))
    assert (more.months["mean"] - plain.months["mean"]).tolist() == pytest.approx(
        [0, 0, 50 * 743], abs=1
    )
    assert len(more.paths(2)) == 2 * len(more.days)
    assert plain.periods["known_days"].tolist() == [31] * 3
    causes = sweep.explain().contributions.set_index("month")
    assert np.abs(causes["level"] / causes["mean"] - 1).max() < 0.3
    page = (tmp_path / "summary.html").read_text()
    assert "90/10 peak (MW)" in page and "Expected total (MWh)" in page and "2023-01-01" in page
