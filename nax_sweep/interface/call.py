"""One call from Python, which leaves the caller's process as it found it."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import JobRuntime
from hydra.version import VersionBase

from nax_sweep.config.composer import Composer, create_hydra
from nax_sweep.interface.display import Display
from nax_sweep.launch.pool import stop_workers
from nax_sweep.messages.errors import ignore_library_warnings
from nax_sweep.messages.keywords import keyword_errors
from nax_sweep.messages.listener import Listener
from nax_sweep.tracking.client import logging_restored

CALLER = 4  # frames from `call` to the user's line: itself, contextlib, our function, theirs


@contextmanager
def call(config_dir: Path | None, listener: Listener | None) -> Iterator[tuple[Composer, Listener]]:
    """Yield what the workflow needs. Without a listener, progress and warnings are displayed."""
    display = Display()
    with _environment_restored(), _hydra_restored(), logging_restored(), keyword_errors():
        hydra = create_hydra(None if config_dir is None else str(config_dir))
        try:
            with warnings.catch_warnings():
                ignore_library_warnings()
                yield Composer(hydra.config_loader), listener or display
        finally:
            # They hold a gigabyte each, and the code and working folder of this moment.
            stop_workers()
    display.issue_warnings(CALLER)


@contextmanager
def _environment_restored() -> Iterator[None]:
    before = dict(os.environ)
    # As on the command line: TensorFlow's threads would each keep a heap in every worker.
    os.environ.setdefault("MALLOC_ARENA_MAX", "2")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _hydra_restored() -> Iterator[None]:
    base, config = VersionBase.instance().version_base, HydraConfig.instance().cfg
    job = JobRuntime().get("name")
    try:
        yield
    finally:
        VersionBase.instance().version_base, HydraConfig.instance().cfg = base, config
        JobRuntime().set("name", job)
