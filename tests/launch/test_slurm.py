"""Through a real one-node Slurm without accounting, which `.ci/services` starts."""

import json
import os
import subprocess

import pandas as pd
import pytest

from nax_sweep.launch.slurm import queued
from tests.product import BRIEF, UNTRACKED, require, wait_for

SWEEP = ["-m", "model=awkward", "launcher=slurm", "out=out"]


@pytest.fixture(autouse=True)
def slurm():
    require(os.environ.get("NAX_TEST_SLURM"), "no test Slurm is running: see .ci/services")


def jobs(product):
    return json.loads((product.folder / "out/jobs/slurm.json").read_text())["jobs"]


def held(product):
    (product.folder / "hold").touch()
    sweep = product.start(*UNTRACKED, *SWEEP, "model.number=0,1", "pack_size=1")
    wait_for(lambda: (product.folder / "holding1").exists() and product.results("out"))
    return sweep


def test_scores_equal_joblibs_and_arrays_keep_to_the_limit(product):
    sweep = ["-m", "grid=smoke", "model.max_epochs=40", *UNTRACKED]
    product.run(*sweep, "out=local", "hydra.launcher.n_jobs=1")
    secret = "tracking.uri=postgresql://me:secret-word@127.0.0.1/db"
    product.run(*sweep, "out=out", "launcher=site", "pack_size=1", secret)
    pd.testing.assert_frame_equal(product.scores("out"), product.scores("local"), check_exact=True)
    pd.testing.assert_frame_equal(
        *(product.table(f"{out}/backtest.csv") for out in ("out", "local"))
    )
    assert len(jobs(product)) == 3  # four packs in arrays of three, then the backtest's two
    written = b"".join(p.read_bytes() for p in (product.folder / "out").rglob("*") if p.is_file())
    assert b"the site is set up" in written
    assert b"secret-word" not in written


def test_a_cancelled_job_does_not_hang_the_sweeper(product):
    sweep = held(product)
    subprocess.run(["scancel", *jobs(product)], check=True)
    assert "1 trial(s) have no result" in product.finish(sweep, 1)


@pytest.mark.parametrize("way", ["requeued", "warned"])
def test_a_preempted_job_resumes(product, way):
    sweep = held(product)
    listing = ["squeue", "-h", "-t", "R", "-o", "%i"]
    (job,) = wait_for(
        lambda: len(ids := subprocess.check_output(listing, text=True).split()) == 1 and ids
    )
    # USR2 is the warning that Slurm sends before a time limit. The job then requeues itself.
    command = ["scontrol", "requeue", job] if way == "requeued" else ["scancel", "-s", "USR2", job]
    subprocess.run(command, check=True)
    wait_for(lambda: subprocess.check_output(["squeue", "-h", "-t", "PD"]))
    (product.folder / "hold").unlink()
    product.finish(sweep)
    assert product.scores("out")["status"].tolist() == ["ok", "ok"]


def test_a_detached_sweep_concludes_by_itself(product):
    (product.folder / "hold").touch()
    arguments = [*BRIEF, *SWEEP, "model.number=1,2", "detach=true"]
    assert "You can log out" in product.run(*arguments)
    usual = dict(product.environment)
    product.environment["SQUEUE_STATES"] = "COMPLETED"
    assert "A detached sweep is working" in product.run(*arguments, status=2)
    (product.folder / "empty.conf").touch()
    product.environment["SLURM_CONF"] = str(product.folder / "empty.conf")
    assert "squeue does not answer" in product.run("status", "out=out", status=1)
    product.environment = usual
    (product.folder / "hold").unlink()
    wait_for(lambda: queued(jobs(product)) == [])
    assert "It is finished" in product.run("status", "out=out")
    assert [len(runs) for runs in product.runs()] == [1, 2]


def test_a_wrong_partition_is_the_users_to_mend(product):
    output = product.run(*UNTRACKED, *SWEEP, "hydra.launcher.partition=nowhere", status=2)
    assert "Slurm refused the jobs" in output
