"""What a release stored must open in every later one. `format1.zip` is a simulated sweep."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from nax_sweep import InputError, archive
from nax_sweep.sweep.plan import load_plan
from nax_sweep.sweep.store import Store


@pytest.fixture
def store(product):
    shutil.unpack_archive(Path(__file__).with_name("format1.zip"), product.folder / "out")
    return Store(product.folder / "out")


def test_stored_models_of_format_1_forecast_as_they_did(store):
    plan = load_plan(store)
    year = plan.series.between("2011-01-01", "2011-12-31").drivers
    assert len(plan.trials) == 7
    for trial in plan.trials:
        (then,) = store.load(trial, "forecasts")
        now = store.load(trial, "model").forecast(year)
        np.testing.assert_allclose(now.quantiles(), then.forecast.quantiles(), rtol=1e-4)


def test_a_sweep_of_format_1_selects_and_reports(store, product):
    assert "7 ok" in product.run("select", "out=out", "select.where={model:spline}")


def test_a_newer_format_is_refused(store):
    (store.root / "sweep.json").write_text(json.dumps(store.manifest() | {"format": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        load_plan(store)


def test_an_archive_cannot_name_other_code(tmp_path):
    value = {"class": "subprocess:Popen", "dict": {"args": "true"}}
    index = json.dumps({"format": 1, "value": value}).encode()
    np.savez(tmp_path / "model.npz", index=np.frombuffer(index, np.uint8))
    with pytest.raises(InputError, match="unknown class"):
        archive.load(tmp_path / "model.npz")
