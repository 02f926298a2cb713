"""MLflow is imported in a thread, beside the command's own imports."""

import pytest

from tests.product import UNTRACKED

SLOW_IMPORT = """
import sys, threading, types
from nax_sweep.cli import main
from nax_sweep.tracking import tracker

connect, wait, awaited = tracker.connect, tracker.Tracker.wait, threading.Event()

def slowly(*arguments):
    sys.modules["IPython"] = types.ModuleType("IPython")  # as it is while its import runs
    awaited.wait(120)
    del sys.modules["IPython"]
    return connect(*arguments)

tracker.connect = slowly
tracker.Tracker.wait = lambda self: (awaited.set(), wait(self))
sys.exit(main(["report", "out=out", "tracking.enabled=true"]))
"""


@pytest.mark.slow
def test_the_report_waits_for_imports_in_the_logging_thread(product):
    product.run("-m", "model=glm", "out=out", *UNTRACKED)
    assert "Report:" in product.python(SLOW_IMPORT)
