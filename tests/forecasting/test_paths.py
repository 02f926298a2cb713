"""Every model's forecast gives sample paths, and the tables are sums and maxima over them."""

from dataclasses import dataclass

import numpy as np
import pytest

import nax_sweep as nax
from nax_sweep.forecasting import periods
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.models.hourly.naive import Naive
from nax_sweep.models.memory import Memory
from nax_sweep.models.profile import HourlyVanilla


@dataclass(frozen=True, eq=False)
class Flat(nax.YearFitted):
    def moments(self, drivers):
        return np.zeros((1, 31)), np.full((1, 31), 0.01)


def test_sample_paths_keep_the_errors_memory_and_widen_a_months_total(history):
    true = Memory(level=0.2, fading=0.6, rho=0.7)
    found = Memory.of(list(true.draw(400, 365, np.random.default_rng(0))))
    assert (found.level, found.fading, found.rho) == pytest.approx((0.2, 0.6, 0.7), abs=0.05)
    forecast = Flat().forecast(history.drivers.take(slice(31)))
    lags = np.abs(np.subtract.outer(range(31), range(31)))
    exact = 0.01 * np.sqrt((0.2 + 0.6 * 0.7**lags + 0.2 * (lags == 0)).sum())
    for kind in (forecast, forecast.compact):
        paths = kind.paths(20_000, 0, true)
        total = periods.monthly(kind.dates, paths, "energy").table
        assert total["q95"] - total["q05"] == pytest.approx(2 * 1.645 * exact, rel=0.03)
        peak = periods.peak(kind.dates, paths).table["point"][0]
        assert peak == pytest.approx(np.median(paths.max(axis=1)))


@pytest.mark.parametrize("model", [nax.Spline(), HourlyVanilla(), Naive()], ids=repr)
def test_each_horizons_paths_have_the_forecasts_quantiles(model, series, hourly):
    horizon = horizon_of(model)
    load = horizon.aimed(series if model.step == "day" else hourly)
    history, week = (
        load.between("2010-01-01", "2011-06-30"),
        load.between("2011-07-01", "2011-07-07"),
    )
    forecast = horizon.forecast(model.fit(history), history, week.drivers)
    assert isinstance(forecast, nax.Forecast)
    assert forecast.dates[: len(week.dates)].equals(week.dates)
    paths = forecast.paths(4000, seed=1)
    found = np.quantile(paths, [0.1, 0.5, 0.9], axis=0).T
    assert found == pytest.approx(forecast.quantiles([0.1, 0.5, 0.9]), rel=0.02)
    assert (paths == forecast.paths(4000, seed=1)).all()
