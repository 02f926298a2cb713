import pytest
from hypothesis import given
from hypothesis import strategies as st

from nax_sweep.evaluation.members import Contender, choose_members


def contender(trial, loss, model="nax", identity=None):
    return Contender(trial, model, identity or trial, loss)


def test_twins_and_poor_settings_stay_out():
    found = [contender("a", 9), contender("twin", 9.01, identity="a"), contender("b", 9.5)]
    assert choose_members([*found, contender("poor", 12)], 32) == {"a": 0.5, "b": 0.5}
    assert choose_members(found, 1) == choose_members(found[:2], 32) == {}


def test_a_better_model_outweighs_many_settings_of_a_worse_one():
    many = [contender(f"nax{number}", 12 + number / 100) for number in range(50)]
    weights = choose_members(
        [*many, contender("spline", 10, "spline"), contender("glm", 30, "glm")], 8
    )
    assert len(weights) == 8
    assert "glm" not in weights
    assert weights["spline"] == pytest.approx(0.88, abs=0.005)  # 1 / (1 + e⁻²)


@given(st.lists(st.tuples(st.floats(1, 2), st.sampled_from("ab")), min_size=1), st.integers(1, 9))
def test_weights_add_up_and_the_best_is_a_member(scored, most):
    found = [contender(str(i), loss, model) for i, (loss, model) in enumerate(scored)]
    if weights := choose_members(found, most):
        assert 2 <= len(weights) <= most
        assert sum(weights.values()) == pytest.approx(1)
        assert min(found, key=lambda c: c.loss).trial in weights
