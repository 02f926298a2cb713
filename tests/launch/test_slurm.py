"""Through a real three-node Slurm without accounting, which `.ci/services` starts."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from nax_sweep.launch.scheduler import queued
from tests.product import BRIEF, UNTRACKED, kill_tree, require, wait_for

pytestmark = pytest.mark.slow
SWEEP = ["-m", "model=awkward", "launcher=slurm", "out=out"]
NO_TEST = ["split.test_years=[]", "tracking.enabled=false"]
LIMITED = """#!/bin/sh
last=$(sed -n 's/^#SBATCH --array=0-\\([0-9]*\\).*/\\1/p' "$1")
if [ $(( $(squeue --all --array -h | wc -l) + ${{last:-0}} + 1 )) -gt 2 ]; then
  touch refused
  echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2
  exit 1
fi
exec {sbatch} "$@"
"""


@pytest.fixture(autouse=True)
def slurm():
    require(os.environ.get("NAX_TEST_SLURM"), "no test Slurm is running: see .ci/services")


def jobs(product):
    return json.loads((product.folder / "out/jobs/slurm.json").read_text())["jobs"]


def held(product):
    (product.folder / "hold").touch()
    sweep = product.start(*UNTRACKED, *SWEEP, "model.number=0,1", "pack_size=1")
    wait_for(lambda: list(product.folder.glob("holding1.*")) and product.results("out"))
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
    assert len(jobs(product)) == 4  # four packs in arrays of three, the backtest, the conclusion
    written = b"".join(p.read_bytes() for p in (product.folder / "out").rglob("*") if p.is_file())
    assert b"the site is set up" in written
    assert b"secret-word" not in written


def test_a_cancelled_job_is_submitted_again_but_not_for_ever(product):
    sweep = held(product)
    for attempt in range(3):
        wait_for(lambda: len(jobs(product)) > attempt)  # noqa: B023
        subprocess.run(["scancel", jobs(product)[-1]], check=True)
    assert "no result for 1 trial" in product.finish(sweep, 1)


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


def test_a_node_that_is_lost_midway_costs_no_trial(product):
    sweep = [*UNTRACKED, "-m", "model=awkward", "model.number=range(1,7)", "pack_size=2"]
    product.run(*sweep, "out=local")
    (product.folder / "hold").touch()
    running = product.start(
        *sweep, "out=out", "launcher=slurm", "hydra.launcher.partition=unlisted"
    )
    wait_for(lambda: len(list(product.folder.glob("holding*"))) == 3)
    listing = ["squeue", "--all", "-h", "-w", "n3", "-o", "%A"]
    job = subprocess.check_output(listing, text=True).strip()
    daemon = Path(os.environ["SLURM_CONF"]).with_name("slurmd-n3.pid")
    try:
        psutil.Process(int(daemon.read_text())).kill()
        for process in psutil.process_iter(["cmdline"]):
            if f"slurmstepd: [{job}." in " ".join(process.info["cmdline"] or []):
                process.suspend()  # or it might report the job's end before it dies itself
                kill_tree(process, wait=False)
        (product.folder / "hold").unlink()
        state = ["sinfo", "-h", "-n", "n3", "-o", "%T"]
        wait_for(lambda: "down" in subprocess.check_output(state, text=True))
        product.finish(running)
    finally:
        subprocess.run(["slurmd", "-N", "n3"], check=True)
    pd.testing.assert_frame_equal(product.scores("out"), product.scores("local"), check_exact=True)


@pytest.fixture
def limited(product):
    """Slurm has a limit on submitted jobs only with accounting, so a wrapper keeps one of two."""
    (wrapper := product.folder / "bin/sbatch").parent.mkdir()
    wrapper.write_text(LIMITED.format(sbatch=shutil.which("sbatch")))
    wrapper.chmod(0o755)
    product.environment["PATH"] = f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}"
    return product


@pytest.mark.parametrize("limit", [[], ["max_jobs=2"]])
def test_jobs_go_out_in_waves_within_a_limit(limited, limit):
    limited.run(
        *NO_TEST, *SWEEP, "hydra/sweeper=basic", "model.number=range(5)", "pack_size=1", *limit
    )
    assert limited.scores("out")["status"].tolist() == ["ok"] * 5
    assert (limited.folder / "refused").exists() == (not limit)


def test_a_detached_sweep_fits_into_a_limit(limited):
    limited.run(*NO_TEST, *SWEEP, "model.number=range(5)", "pack_size=1", "detach=true")
    wait_for(lambda: queued(jobs(limited)) == [])
    assert limited.scores("out")["status"].tolist() == ["ok"] * 5


@pytest.mark.parametrize("detach", ["false", "true"])
def test_a_search_on_slurm_finds_what_it_finds_here(product, detach):
    search = ["-m", "model=awkward", "hydra/sweeper=optuna", "model.number=range(0,50)", *NO_TEST]
    search += ["hydra.sweeper.n_trials=6", "hydra.sweeper.n_jobs=4", "pack_size=1"]
    product.run(*search, "out=local", "hydra.launcher.n_jobs=1")
    storage = "hydra.sweeper.storage=sqlite:///optuna.db"
    product.run(*search, "out=out", "launcher=site", f"detach={detach}", storage)
    wait_for(lambda: queued(jobs(product)) == [])
    assert "It is finished" in product.run("status", "out=out")
    assert (product.folder / "optuna.db").exists()
    pd.testing.assert_frame_equal(product.scores("out"), product.scores("local"), check_exact=True)


def test_an_interrupted_search_leaves_no_job(product):
    (product.folder / "hold").touch()
    search = product.start(*NO_TEST, *SWEEP, "hydra/sweeper=optuna", "model.number=range(1,50)")
    wait_for(lambda: list(product.folder.glob("holding*")))
    assert "are queued or running" in product.run("status", "out=out")
    search.terminate()
    product.finish(search, 1)
    wait_for(lambda: queued(jobs(product)) == [], 60)
    assert "left     20" in product.run("status", "out=out")


def test_a_wrong_partition_is_the_users_to_mend(product):
    output = product.run(*UNTRACKED, *SWEEP, "hydra.launcher.partition=nowhere", status=2)
    assert "Slurm refused the jobs" in output


@pytest.mark.parametrize("packed", ["fleet.packed=false", "fleet.packed=true"])
def test_several_series_share_their_jobs_and_conclude_when_detached(product, packed):
    many = ["data.count=3", "data.totals={TOTAL:all}", "forecast.after_sweep=true", packed]
    product.run(*UNTRACKED, *SWEEP, *many, "scenarios.paths=100", "detach=true")
    assert len(jobs(product)) == 2
    wait_for(lambda: queued(jobs(product)) == [])
    assert set(product.table("out/forecast.csv")["series"]) == {"S1", "S2", "S3", "TOTAL"}


def kill_a_job_in_each_stage(product, command):
    """Kill the first job that runs in each stage, and return the stages' count."""
    stages, seen, packs = 0, set(), product.folder / "out/jobs/packs"
    while command.poll() is None:
        names = {path.stem for path in packs.glob("*.steps")}
        listing = subprocess.check_output(["squeue", "-h", "-t", "R", "-o", "%i"], text=True)
        if names and not names & seen and (running := listing.split()):
            time.sleep(1)
            subprocess.run(["scancel", "--signal=KILL", "--full", running[0]])
            stages, seen = stages + 1, seen | {path.stem for path in packs.glob("*.steps")}
        time.sleep(0.1)
    return stages


def test_a_fleet_on_the_cluster_gives_the_local_tables_though_jobs_are_killed(product):
    sweep = ["-m", "model=spline", "data.count=200", "data.totals={T:all}", *UNTRACKED]
    sweep += ["forecast.after_sweep=true", "forecast.origin=2016-12-01", "forecast.end=2017-03-31"]
    cluster, killed = ["out=out", "launcher=slurm", "hydra.launcher.array_parallelism=2"], 0
    for command in (sweep, ["score"]):
        product.run(*command, "out=local")
        running = product.start(*command, *cluster)
        killed += (stages := kill_a_job_in_each_stage(product, running))
        product.finish(running)
        assert len(jobs(product)) == 2 * stages  # each stage's array, and its killed job again
    assert killed == 13
    tables = sorted(path.name for path in (product.folder / "local").glob("*.csv"))
    assert {"backtest.csv", "forecast_coincident.csv", "scores.csv"} <= set(tables)
    for name in tables:
        ours, local = ((product.folder / out / name).read_bytes() for out in ("out", "local"))
        assert ours == local, name
    assert product.table("out/scores.csv")["series"].value_counts().eq(1).all()  # none twice


def wrapped(product, **scripts):
    """Put scripts before Slurm's commands. Each ends by calling the real one."""
    (folder := product.folder / "bin").mkdir()
    for name, script in scripts.items():
        (folder / name).write_text(f'#!/bin/bash\n{script}\nexec {shutil.which(name)} "$@"\n')
        (folder / name).chmod(0o755)
    product.environment["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


def test_jobs_get_through_a_busy_controller_to_another_cluster(product):
    """Slurm has several clusters only with accounting, so the wrappers stand for the other one."""
    busy = "echo 'sbatch: error: Socket timed out on send/recv operation' >&2; exit 1"
    there = '[ "$1" = --clusters=far ] || exit 0; shift'
    sbatch = f'mkdir busy 2>/dev/null && {{ {busy}; }}\nsed -i "/--clusters=far/d" "$1"'
    wrapped(product, sbatch=sbatch, squeue=f'{there}; echo "CLUSTER: far"', scontrol=there)
    (product.folder / "calendar.py").write_text("raise SystemExit('a file of the user')")
    far = "+hydra.launcher.additional_parameters.clusters=far"
    product.run(*NO_TEST, *SWEEP, "model.number=range(4)", "pack_size=1", far)
    assert product.scores("out")["status"].tolist() == ["ok"] * 4
    assert (product.folder / "busy").exists() and len(jobs(product)) == 3
