"""A simulated sweep of every daily model, in format 1, and the rules of the formats."""

import dataclasses
import importlib
import json
import pkgutil
import shutil
from pathlib import Path

import numpy as np
import pytest

import nax_sweep
from nax_sweep import InputError
from nax_sweep.files import archive
from nax_sweep.files.migration import FORMAT_1
from nax_sweep.files.stored_names import PLACES
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import load_plan


@pytest.fixture
def store(product):
    shutil.unpack_archive(Path(__file__).with_name("format1-models.zip"), product.folder / "out")
    return Store(product.folder / "out")


def test_stored_models_of_format_1_forecast_as_they_did(store):
    plan = load_plan(store)
    year = plan.series.between("2011-01-01", "2011-12-31").drivers
    assert len(plan.trials) == 7
    for trial in plan.trials:
        (then,) = store.outcomes(trial)
        now = store.fitted(trial).forecast(year)
        np.testing.assert_allclose(now.quantiles(), then.forecast.quantiles(), rtol=1e-4)


def test_a_sweep_of_format_1_selects_and_reports(store, product):
    assert "7 ok" in product.run("select", "out=out", "select.where={model:spline}")


def test_a_newer_format_is_refused(store):
    (store.root / "sweep.json").write_text(json.dumps(store.read("sweep.json") | {"format": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        load_plan(store)


def test_an_archive_cannot_name_other_code(tmp_path):
    value = {"class": "subprocess:Popen", "dict": {"args": "true"}}
    index = json.dumps({"format": 1, "value": value}).encode()
    np.savez(tmp_path / "model.npz", index=np.frombuffer(index, np.uint8))
    with pytest.raises(InputError, match="unknown class"):
        archive.load(tmp_path / "model.npz")


def test_every_stored_class_has_a_stable_name():
    for module in pkgutil.walk_packages(nax_sweep.__path__, "nax_sweep."):
        if not module.name.endswith("preload"):  # it waits for a command's word
            importlib.import_module(module.name)

    def descendants(kind):
        return {kind}.union(*map(descendants, kind.__subclasses__()))

    ours = {
        f"{kind.__module__.removeprefix('nax_sweep.')}:{kind.__name__}"
        for kind in descendants(archive.Stored)
        if kind.__module__.startswith("nax_sweep.")
        and dataclasses.is_dataclass(kind)
        and not kind.__subclasses__()
    }
    assert ours <= set(PLACES.values())
    released = json.loads(Path(__file__).with_name("class_names.json").read_text())
    assert released["format 1"].items() <= FORMAT_1.items()
    assert set(released["format 2"]) <= set(PLACES)
    assert all(archive._stored_class(name) for name in PLACES)


def test_a_new_file_names_no_module(series):
    assert b"nax_sweep" not in archive.dumps(series)
