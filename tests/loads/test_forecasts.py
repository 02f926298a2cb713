"""Zero and negative load, closures, short histories and wild series, in every horizon."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from nax_sweep.data.scale import Scale
from nax_sweep.data.window import window_before
from nax_sweep.files import archive
from nax_sweep.models.memory import Memory
from tests.loads.simulated import QUICK, means, panel, site, swept

MODELS = [nax.Glm, nax.Arx, nax.Vanilla, nax.Spline, nax.Gpx]


def solar(first, last="2022-12-31"):
    frame, rng = site(first, last, size=100, freq="h"), np.random.default_rng(1)
    sun = np.maximum(np.cos((frame.index.hour - 12) / 24 * 2 * np.pi), 0)
    cloud = rng.uniform(0, 100, len(frame) // 24).repeat(24)
    return frame.assign(load=frame["load"] - 200 * sun * (1 - cloud / 200), cloud=cloud)


@given(st.lists(st.floats(-1e6, 1e6), min_size=2), st.sampled_from(["auto", "log", "linear"]))
def test_any_load_goes_to_positive_numbers_and_back(values, name):
    load = np.round(values, 3)
    scale = Scale.of(load, name)
    assert (scale.forward(load) > 0).all()
    assert scale.back(scale.forward(load)) == pytest.approx(load, abs=1e-6)


@pytest.mark.parametrize("kind", MODELS)
def test_every_fit_takes_what_read_gives(kind):
    frame = site("2021")
    frame["load"] -= 900
    frame.iloc[40:43, 1], frame.iloc[50, 0] = np.nan, np.nan
    series = nax.read(frame)
    forecast = kind().fit(series).forecast(series.drivers.take(slice(-365, None)))
    scores = nax.score(forecast, series.load[-365:])
    assert scores["rmse"] < 0.5 * frame["load"].std() and forecast.point.min() < 0
    assert np.isnan(scores["mape"]) and np.isfinite([scores["wape"], scores["nll"]]).all()


def test_a_spline_fits_victorias_file_as_it_is_read(shared):
    series = nax.read(shared / "victoria/daily.csv")
    assert np.isfinite(nax.Spline().fit(series).forecast(series.drivers).point).all()


@pytest.mark.parametrize("scale", ["log", "linear"])
def test_quantiles_cdf_mean_and_paths_agree_and_stay_above_zero(scale, tmp_path):
    frame = site()
    frame["load"] = (frame["load"] - 850).clip(0)
    series = nax.read(frame, zeros="load")
    forecast = nax.backtest(nax.Spline(scale=scale), series, 2022).forecast
    archive.save(tmp_path / "kept.npz", forecast)
    quantiles, paths = archive.load(tmp_path / "kept.npz").quantiles(), forecast.paths(2000)
    assert quantiles.min() == 0 == paths.min() and (np.diff(quantiles) >= 0).all()
    assert paths.mean(axis=0) == pytest.approx(forecast.mean, abs=0.1)
    assert quantiles.mean(axis=1) == pytest.approx(forecast.mean, abs=3)
    busy = (quantiles[:, 79] > 0) & (np.ptp(forecast.shares, axis=0) == 0)
    assert forecast.cdf(quantiles[:, 79])[busy] == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("share", [0, 0.05, 0.5])
def test_a_yearly_shutdown_keeps_its_weekdays(share, tmp_path):
    frame = site(last="2023-12-31")
    closed = frame.index.isocalendar()["week"].between(31, 33).to_numpy(bool)
    frame.loc[closed, "load"] *= share
    found = means(swept(nax.read(frame[:"2022"]), tmp_path).forecast())
    true = frame.loc["2023", "load"]
    assert found["2023-07-20":"2023-08-31"].tolist() == pytest.approx(
        true["2023-07-20":"2023-08-31"].tolist(), rel=0.25
    )


def test_a_weekday_at_standby_is_no_outlier_and_one_shutdown_is_no_calendar(tmp_path):
    frame = site()
    frame.loc[frame.index.day_of_week == 2, "load"] *= 0.05
    frame.loc["2022-05-02":"2022-05-20", "load"] *= 0.1
    found = means(swept(nax.read(frame), tmp_path).forecast())
    assert found[found.index.day_of_week == 2].max() < 80
    assert found["2023-05-08"] > 850


def test_holidays_that_the_user_marks_for_coming_days_are_honoured(tmp_path):
    frame = site(last="2023-12-31")
    frame["holiday"] = np.random.default_rng(0).random(len(frame)) < 0.03
    frame.loc[frame["holiday"], "load"] = 0
    marked = frame.index[frame["holiday"]]
    ahead, past = frame.loc["2023"].drop(columns="load"), frame[:"2022"]
    sweep = swept(nax.read(past), tmp_path)
    in_the_table = pd.concat([past, ahead[["holiday"]]])
    for outlook in (sweep.forecast(weather=ahead), sweep.forecast(in_the_table)):
        found = means(outlook)
        assert found.index[found == 0].tolist() == marked[marked.year == 2023].tolist()
    answer = outlook.issued.model().predict(ahead.assign(holiday=True).reset_index())
    assert (answer["q99"] == 0).all()


def test_the_sweep_chooses_the_scale_and_scores_count_every_day(tmp_path):
    frame = site(last="2023-03-31")
    frame["load"] -= 900
    overrides = {"model__scale": ["log", "linear"], "split__test_years": [2022]}
    sweep = swept(nax.read(frame[:"2022"]), tmp_path, **overrides)
    assert set(sweep.trials["model.scale"]) == {"log", "linear"}
    assert sweep.backtest["mape"].isna().all() and (sweep.backtest["wape"] < 25).all()
    assert "WAPE" in sweep.report.read_text()
    sweep.forecast()
    scores = sweep.score(frame).forecasts.iloc[0]
    assert scores["days"] == 90 and scores["wape"] < 30 and abs(scores["bias"]) < 15
    with pytest.raises(nax.InputError, match="no val_mape"):
        sweep.select({"select.metric": "val_mape"})
    assert sweep.select({"select.metric": "val_wape"}).selection["rule"].startswith("lowest val_w")
    with pytest.raises(nax.InputError, match="val_wape"):
        swept(nax.read(frame), tmp_path / "other", select__metric="val_mape")


@pytest.mark.parametrize("weather", [["temperature"], []])
def test_plus_forecasts_from_one_year_and_without_weather(weather, tmp_path):
    series = nax.read(site("2022")[["load", *weather]])
    with pytest.warns(nax.SweepWarning) as heard:
        outlook = nax.run_sweep(series, "plus", out=tmp_path, overrides=QUICK).forecast()
    assert any("calendar alone" in str(each.message) for each in heard) == (not weather)
    days, true = outlook.days.set_index("date"), site("2023", "2023-12-31", seed=1)["load"]
    assert true.between(days["q10"], days["q90"]).mean() > 0.8
    assert (days["q90"] / days["q10"]).mean() < 1.3
    assert days["mean"].sum() == pytest.approx(true.sum(), rel=0.02)


def test_too_little_load_is_refused_with_what_would_do(tmp_path):
    with pytest.raises(nax.InputError, match=r"two years.*plus"):
        swept(nax.read(site("2022")), tmp_path, model="spline")
    with pytest.raises(nax.InputError, match="eight weeks among other series"):
        swept(nax.read(site("2022-09")), tmp_path)


def test_eight_weeks_borrow_from_their_like_and_change_no_other_series(tmp_path):
    cooled = site(seed=2).assign(load=lambda frame: 1e6 / frame["load"])
    new = site(last="2023-12-31", size=50, seed=3)
    sites = {"new": new["2022-11-06":"2022"], "heated": site(), "cooled": cooled}
    sites["days_old"] = new["2022-12-20":"2022"]
    sweep = swept(nax.read(panel(**sites)), tmp_path / "all", data__totals={"T": "all"})
    outlooks = sweep.forecast()
    assert sweep.series["new"].loan.lenders[0] == "heated"
    assert list(outlooks.failures) == ["days_old"] and "T" in outlooks.issued
    assert outlooks["new"].history.dates[0] == pd.Timestamp("2022-11-06")
    july = new.loc["2023-07", "load"].sum()
    assert means(outlooks["new"])["2023-07"].sum() == pytest.approx(july, rel=0.1)
    alone = swept(nax.read(site()), tmp_path / "alone").forecast()
    pd.testing.assert_frame_equal(outlooks["heated"].days, alone.days)


def test_a_site_that_ends_leaves_its_total_from_that_day(tmp_path):
    (table := tmp_path / "series.csv").write_text("id,ends\nb,2023-01-31\n")
    a, b = site(last="2023-03-31"), site(last="2023-01-31", seed=1)
    past = nax.read(panel(a=a[:"2022"], b=b[:"2022"]), series_path=table)
    sweep = swept(past, tmp_path / "out", data__totals={"T": "all"})
    first = sweep.forecast()
    assert means(first["b"])["2023-01-31"] > 0 == means(first["b"])["2023-02":].max()
    assert means(first["T"])["2023-02":].tolist() == pytest.approx(means(first["a"])["2023-02":])
    later = nax.read(panel(a=a, b=b), series_path=table)
    total = sweep.score(later).forecasts.query("series == 'T'").iloc[0]
    assert total["days"] == 90 and abs(total["bias"]) < 5
    assert list(sweep.forecast(later).issued) == ["a", "T"]
    assert set(pd.read_csv(tmp_path / "out/forecast.csv")["series"]) == {"a", "T"}


def test_an_old_outage_at_the_turn_of_the_year_is_no_reason_to_see_a_shift():
    frame = site("2017")
    frame.loc["2020-12-23":"2021-01-06", "load"] *= 0.25
    series = nax.read(frame)
    assert [window_before(series, f"{year}-01-01", 8).doubt for year in (2021, 2023)] == [0, 0]


def test_a_shift_is_trusted_as_far_as_the_series_earlier_ones_lasted():
    frame = site("2018")
    frame.loc["2022-11-20":, "load"] *= 0.6
    calm = window_before(nax.read(frame), "2023-01-01", 8)
    for start in ("2019-05-06", "2020-02-03", "2020-09-07", "2021-07-05"):
        frame.loc[pd.date_range(start, periods=12), "load"] *= 0.75
    fickle = window_before(nax.read(frame), "2023-01-01", 8)
    assert calm.doubt == pytest.approx(np.log(0.6), abs=0.05)
    assert calm.chance < 0.5 < fickle.chance


def test_a_profile_of_net_load_from_one_year_goes_under_zero_at_noon(tmp_path):
    true = solar("2023", "2023-12-31")["load"]
    outlook = swept(nax.read(solar("2022"), "hour"), tmp_path, model="profile").forecast()
    days = outlook.days.set_index("date")
    assert (days.filter(regex="^q") < 0).mean(axis=None) == pytest.approx(
        (true < 0).mean(), abs=0.02
    )
    assert 0.7 < true.between(days["q10"], days["q90"]).mean() < 0.97
    assert outlook.total["mean"].item() == pytest.approx(true.sum(), rel=0.05)


@pytest.mark.parametrize("model", ["profile", "direct", "naive"])
def test_closed_hours_and_days_stay_at_zero(model, tmp_path):
    frame = site("2022", "2023-01-08", freq="h")
    closed = (frame.index.hour == 3) | (frame.index.day_of_week == 6)
    frame.loc[closed, "load"] = 0
    series = nax.read(
        frame[: "2023-01-01 23:00" if model != "naive" else "2023-01-01 11:00"], "hour"
    )
    sweep = swept(series, tmp_path, model=model, split__test_years=None)
    days = sweep.forecast(weather=frame.loc["2023":, ["temperature"]]).days.set_index("date")
    days = days[: frame.index[-1]]
    true = frame["load"][days.index]
    assert (days["q99"][true == 0] == 0).all() and days["q01"].min() == 0
    assert (days["point"] - true).abs().sum() < 0.07 * true.sum()


def test_the_coming_week_of_net_load(tmp_path):
    frame = solar("2022-01-01", "2022-10-07")
    series = nax.read(frame[:"2022-09"], "hour")
    sweep = swept(series, tmp_path, model="direct", split__test_years=None)
    assert sweep.backtest["coverage95"].mean() == pytest.approx(0.95, abs=0.07)
    days = sweep.forecast(weather=frame.loc["2022-10"].drop(columns="load")).days
    assert np.corrcoef(days["point"], frame.loc["2022-10", "load"])[0, 1] > 0.97
    assert days["point"].min() < 0


def test_an_ensemble_can_go_by_the_latest_years(tmp_path):
    frame = site("2016")
    frame["load"] *= 1.3 ** (frame.index.year.to_numpy().clip(max=2020) - 2016)
    sweep = swept(nax.read(frame), tmp_path, model=["spline", "recent"], split__validation_span=5)

    def weight_of_recent(weights):
        asked = {"select.weights": weights, "select.require_healthy_sigma": False}
        members = sweep.select(asked).selection["ensemble"]
        recent = sweep.trials.set_index("model").loc["recent", "trial"]
        alone = float(sweep.selection["trial"] == recent)
        return next((one["weight"] for one in members if one["trial"] == recent), alone)

    assert weight_of_recent("latest") == 1 > weight_of_recent("mean")


def test_weights_that_add_up_to_a_little_over_one_still_give_paths():
    errors = Memory(0.3, 0.4, 0.8).without_level(1 + 1e-9).draw(5, 9, np.random.default_rng(0))
    assert np.isfinite(errors).all()


def test_days_that_are_idle_by_chance_keep_their_share(tmp_path):
    frame = site()
    frame.loc[np.random.default_rng(0).random(len(frame)) < 0.3, "load"] = 0
    outlook = swept(nax.read(frame), tmp_path).forecast()
    total = outlook.total.iloc[0]
    assert total["mean"] == pytest.approx(frame.loc["2020":, "load"].sum() / 3, rel=0.03)
    assert total["q05"] > 0.85 * total["mean"]
    assert outlook.days["q05"].median() == 0 and outlook.days["q60"].min() > 500


@pytest.mark.parametrize("load", [0.0, 5.0, -5.0])
def test_a_flat_load_stays_flat(load, tmp_path):
    outlook = swept(nax.read(site().assign(load=load), zeros="load"), tmp_path).forecast()
    assert outlook.total["mean"].item() == pytest.approx(365 * load, rel=0.02)


def test_a_site_that_slept_for_a_year_keeps_its_season(tmp_path):
    frame = site()
    frame.loc["2021-06":"2022-10", "load"] = np.nan
    outlook = swept(nax.read(frame), tmp_path).forecast()
    assert outlook.total["mean"].item() == pytest.approx(site()["load"]["2022"].sum(), rel=0.03)


def test_a_series_goes_on_borrowing_from_month_to_month(tmp_path):
    old, new = site(last="2023-02-28"), site("2022-11", "2023-02-28", size=10, seed=1)
    sweep = swept(nax.read(panel(old=old[:"2022"], new=new[:"2022"])), tmp_path)
    sweep.forecast()
    later = panel(old=old["2023":], new=new["2023":])
    assert (sweep.score(later).forecasts["wape"] < 5).all()
    assert sweep.run_backtest(later).standings["error"].isna().all()
    assert sweep.forecast(later)["new"].total["mean"].item() == pytest.approx(3500, rel=0.05)


def test_one_series_calendar_is_not_given_to_the_others_with_new_load(tmp_path):
    (table := tmp_path / "series.csv").write_text("id,holidays\na,FR\n")
    frame = panel(a=site(), b=site(seed=1))
    outlooks = swept(nax.read(frame, series_path=table), tmp_path / "out").forecast(frame)
    assert [outlooks[name].history.calendar for name in "ab"] == ["FR", None]
