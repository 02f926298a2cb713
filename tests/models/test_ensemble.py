from dataclasses import replace

import numpy as np
import pytest

from nax_sweep import Glm, ScenarioSettings, Spline, draw_scenarios
from nax_sweep.data.origins import origins_in
from nax_sweep.models.ensemble import Ensemble, Member
from nax_sweep.models.fitted import FittedEnsemble


def member(target, weight, years=3, **settings):
    config = {"_target_": f"nax_sweep.models.{target}", "name": target, **settings}
    return Member(config=config, version=1, seed=0, window_years=years, weight=weight)


@pytest.mark.parametrize("paths", [None, 3, 2000])
def test_the_forecast_is_the_weighted_mixture_of_the_members(series, history, paths):
    drivers = series.between("2011-01-01", "2011-03-31").drivers
    if paths:
        drivers = draw_scenarios(history.drivers, drivers, ScenarioSettings(paths=paths))
    members, weights = (Spline().fit(history), Glm().fit(history)), np.array([0.7, 0.3])
    upper = FittedEnsemble(members, weights).forecast(drivers).interval(0.8)[1]
    exact = weights @ [fitted.forecast(drivers).cdf(upper) for fitted in members]
    assert exact == pytest.approx(0.9, abs=0.02)


@pytest.mark.slow
def test_each_member_has_its_own_window_and_one_that_diverges_is_dropped(history):
    members = (
        member("glm.Glm", 1, years=1),
        member("glm.Glm", 1),
        member("nax.Nax", 2, learning_rate=1e30, max_epochs=3),
    )
    fitted = Ensemble(members=members).fit(history)
    assert fitted.weights.tolist() == [0.5, 0.5]
    assert fitted.members[0].origin - fitted.members[1].origin == 2 * 365


def test_a_real_forecast_has_no_leak():
    leaking = Ensemble(members=(member("nax.Nax", 1, early_stopping="scored_year"),))
    assert leaking.leaks
    assert not leaking.without_leak().leaks


def test_hourly_members_are_averaged(hourly):
    history = hourly.between("2011-01-01", "2011-06-30")
    members = (member("hourly.naive.Naive", 1), member("hourly.direct.Direct", 3))
    origins = origins_in(replace(hourly), "2011-07-01", "2011-07-02")[0]
    naive, direct = (each.model.fit(history).forecast(origins).point for each in members)
    found = Ensemble(members=members).fit(history).forecast(origins).point
    assert found == pytest.approx(naive**0.25 * direct**0.75)
