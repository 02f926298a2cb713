"""The compose file's server command, on a real PostgreSQL."""

import os
import re
import subprocess
import sys

import pytest

from nax_sweep.config.address import Address
from tests.product import BRIEF, ROOT, free_port, kill_tree, require, serving, wait_for
from tests.tracking.compose import COMPOSE, SERVICE, environment_with

SWEEP = ["-m", "model=awkward", "model.number=range(4)", *BRIEF, "out=out"]


def test_the_compose_file_is_valid_and_safe():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*command, ROOT / "docker-compose.yml"], check=True)
    database, server = COMPOSE["services"].values()
    assert all(
        port.startswith("127.0.0.1:") for port in server["ports"] + database.get("ports", [])
    )
    assert ":?" in database["environment"]["POSTGRES_PASSWORD"]
    for pin in re.findall(r"\S+==\S+", server["build"]["dockerfile_inline"]):
        assert pin in (ROOT / "requirements.lock").read_text().split()


def test_a_dead_server_is_reported_before_training(product):
    output = product.run(
        *SWEEP, f"tracking.uri=http://me:secret-word@127.0.0.1:{free_port()}", status=1
    )
    assert "cannot be used" in output
    assert "secret-word" not in output
    assert not product.results("out")


@pytest.mark.slow
def test_a_server_that_dies_midway_is_filled_in_later(product, tmp_path_factory):
    require(os.environ.get("NAX_TEST_POSTGRES"), "no test PostgreSQL is running: see .ci/services")
    database, service = Address(os.environ["NAX_TEST_POSTGRES"]), SERVICE
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    store = Address(database.public.replace("://", "://mlflow@")).for_client
    environment = environment_with({}, store, folder, port) | {"PGPASSWORD": database.login[1]}
    uri = f"tracking.uri=http://me:secret-word@127.0.0.1:{port}"
    with serving(service["command"], port, environment, folder) as server:
        health = [sys.executable, *service["healthcheck"]["test"][2:]]
        subprocess.run(health, env=os.environ | environment, check=True)
        (product.folder / "hold").touch()
        sweep = product.start(*SWEEP, "pack_size=1", "hydra.launcher.n_jobs=4", uri)
        wait_for(lambda: list(folder.rglob("weights.npz")))
        kill_tree(server)
        (product.folder / "hold").unlink()
        output = product.finish(sweep)
    assert "MLflow is not up to date" in output
    kept = product.results("out")
    with serving(service["command"], port, environment, folder):
        output += product.run(*SWEEP, uri, "forecast.after_sweep=true")
        assert "Registered in MLflow as models:/demo-simulated-awkward/1" in output
        parents, children = product.runs(f"http://127.0.0.1:{port}")
    assert product.results("out") == kept
    assert [run.info.status for run in parents + children] == ["FINISHED"] * 5
    assert len(list(folder.rglob("weights.npz"))) == 4

    direct = [f"tracking.uri={database.uri}", "tracking.experiment=direct", "hydra/sweeper=basic"]
    output += product.run(*SWEEP, *direct)
    assert product.table("out/trials.csv")["run_id"].notna().all()
    files = [path for root in (product.folder, folder / "artifacts") for path in root.rglob("*")]
    written = output.encode() + b"".join(path.read_bytes() for path in files if path.is_file())
    assert b"secret-word" not in written
    assert database.login[1].encode() not in written


@pytest.mark.parametrize(
    "uri", ["postgresql://me:p@ss/w@db/x", "postgresql://db/x?password=p@ss/w"]
)
def test_credentials_are_dropped_in_any_form(uri):
    assert Address(uri).public == "postgresql://db/x"
    assert "ss/w" not in Address(uri).scrub(f"cannot open {uri} now")
