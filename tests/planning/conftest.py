from types import SimpleNamespace

import pytest

from nax_sweep.report import canvas, layout
from tests.loads.conftest import _quiet_and_in_one_process  # noqa: F401


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    """Drawing is most of a small command's time."""
    for module in (canvas, layout):
        monkeypatch.setattr(module, "draw", lambda *_: SimpleNamespace(png=lambda: b"png"))
