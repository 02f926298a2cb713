"""Chronos-2 with its real weights, on the CPU."""

import importlib.util
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.config.composer import Composer, create_hydra
from nax_sweep.config.grid import Grid
from nax_sweep.models.chronos import Chronos
from tests.loads.simulated import QUICK, means, site, swept
from tests.product import require

pytestmark = [
    pytest.mark.usefixtures("one_core"),
    pytest.mark.filterwarnings("ignore::nax_sweep.messages.errors.SweepWarning"),
]


@pytest.fixture(scope="module")
def weights():
    require(importlib.util.find_spec("chronos"), "the extra is not installed: make pretrained")
    try:
        return Chronos().weights.folder()
    except nax.InputError as error:
        pytest.skip(f"CHRONOS-2 WAS NOT TESTED, as the hub gave no weights: {error}")


@pytest.mark.parametrize("grid", ["plus", "hourly"])
def test_pretrained_adds_it_to_a_grid(grid):
    def models(*arguments):
        composer = Composer(create_hydra(None).config_loader)
        return {point["model"] for point in Grid(composer, [f"grid={grid}", *arguments]).points()}

    assert models("pretrained=true") == models() | {"chronos"} != models()


def test_nothing_imports_pytorch_until_it_is_fitted():
    code = "import sys, nax_sweep.api, nax_sweep.models.chronos; sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_without_the_extra_a_sweep_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(nax.InputError, match=r"nax-sweep\[pretrained\]"):
        nax.run_sweep(nax.read(site()), "plus", tmp_path / "out", {"pretrained": True})
    assert not (tmp_path / "out").exists()


def test_without_weights_it_says_how_to_get_them(weights, tmp_path):
    with pytest.raises(nax.InputError, match="hf download amazon/chronos-2"):
        Chronos(source=str(tmp_path / "no/such/folder")).prepare()
    with pytest.raises(nax.InputError, match=r"lacks config\.json"):
        Chronos(source=str(tmp_path)).prepare()


@pytest.mark.slow
def test_it_is_swept_mixed_and_saved_for_days(weights, tmp_path, monkeypatch):
    table = site(last="2023-12-31")
    overrides = {"model__source": weights, "select__use": "ensemble", "split__test_years": [2022]}
    sweep = swept(nax.read(table[:"2022"]), tmp_path, pretrained=True, **overrides)
    errors = sweep.trials.set_index("model")["val_mape"]
    assert errors["chronos"] < 2.1  # the noise alone makes 1.6, and unknown weather 3.6
    assert "chronos" in {member["params"]["model"] for member in sweep.selection["ensemble"]}
    outlook = sweep.forecast(end="2024-12-31")
    assert means(outlook)["2023"].sum() == pytest.approx(table["load"]["2023"].sum(), rel=0.02)
    assert means(outlook)["2024"].sum() == pytest.approx(table["load"]["2023"].sum(), rel=0.02)

    monkeypatch.setitem(sys.modules, "chronos", None)  # what is saved needs no network
    days = outlook.issued.model().predict(table["2023":].reset_index())
    assert np.abs(days["point"].to_numpy() / table["load"]["2023"] - 1).mean() < 0.021


@pytest.mark.slow
def test_it_forecasts_the_coming_week(weights, hourly, tmp_path):
    dates = {"split.validation_start": "2011-08-10", "split.test_start": "2011-08-17"}
    overrides = QUICK | dates | {"model": "chronos", "backtest.benchmarks": ["naive"]}
    sweep = nax.run_sweep(hourly.between("2011-05-01", "2011-08-24"), "hourly", tmp_path, overrides)
    losses = sweep.backtest.groupby("model")["apl"].mean()
    assert losses["chronos"] < 0.9 * losses["naive"]
    week = hourly.between("2011-08-25", "2011-08-31").frame()
    hours = sweep.forecast(weather=week.drop(columns="load")).days
    assert pd.Series(week["load"]).between(hours["q05"], hours["q95"]).mean() > 0.7
