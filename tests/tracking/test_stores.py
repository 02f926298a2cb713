"""Any store that MLflow's client takes, from any folder."""

import sqlite3
from contextlib import closing

import pytest

from nax_sweep.config import address as addresses
from nax_sweep.config.address import Address, locate
from tests.product import BRIEF, Product

SWEEP = ["-m", "model=awkward", "model.number=0,1", "out=out", "hydra.launcher.n_jobs=1", *BRIEF]


@pytest.mark.slow
@pytest.mark.parametrize("uri", ["databricks", "file:./mlruns", "unheard-of://x"])
def test_the_address_does_not_matter_while_tracking_is_off(product, uri):
    product.environment["MLFLOW_TRACKING_URI"] = uri
    product.run("model=glm", "tracking.enabled=false", "out=out")
    assert "finished" in product.run("status", "out=out")


@pytest.mark.slow
def test_a_folder_is_a_store_when_mlflow_takes_it(product, monkeypatch):
    output = product.run(*SWEEP, "tracking.uri=file:./runs", status=2)
    assert "MLFLOW_ALLOW_FILE_STORE=true" in output
    product.environment["MLFLOW_ALLOW_FILE_STORE"] = "true"
    assert "not up to date" not in product.run(*SWEEP, "tracking.uri=file:./runs")
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    assert [len(runs) for runs in product.runs((product.folder / "runs").as_uri())] == [1, 2]


@pytest.mark.slow
def test_a_folder_with_escapes_in_its_name_has_one_database_and_no_metric_twice(tmp_path):
    (folder := tmp_path / "a%20b?c").mkdir()
    product = Product(folder)

    def count(table):
        with closing(sqlite3.connect(folder / "mlflow.db")) as database:
            return database.execute(f"select count(*) from {table}").fetchone()[0]

    assert "Registered" in product.run(*SWEEP, "forecast.after_sweep=true")
    before = count("metrics")
    product.run("report", "out=out")
    assert list(tmp_path.iterdir()) == [folder]
    assert (count("runs"), count("metrics")) == (3, before)


@pytest.mark.parametrize("escaped", [True, False])
def test_a_path_is_spelt_as_the_installed_sqlalchemy_reads_it(tmp_path, monkeypatch, escaped):
    monkeypatch.setattr(addresses, "_paths_are_escaped", lambda: escaped)
    address = addresses.of_file(tmp_path / "a%20b.db")
    assert address.uri.endswith("a%2520b.db" if escaped else "a%20b.db")
    assert locate(address.uri).file == tmp_path / "a%20b.db"


def test_postgresql_names_the_driver_that_the_extra_installs():
    assert Address("postgresql://db/x").for_client == "postgresql+psycopg://db/x"
    assert Address("postgresql+pg8000://db/x").for_client == "postgresql+pg8000://db/x"
