from dataclasses import replace

import numpy as np
import pytest
import yaml

from nax_sweep import (
    Arx,
    Glm,
    Gpx,
    Nax,
    NaxPlus,
    ScenarioSettings,
    Spline,
    Vanilla,
    archive,
    backtest,
)
from nax_sweep.data.splits import year_period
from nax_sweep.forecasting.replay import anticipate, as_of, request
from nax_sweep.models.base import Fit, build_model
from nax_sweep.models.glm import least_squares
from nax_sweep.models.process import Process
from tests.product import ROOT

MODELS = [
    Glm(),
    Arx(),
    Gpx(),
    Vanilla(),
    Spline(),
    Nax(max_epochs=60),
    NaxPlus(members=2, max_epochs=30),
]
YEARS = range(2012, 2017)


def scores(model, series, name, years=YEARS):
    return [backtest(model, series, year).rows()[0][name] for year in years]


def test_the_glm_reproduces_the_published_figures(new_england):
    years = range(2011, 2017)
    assert scores(Glm(), new_england, "rmse", years) == pytest.approx(
        [23.561, 26.689, 31.033, 26.780, 28.508, 28.184], abs=0.001
    )
    assert scores(Glm(), new_england, "apl", years) == pytest.approx(
        [6.244, 7.433, 8.256, 7.639, 7.986, 7.811], abs=0.01
    )
    assert scores(Glm(), new_england, "mape") == pytest.approx(
        [5.99, 6.06, 6.24, 6.52, 6.36], abs=0.01
    )
    row = backtest(Glm(), new_england, 2012).rows()[0]
    assert [row["coverage95"], row["uc"], row["cc"]] == pytest.approx(
        [0.956, 0.304, 33.2], abs=0.005
    )
    assert Glm().fit(new_england.between("2008-01-01", "2010-12-31")).facts["r2"] == pytest.approx(
        0.637, abs=0.001
    )


def test_the_benchmarks_reach_their_known_accuracy(new_england):
    assert scores(Arx(), new_england, "rmse") == pytest.approx(
        [26.13, 31.02, 26.97, 28.25, 27.76], rel=0.03
    )
    assert np.mean(scores(Gpx(), new_england, "rmse")) <= 12.0
    assert np.mean(scores(Spline(), new_england, "rmse")) <= 7.0
    assert np.mean(scores(Vanilla(), new_england, "rmse")) <= 9.0


def test_vanilla_invents_no_trend_from_a_single_year(series):
    fitted = Vanilla().fit(series.between("2010-01-01", "2010-12-31"))
    year = series.between("2011-01-01", "2011-12-31")
    assert fitted.forecast(year.drivers).point.mean() == pytest.approx(year.load.mean(), rel=0.02)


@pytest.mark.slow
def test_nax_plus_beats_the_spline_on_victoria(shared):
    from nax_sweep import read

    victoria = read(path=shared / "victoria/daily.csv")
    assert scores(NaxPlus(), victoria, "apl", [2018]) < scores(Spline(), victoria, "apl", [2018])


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_nothing_of_a_scored_year_shapes_its_forecast(series, model, tmp_path):
    later, period = series.dates >= "2012-01-01", year_period(2012)
    other_load = replace(series, load=np.where(later, 1.5 * series.load[::-1], series.load))
    honest = backtest(model, series, 2012).forecast.quantiles()
    assert np.array_equal(honest, backtest(model, other_load, 2012).forecast.quantiles())

    def ex_ante(series):
        fitted = next(model.fit_many([request(model, series, period, 3, 0)]))[1]
        archive.save(tmp_path / "model.npz", fitted)
        loaded = archive.load(tmp_path / "model.npz")
        assert np.array_equal(loaded.forecast(year).quantiles(), honest)
        saved = as_of(model, loaded, series, period)
        return anticipate(saved, series, period, ScenarioSettings(paths=80), 0).forecast.quantiles()

    year = series.between(period.first, period.last).drivers
    warmer = replace(series.drivers, weather=series.drivers.weather + 20 * later[:, None])
    assert np.array_equal(ex_ante(series), ex_ante(replace(other_load, drivers=warmer)))


def test_stopping_on_the_scored_year_does_leak(series):
    model = Nax(early_stopping="scored_year", max_epochs=60)
    other = replace(
        series, load=np.where(series.dates >= "2012-01-01", series.load[::-1], series.load)
    )
    assert model.leaks
    assert not np.allclose(
        *(backtest(model, each, 2012).forecast.point for each in (series, other))
    )


def test_no_seed_diverges_and_the_true_mu_and_sigma_are_found(simulation, history):
    year = simulation.series.dates.year == 2011
    fits = [
        Fit(Nax(activation=kind), history, seed)
        for kind in ("softmax", "sigmoid")
        for seed in range(8)
    ]
    summer = simulation.series.dates[year].month == 7
    for _, fitted in Nax.fit_many(fits):
        mu, sigma = (each[0] for each in fitted.moments(simulation.series.drivers.take(year)))
        assert np.std(mu - simulation.mu[year]) < 0.02
        assert sigma.mean() == pytest.approx(simulation.sigma[year].mean(), rel=0.35)
        assert sigma[summer].mean() > sigma[~summer].mean()


def test_squared_error_gives_one_sigma_and_a_warm_start_begins_trained(history):
    assert np.ptp(Nax(loss="mse", max_epochs=20).fit(history).moments(history.drivers)[1]) == 0
    cold = Nax().fit(history)
    warm = next(Nax.fit_many([Fit(Nax(max_epochs=1), history, 0, cold)]))[1]
    assert warm.curve[0, 1] < cold.curve[0, 1] - 300


def test_nax_plus_needs_two_years_and_one_weather_column(simulation, series):
    drivers = replace(series.drivers, weather=series.drivers.weather[..., :1], columns=("heat",))
    short = replace(series, drivers=drivers).between("2010-01-01", "2012-12-31")
    outcome = backtest(NaxPlus(), short, 2012)
    assert outcome.rows()[0]["mape"] < 2
    assert 0.9 < outcome.rows()[0]["coverage95"] < 0.995
    assert outcome.forecast.spread[-20:].mean() > outcome.forecast.spread[:20].mean()


def test_arx_variance_grows_to_the_stationary_one(series, history):
    fitted = Arx().fit(history)
    sigma = fitted.moments(series.between("2011-01-01", "2011-12-31").drivers)[1][0]
    steps = np.cumsum(fitted.rho ** (2 * np.arange(365)))
    assert sigma == pytest.approx(fitted.shock_sigma * np.sqrt(steps))


def test_the_process_agrees_with_scikit_learn():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    rng = np.random.default_rng(0)
    points, new = rng.normal(size=(150, 2)), rng.normal(size=(9, 2))
    ours = Process.fit(points, values := np.sin(2 * points[:, 0]) + 0.3 * rng.normal(size=150))
    kernel = ours.sigma_f**2 * kernels.Matern(ours.length, nu=0.5) + kernels.WhiteKernel(
        ours.sigma**2
    )
    fixed = GaussianProcessRegressor(kernel, optimizer=None).fit(points, values)
    mean, covariance = fixed.predict(new, return_cov=True)
    np.testing.assert_allclose(ours.mean(new), mean, atol=1e-7)
    np.testing.assert_allclose(ours.covariance(new), covariance, atol=1e-7)
    best = GaussianProcessRegressor(kernel).fit(points, values).log_marginal_likelihood_value_
    assert fixed.log_marginal_likelihood_value_ == pytest.approx(best, abs=0.05)


def test_gpx_follows_the_papers_recursion_and_gives_standard_errors(series):
    from nax_sweep.models.gpx import _locations

    fitted = Gpx(bootstrap=5, linear="first").fit(series.between("2010-01-01", "2010-12-31"))
    drivers = series.between("2011-01-01", "2011-01-20").drivers
    cov, gamma, variance = (
        fitted.process.covariance(_locations(drivers, 1)[0] / fitted.scale),
        fitted.gamma,
        [0],
    )
    for i in range(20):
        cross = sum(gamma**j * cov[i, i - j] for j in range(1, i + 1))
        variance.append(cov[i, i] + gamma**2 * variance[-1] + 2 * cross)
    assert fitted.moments(drivers)[1][0] ** 2 == pytest.approx(variance[1:])
    assert 0 < fitted.facts["gp_sigma_se"] < fitted.facts["gp_sigma"]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "conf/model").glob("*.yaml")), ids=lambda path: path.stem
)
def test_each_config_lists_its_models_defaults(path):
    config = yaml.safe_load(path.read_text())
    assert {"_target_": config["_target_"], **type(build_model(config))().model_dump()} == config


def test_least_squares_agrees_with_statsmodels():
    from statsmodels.api import OLS

    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(60), rng.normal(size=(60, 3)), np.zeros(60)])
    target = design @ rng.normal(size=5) + rng.normal(size=60)
    target[7] = design[9, 2] = np.nan
    ours, theirs = least_squares(target, design), OLS(target, design, missing="drop").fit()
    for name, value in vars(ours).items():
        assert value == pytest.approx(getattr(theirs, name))
