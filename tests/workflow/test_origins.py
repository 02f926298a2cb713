"""Ensembles and rolling origins, through the Python interface, on simulated data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.config.data import SplitSettings
from nax_sweep.forecasting.horizons import choose_split

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::nax_sweep.SweepWarning")]
SMALL = {
    "model.history_years": 4,
    "model.drift": 1,
    "model.shrinkage": 1,
    "model.max_epochs": 20,
    "split.validation_year": 2011,
    "split.validation_span": 1,
    "split.test_years": [2012, 2013],
    "split.origins": "quarterly",
    "scenarios.paths": 200,
    "backtest.benchmarks": [],
    "hydra.launcher.n_jobs": 1,
    "tracking.enabled": False,
}


@pytest.fixture(scope="module")
def cut(series):
    """It ends in the middle of October 2013."""
    return series.take((series.dates >= "2008") & (series.dates < "2013-10-16"))


@pytest.fixture(scope="module")
def sweep(cut, tmp_path_factory):
    return nax.run_sweep(cut, "plus", tmp_path_factory.mktemp("rolling"), SMALL)


def test_validation_never_runs_on_into_a_test_year(series):
    settings = SplitSettings(validation_year=2011, validation_span=2, origins="monthly")
    split = choose_split(series, settings)
    assert (len(split.validation), len(split.rolling), len(split.test)) == (24, 60, 5)
    assert max(period.last for period in split.validation) == "2011-12-31"
    assert str(split.rolling[1]) == "2012-02-01 to 2013-01-31"


def test_the_ensemble_spans_models_and_is_issued(sweep):
    members = sweep.selection["ensemble"]
    assert sweep.selection["issued"] == "ensemble"
    assert {member["params"]["model"] for member in members} == {"nax_plus", "recent", "spline"}
    assert len({member["params"]["seed"] for member in members}) == len(members) == 4
    assert sum(member["weight"] for member in members) == pytest.approx(1, abs=1e-5)
    assert "noise" in sweep.selection["remarks"][-1]


def test_the_tables_have_their_origins_and_leads(sweep):
    own = sweep.backtest.query("model == 'ensemble'")
    assert own[["year", "weather"]].values.tolist() == [
        [year, weather] for year in (2012, 2013) for weather in ("observed", "scenarios")
    ]
    leads = sweep.backtest_leads
    assert list(leads)[:6] == "model weather lead_month rmse apl coverage95".split()
    assert leads.query("model == 'ensemble'")["lead_month"].tolist() == [*range(1, 13)] * 2
    totals = sweep.backtest_totals
    assert list(totals)[:8] == "model origin target period actual point lower90 upper90".split()
    assert totals["origin"].nunique() == 7  # from October 2013, too little is known


def test_a_part_year_is_labelled_everywhere(sweep, cut):
    for table, years in ((sweep.backtest, "year"), (sweep.forecasts, "date")):
        late = table[years].astype(str) >= "2013"
        assert table["note"].str.contains("part year").equals(late)
    own = sweep.backtest_totals.query("model == 'ensemble'").set_index(["origin", "target"])
    assert own.loc[("2012-04-01", "year"), "period"] == "2012-04-01/2013-03-31"
    assert own.loc[("2013-01-01", "peak"), "period"] == "2013 (part year)"
    october = own.loc[("2013-01-01", "month")].iloc[-1]
    assert october["period"] == "2013-10 (part month)"
    assert october["actual"] == pytest.approx(cut.load[-15:].sum())
    assert october["point"] == pytest.approx(october["actual"], rel=0.1)
    page = sweep.report.read_text()
    assert "test 2012, 2013 (part year)" in page
    assert page.index("weather unknown") < page.index("Known weather</h2>")


def test_backtested_totals_are_what_forecast_would_have_issued(sweep, cut):
    outlook = sweep.forecast(cut.take(cut.dates < "2012-07-01"))
    totals = sweep.backtest_totals.query("model == 'ensemble' and origin == '2012-07-01'")
    issued = pd.concat([outlook.months, outlook.peak])[["point", "q05", "q95"]]
    tested = totals.query("target != 'year'")[["point", "lower90", "upper90"]]
    np.testing.assert_allclose(tested, issued, rtol=1e-6)


def test_nothing_from_an_origin_on_shapes_its_forecast_or_its_ensemble(sweep, cut, tmp_path):
    later = cut.dates >= "2012-01-01"
    drivers = replace(cut.drivers, weather=cut.drivers.weather + 9 * later[:, None])
    changed = replace(cut, drivers=drivers, load=np.where(later, 1.3 * cut.load[::-1], cut.load))
    other = nax.run_sweep(changed, "plus", tmp_path, SMALL)

    def seen(sweep):
        days = sweep.forecasts.query("weather == 'scenarios' and date < '2013'")
        totals = sweep.backtest_totals.query("origin == '2012-01-01'")
        members = [(member["params"], member["weight"]) for member in sweep.selection["ensemble"]]
        return [table.drop(columns="actual").values.tolist() for table in (days, totals)], members

    assert seen(other) == seen(sweep)
    assert not other.backtest.equals(sweep.backtest)


def test_another_sweeper_takes_a_grid_of_several_models(cut, tmp_path):
    few = {"model.trend": 0.5, "split.origins": "yearly", "split.test_years": []}
    sweep = nax.run_sweep(cut, "plus", tmp_path, SMALL | few | {"hydra/sweeper": "basic"})
    assert sorted(sweep.trials["model"]) == ["nax_plus", "recent", "spline"]
