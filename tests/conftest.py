import os
import shutil
from collections import Counter
from types import SimpleNamespace

# Before NumPy loads: tests run side by side, and spinning threads would slow them all.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from nax_sweep.data import demo
from nax_sweep.data.sources import read
from nax_sweep.models.compiled import prepare_compiler
from tests.product import ROOT, SHARED, Product, require

settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["NAX_SWEEP_CACHE"] = str(ROOT / ".pytest_cache/nax-sweep")  # not the user's own
os.environ.pop("MLFLOW_TRACKING_URI", None)
prepare_compiler()  # so that the tests' processes share their compiled programs

UNDRAWN = ("launch", "tracking", "files", "workflow", "loads", "planning")  # folders of tests
LONGEST = ("test_docs.py", "test_format2.py", "test_slurm.py", "test_faults.py", "test_format1.py")


def pytest_collection_modifyitems(items):
    """The longest files start first, so that the workers end together."""
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: (item.path.name not in LONGEST, -slow[item.path]))


@pytest.fixture(autouse=True)
def _undrawn(request, monkeypatch):
    if request.path.parent.name in UNDRAWN:
        blank = SimpleNamespace(png=lambda: b"png")
        monkeypatch.setattr("nax_sweep.report.layout.draw", lambda *_: blank)


def pytest_runtest_setup(item):
    asked = os.environ.get("NAX_TEST_EVERYTHING") or "slow" in item.config.option.markexpr
    if item.get_closest_marker("slow") and not asked:
        pytest.skip("slow: `-m slow` or NAX_TEST_EVERYTHING=1 runs it")


@pytest.fixture(scope="session")
def shared():
    require(SHARED.is_dir(), "the real load files are not in ../shared/data")
    return SHARED


@pytest.fixture(scope="session")
def new_england(shared):
    return read("gefcom2017", path=shared / "new-england/daily.csv")


@pytest.fixture(scope="session")
def simulation():
    return demo.simulate()


@pytest.fixture(scope="session")
def series(simulation):
    return simulation.series


@pytest.fixture(scope="session")
def history(series):
    return series.between("2008-01-01", "2010-12-31")


@pytest.fixture(scope="session")
def hourly():
    return demo.simulate_hourly().between("2010-01-01", "2011-12-31")


@pytest.fixture(scope="module")
def browser():
    """A Chromium that can reach loopback only."""
    from playwright.sync_api import sync_playwright

    require(shutil.which("chromium"), "Chromium is not installed")
    hosts = "MAP mlflow.example.org 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=[*flags, f"--host-resolver-rules={hosts}"],
        )


@pytest.fixture
def product(tmp_path, request):
    return Product(tmp_path, drawn=request.path.parent.name not in UNDRAWN)


@pytest.fixture
def one_core(monkeypatch):
    """No workers start, whose imports would take longer than a small command."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
