"""End a worker when its sweep has gone."""

import functools
import os
import signal
import threading
import time
from collections.abc import Callable
from pathlib import Path

import psutil

SILENCE = 120  # seconds without a heartbeat after which a cluster job gives up


@functools.cache
def follow_parent(parent: int) -> None:
    """For a worker on the sweeper's machine. The sweeper alone answers Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _exit_when(lambda: _has_ended(parent), 0.2)


def _has_ended(process: int) -> bool:
    try:
        return bool(psutil.Process(process).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True


def follow_heartbeat(path: Path) -> None:
    """For a job on another machine. It watches for change, as the two clocks may differ."""
    last, since = b"", time.monotonic()

    def silent() -> bool:
        nonlocal last, since
        try:
            beat = path.read_bytes()
        except OSError:
            beat = last
        if beat != last:
            last, since = beat, time.monotonic()
        return time.monotonic() - since > SILENCE

    _exit_when(silent, SILENCE / 20)


def _exit_when(gone: Callable[[], bool], interval: float) -> None:
    def watch() -> None:
        while not gone():
            time.sleep(interval)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
