"""The package runs without what only Linux has. This is no run on a Mac or on Windows."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.product import BRIEF, PLUGINS, ROOT, UNTRACKED, require

PROBE = """
import os
from nax_sweep.launch import forking
print(hasattr(forking.os, "getuid"), forking.sys.platform)
with open("held", "w"):
    try:
        os.remove("held")
    except PermissionError:
        print("refused")
"""


@pytest.fixture
def windows(product):
    require(sys.platform == "linux", "the stand-in for Windows needs Linux")
    paths = [str(PLUGINS / "windows"), product.environment["PYTHONPATH"]]
    product.environment["PYTHONPATH"] = os.pathsep.join(paths)
    product.environment["REFUSED"] = str(product.folder / "refused.txt")
    product.environment["NAX_SWEEP_CACHE"] = str(product.folder / "cache")
    return product


def test_the_stand_in_takes_calls_away_and_holds_open_files(windows):
    assert windows.python(PROBE).split() == ["False", "win32", "refused"]


@pytest.mark.slow
def test_the_monthly_job_needs_no_call_of_linux_and_moves_no_open_file(windows):
    output = windows.run("-m", "grid=smoke", "out=out", *BRIEF)
    output += windows.run("forecast", "out=out", "forecast.origin=2016-01-01")
    output += windows.run("score", "out=out")
    assert "not up to date" not in output
    assert len(windows.table("out/forecast.csv")) == 366
    refused = windows.folder / "refused.txt"
    assert not refused.exists(), refused.read_text()


def test_make_names_the_pythons_that_it_needs(tmp_path):
    require(shutil.which("make"), "make is not installed")
    for name in ("Makefile", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    done = subprocess.run(["make", "PYTHON=false"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0
    assert "needs Python 3.11, 3.12 or 3.13" in done.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.slow
def test_no_process_imports_a_users_file_in_place_of_a_library(product):
    for name in ("calendar", "random", "selectors"):
        (product.folder / f"{name}.py").write_text("open('imported', 'w')")
    product.run("-m", "model=spline", "model.alpha=1,2", "pack_size=1", *UNTRACKED, "out=out")
    assert len(product.scores("out")) == 2 and not (product.folder / "imported").exists()
