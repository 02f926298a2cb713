"""Nothing is lost, and nothing is logged twice."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from nax_sweep.launch.devices import allowed_cores
from tests.product import BRIEF, UNTRACKED, Product, require, wait_for

pytestmark = pytest.mark.slow
SWEEP = ["-m", "model=awkward", "model.number=range(6)", "pack_size=2", "out=out"]
NAX = ["-m", "grid=smoke", "seed=range(6)", "model.max_epochs=150", "out=out", *BRIEF]
ROUNDS = int(os.environ.get("NAX_TEST_KILLS", 1))
STOPS = int(os.environ.get("NAX_TEST_STOPS", 6))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_whole(product, unbroken):
    pd.testing.assert_frame_equal(product.scores("out"), unbroken, check_exact=True)
    parents, children = product.runs()
    assert sorted(run.data.tags["nax.trial"] for run in children) == sorted(unbroken["trial"])
    assert [run.info.status for run in parents + children] == ["FINISHED"] * (1 + len(unbroken))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    product = Product(tmp_path_factory.mktemp("unbroken"))
    product.run(*SWEEP, *UNTRACKED)
    return product.scores("out")


@pytest.fixture(scope="module")
def unbroken_nax(tmp_path_factory):
    product, started = Product(tmp_path_factory.mktemp("nax")), time.monotonic()
    product.run(*NAX)
    return product.scores("out"), time.monotonic() - started


def held(product, *arguments, **options):
    """A sweep that is stuck in a trial, and its other processes."""
    (product.folder / "hold").touch()
    sweep = product.start(*SWEEP, *arguments, **options)
    wait_for(lambda: list(product.folder.glob("holding*")))
    return sweep, psutil.Process(sweep.pid).children(recursive=True)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_sweep_killed_at_random_moments_ends_the_same(product, unbroken_nax, seed):
    (scores, seconds), rng = unbroken_nax, random.Random(seed)
    for _ in range(2):
        sweep = product.start(*NAX)
        time.sleep(rng.uniform(0.1, 0.95) * seconds)
        children = []
        with suppress(psutil.Error):
            children = psutil.Process(sweep.pid).children(recursive=True)
        sweep.kill()
        sweep.wait()
        wait_for(lambda children=children: all(map(has_ended, children)), 60)
    kept = product.results("out")
    product.run(*NAX)
    assert kept.items() <= product.results("out").items()
    assert_whole(product, scores)


def test_a_command_stopped_at_any_write_is_made_whole_by_the_next(product):
    script = [sys.executable, Path(__file__).with_name("stops.py"), str(STOPS)]
    done = subprocess.run(script, cwd=product.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (product.folder / "stops.txt").read_text().startswith(f"{STOPS} stops")


def heed_ctrl_c():
    """A shell's background job ignores Ctrl-C, and a sweep would inherit that from the tests."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_ctrl_c_stops_the_workers_and_a_second_sweep_is_refused(product, unbroken):
    sweep, children = held(product, *BRIEF, preexec_fn=heed_ctrl_c)
    assert "Another command is working" in product.run(*SWEEP, *BRIEF, status=2)
    assert "running  0" not in product.run("status", "out=out")
    os.killpg(sweep.pid, signal.SIGINT)
    assert "Interrupted" in product.finish(sweep, 1)
    wait_for(lambda: all(map(has_ended, children)), 60)
    (product.folder / "hold").unlink()
    product.run(*SWEEP, *BRIEF)
    assert_whole(product, unbroken)


def test_a_killed_worker_is_replaced(product, unbroken):
    sweep, _ = held(product, *UNTRACKED)
    psutil.Process(int(next(product.folder.glob("holding*")).suffix[1:])).kill()
    (product.folder / "hold").unlink()
    product.finish(sweep)
    pd.testing.assert_frame_equal(product.scores("out"), unbroken)


def fork_server(command):
    def found():
        children = psutil.Process(command.pid).children()
        return [child for child in children if "forkserver" in " ".join(child.cmdline())]

    return wait_for(found)[0]


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
@pytest.mark.parametrize("fault", ["paused", "killed"])
def test_commands_outlast_a_fault_of_the_process_that_forks_workers(product, fault):
    for command in (["-m", "grid=smoke", "select.members=1", *UNTRACKED], ["forecast"]):
        running = product.start(*command, "out=out")
        server = fork_server(running)
        while not any("tensorflow" in mapped.path for mapped in server.memory_maps()):
            if fault == "paused":  # as by Ctrl-Z and fg
                server.suspend()
                time.sleep(0.15)
                server.resume()
            time.sleep(0.15)
        if fault == "killed":
            server.kill()
        product.finish(running)
    assert len(product.table("out/forecast.csv")) >= 365


def test_a_full_disk_is_named_and_costs_nothing(product, unbroken):
    resource = pytest.importorskip("resource")

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    product.run(*SWEEP, *UNTRACKED, "model.number=0")
    kept = product.results("out")
    assert "disk is full" in product.run(*SWEEP, *BRIEF, status=1, preexec_fn=little_room)
    product.run(*SWEEP, *BRIEF)
    assert kept.items() <= product.results("out").items()
    assert_whole(product, unbroken)


def test_a_trial_that_raises_fails_alone_and_is_retried(product, unbroken):
    (product.folder / "fail3").touch()
    assert "1 trial failed" in product.run(*SWEEP, *BRIEF, status=1)
    trials = product.table("out/trials.csv").set_index("model.number")
    assert trials["status"].sort_index().tolist() == ["ok", "ok", "ok", "failed", "ok", "ok"]
    assert "told" in trials["error"][3]
    (product.folder / "fail3").unlink()
    assert "5 done before" in product.run(*SWEEP, *BRIEF)
    assert_whole(product, unbroken)


def test_only_missing_damaged_or_changed_trials_are_trained(product):
    product.run(*SWEEP, *UNTRACKED, "model.number=0,1,2")
    trial = product.scores("out")["trial"][0]
    (product.folder / f"out/results/{trial}.model.npz").write_bytes(b"")

    def done(*arguments):
        return product.run(*SWEEP, *UNTRACKED, "dry_run=true", *arguments)

    assert "6 trials, 2 done before" in done()
    assert "0 done before" in done("data.seed=1")
    assert "0 done before" in done("split.window_years=2")


def test_two_sweeps_share_one_new_store(product):
    sweeps = [product.start(*SWEEP, *BRIEF, f"out={out}") for out in "ab"]
    assert not any("not up to date" in product.finish(sweep) for sweep in sweeps)
    assert [len(runs) for runs in product.runs()] == [2, 12]


@pytest.mark.slow
def test_a_worker_that_is_killed_during_a_forecast_is_replaced(product):
    require(allowed_cores() > 1, "on one core there are no workers")
    sweep = ["-m", "model=awkward", "data.count=3", "out=out", *UNTRACKED]
    product.run(*sweep)
    (product.folder / "die once").touch()
    product.run("forecast", "out=out")
    assert not (product.folder / "die once").exists()
    assert product.table("out/forecast.csv").groupby("series").size().tolist() == [365] * 3
    (product.folder / "die always").touch()
    output = product.run("forecast", "out=out", "forecast.origin=2016-01-01", status=1)
    assert "Workers were killed 3 times" in output
