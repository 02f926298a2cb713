"""Optuna's search, and other people's sweepers."""

import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from nax_sweep.config.overrides import parse
from nax_sweep.config.sweepers import SearchSettings
from nax_sweep.launch.sampling import Sampler, quietly
from nax_sweep.launch.space import Space
from nax_sweep.workflow import search
from tests.product import UNTRACKED

QUICK = ["-m", "split.test_years=[]", "select.members=1", "hydra.launcher.n_jobs=1"]
SEARCH = [*QUICK, "hydra/sweeper=optuna", "model=spline", "hydra.sweeper.n_jobs=4"]
SEARCH += ["model.alpha=tag(log,interval(0.001,1))", "hydra.sweeper.sampler.n_startup_trials=3"]


def trials(product, out):
    return set(product.table(f"{out}/trials.csv")["trial"])


def sampler_of(*axes, seed=0):
    settings = SearchSettings(sampler={"_target_": "optuna.samplers.TPESampler", "seed": None})
    return Sampler(Space([parse(axis) for axis in axes], {}), settings, seed, None)


@pytest.mark.slow
def test_a_search_is_seeded_resumes_and_can_be_lengthened(product):
    storage = ["hydra.sweeper.storage=sqlite:///optuna.db", "hydra.sweeper.study_name=ours"]
    product.run(*SEARCH, *storage, "hydra.sweeper.n_trials=6", "out=out")
    first, kept = trials(product, "out"), product.results("out")
    product.run(*SEARCH, *storage, "hydra.sweeper.n_trials=6", "out=out")
    assert (len(first), product.results("out")) == (6, kept)
    product.run(*SEARCH, *storage, "hydra.sweeper.n_trials=10", "out=out")
    assert first < trials(product, "out")
    assert kept.items() < product.results("out").items()
    assert len(product.runs()[1]) == 10

    study = optuna.load_study(study_name="ours", storage=f"sqlite:///{product.folder}/optuna.db")
    assert len(study.trials) == 10
    assert study.best_value == pytest.approx(product.table("out/trials.csv")["val_rmse"].min())

    untracked = ["hydra.sweeper.n_trials=10", "tracking.enabled=false"]
    product.run(*SEARCH, *untracked, "out=whole")
    assert trials(product, "whole") == trials(product, "out")
    product.run(*SEARCH, *untracked, "hydra.sweeper.sampler.seed=1", "out=other")
    assert not trials(product, "other") & trials(product, "out")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["random", "grid", "cmaes", "nsgaii", "motpe"])
def test_each_sampler_of_the_released_plugin_is_taken(name, product):
    axes = ["model=spline", "model.alpha=0.01,0.1", "model.sigma_factor=range(1,2,0.5)"]
    chosen = ["hydra/sweeper=optuna", f"hydra/sweeper/sampler={name}", "hydra.sweeper.n_jobs=2"]
    product.run(*QUICK, *axes, *chosen, "tracking.enabled=false", "out=out")
    assert len(trials(product, "out")) == 6  # all that there are, of the 20 asked for


@pytest.mark.slow
@pytest.mark.parametrize(
    "space",
    [
        "hydra.sweeper.custom_search_space=awkward.suggest_number",
        "+hydra.sweeper.search_space={model.number:{type:int,low:0,high:50}}",
    ],
)
def test_a_space_outside_the_grid_is_searched_and_listed(product, space):
    options = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=3", space.lstrip("+")]
    product.run(*QUICK, "model=awkward", *options, "tracking.enabled=false", "out=out")
    assert product.table("out/trials.csv")["model.number"].nunique() == 3


@pytest.mark.slow
def test_a_storage_that_cannot_be_used_is_named_without_its_password(product):
    output = product.run(*SEARCH, "hydra.sweeper.storage=nosuch://me:secret-word@here/db", status=2)
    assert "hydra.sweeper.storage" in output
    files = [path for path in product.folder.rglob("*") if path.is_file()]
    assert b"secret-word" not in output.encode() + b"".join(path.read_bytes() for path in files)


@pytest.mark.slow
def test_another_sweeper_gets_its_scores_from_our_packs(product):
    product.run("-m", "model=awkward", "hydra/sweeper=theirs", *UNTRACKED, "out=out")
    ours = product.table("out/trials.csv").sort_values("model.number")["val_rmse"]
    theirs = map(float, (product.folder / "scores.txt").read_text().split())
    assert list(theirs) == pytest.approx(list(ours))


@given(st.integers(0, 99), st.integers(1, 4), st.integers(2, 5))
def test_no_point_is_asked_twice_and_none_is_left_out(seed, rows, columns):
    with quietly():
        sampler = sampler_of(f"a=range(0,{rows})", f"b={','.join('vwxyz'[:columns])}", seed=seed)
        asked = search._batch(sampler, 40, ["a"], [])
    assert len({tuple(trial.params.values()) for trial in asked}) == len(asked)
    assert len(asked) == (rows + 1) * columns


def test_a_batch_fills_the_lanes_of_few_programs():
    with quietly():
        sampler = sampler_of("shape=[1,1],[2,2],3,4,5,6,7,8,9", "rate=interval(0,1)")
        search._batch(sampler, 16, ["shape"], [])
        shapes = [trial.params["shape"] for trial in search._batch(sampler, 32, ["shape"], [])]
    assert all(len(set(shapes[first : first + 8])) == 1 for first in range(0, 32, 8))


def test_earlier_points_stand_when_the_sampler_has_changed():
    with quietly():
        earlier = [{"rate": 0.25}, {"rate": 0.5}]
        asked = search._batch(sampler_of("rate=interval(0,1)"), 3, [], earlier)
    assert [trial.params for trial in asked[:2]] == earlier


def test_a_stored_search_can_be_widened(series, tmp_path, one_core):
    storage = f"sqlite:///{tmp_path}/optuna.db"
    search = ["model=spline", "hydra/sweeper=optuna", f"hydra.sweeper.storage={storage}"]
    search += ["hydra.sweeper.n_trials=3", "split.test_years=[]", "tracking.enabled=false"]
    spaces = "0.1,1", "0.1,1,10", "interval(0.1,1)", "interval(0.1,9)", "tag(log,interval(0.1,9))"
    for space in spaces:
        with pytest.warns(nax.SweepWarning):
            sweep = nax.run_sweep(
                series, out=tmp_path / "out", overrides=[*search, f"model.alpha={space}"]
            )
        assert len(sweep.trials) == (2 if space == spaces[0] else 3)
    assert optuna.get_all_study_names(storage) == ["out", "out-2", "out-3", "out-4"]
