import pytest
from hypothesis import given
from hypothesis import strategies as st

from nax_sweep.config.settings import SelectSettings
from nax_sweep.evaluation.selection import UNHEALTHY, Trial, select


def trial(name, rmse, healthy=True, status="ok", neurons=None, seed=0):
    settings = {"model.neurons": neurons or name, "seed": seed}
    scores = {"val_rmse": rmse, "val_apl": -rmse, "sigma_healthy": healthy}
    return name, Trial(name, status, settings, scores)


def choose(*trials, **settings):
    return select(dict(trials), SelectSettings(**settings))


def test_an_unhealthy_leader_is_passed_over_and_named():
    trials = trial("a", 8, False), trial("b", 9), trial("c", 7, status="diverged")
    assert choose(*trials).trial == "b"
    assert "Trial a" in choose(*trials).remarks[0]
    assert choose(*trials, require_healthy_sigma=False).trial == "a"
    assert choose(*trials, metric="val_apl").trial == "b"


def test_without_a_healthy_sigma_the_best_is_taken_with_a_warning():
    selection = choose(trial("a", 9, False), trial("b", 8, False))
    assert (selection.trial, selection.warnings) == ("b", [UNHEALTHY])
    assert choose(trial("a", 9, status="diverged")) is None


@given(st.permutations("abcd"))
def test_ties_break_the_same_way_in_any_order(names):
    assert choose(*(trial(name, 9) for name in names)).trial == "a"


def test_seeds_are_judged_by_their_mean():
    lucky = trial("a", 7, neurons=3), trial("b", 12, neurons=3, seed=1)
    steady = trial("c", 9, neurons=4), trial("d", 8.5, neurons=4, seed=1)
    assert choose(*lucky, *steady).trial == "d"


@pytest.mark.parametrize(("wanted", "winner"), [(4, "b"), ([3, 3], "c"), ([4, 5], "b")])
def test_a_filter_takes_a_value_layers_or_several(wanted, winner):
    trials = trial("a", 7, neurons=3), trial("b", 8, neurons=4), trial("c", 9, neurons=[3, 3])
    assert choose(*trials, where={"model.neurons": wanted}).trial == winner
