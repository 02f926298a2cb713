import os
import subprocess
import sys

from nax_sweep.launch import devices

PLACE = (
    "import os, sys, pathlib; from nax_sweep.launch.devices import place_worker; "
    "place_worker(sys.argv[1], 3, pathlib.Path(sys.argv[2])); "
    "print(os.environ['CUDA_VISIBLE_DEVICES'], os.environ['TF_NUM_INTRAOP_THREADS'], flush=True); "
    "sys.stdin.read()"
)


def test_workers_take_the_visible_gpus_in_turn(tmp_path):
    environment, workers, placed = {**os.environ, "CUDA_VISIBLE_DEVICES": "4,7"}, [], []
    for device in ("auto", "auto", "auto", "cpu"):
        command = [sys.executable, "-c", PLACE, device, str(tmp_path)]
        workers.append(subprocess.Popen(command, env=environment, stdin=-1, stdout=-1, text=True))
        placed.append(workers[-1].stdout.readline().strip())
    for worker in workers:
        worker.communicate()
    assert placed == ["4 3", "7 3", "4 3", "-1 3"]


def test_cores_are_those_really_allowed(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert devices.allowed_cores() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "999")
    assert devices.allowed_cores() <= os.cpu_count()


def test_a_cluster_job_ends_when_the_sweeper_falls_silent(tmp_path):
    code = (
        "import pathlib, time; from nax_sweep.launch import watchdog; watchdog.SILENCE = 0.2; "
        "watchdog.follow_heartbeat(pathlib.Path('heartbeat')); time.sleep(60)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 1
