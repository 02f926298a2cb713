"""Overrides become a grid's points, and a later command may change only some settings."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nax_sweep import InputError
from nax_sweep.config import overrides
from nax_sweep.config.amending import amend
from nax_sweep.config.composer import Composer, create_hydra
from nax_sweep.config.grid import Grid
from nax_sweep.config.settings import Settings


@pytest.fixture(scope="module")
def composer():
    return Composer(create_hydra().config_loader)


@pytest.mark.parametrize(
    ("arguments", "size"),
    [(["grid=base"], 192), (["grid=extended"], 2816), (["grid=smoke", "model.neurons=3"], 2)],
)
def test_a_grid_has_its_published_size_and_the_command_narrows_it(composer, arguments, size):
    assert len(list(Grid(composer, arguments).points())) == size


def test_a_setting_goes_to_the_swept_models_that_have_it(composer):
    grid = Grid(composer, ["model=spline,glm", "model.alpha=1,2"])
    found = [
        (point["model"], config["model"].get("alpha"))
        for point, config in grid.expand(grid.points())
    ]
    assert found == [("spline", 1), ("spline", 2), ("glm", None), ("glm", None)]


def test_the_data_cannot_be_swept(composer):
    with pytest.raises(InputError, match=r"data\.seed cannot be swept"):
        Grid(composer, ["data.seed=0,1"])


def test_a_later_command_changes_only_what_it_may(composer):
    config = Grid(composer, []).first()
    changed = amend(config, composer, ["select.members=2"], ("select",))
    assert (config["select"]["members"], changed["select"]["members"]) == (32, 2)
    with pytest.raises(InputError, match="cannot be changed by this command"):
        amend(config, composer, ["seed=1"], ("select",))
    with pytest.raises(InputError, match=r"Did you mean select\.members"):
        Settings.checked(amend(config, composer, ["select.member=2"], ("select",)))


@given(st.text(st.characters(categories=["L", "N", "Zs"], include_characters="=,()é/"), min_size=1))
def test_any_path_passes_through_the_grammar(path):
    assert overrides.parse(overrides.protect(f"out=x{path}")).value() == f"x{path}"
