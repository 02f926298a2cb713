"""Import TensorFlow late, quietly and cheaply."""

import functools
import gc
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@functools.cache
def tensorflow() -> Any:
    """Return the module, with GPU memory taken as it is needed."""
    tf = import_tensorflow()
    with hushed():
        tf.config.list_physical_devices()
    return tf


def import_tensorflow() -> Any:
    """Return the module before it has looked at any device, after which a fork is unsafe."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    # oneDNN serves uncompiled operations only, and announces itself.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    with hushed(), _without("keras"), _without_collection():
        import tensorflow as tf

        tf.get_logger().setLevel("ERROR")
    return tf


@contextmanager
def hushed() -> Iterator[None]:
    """Hold back what TensorFlow's C++ writes to standard error, unless the block fails."""
    sys.stderr.flush()
    with tempfile.TemporaryFile() as held, os.fdopen(os.dup(2), "wb") as real:
        os.dup2(held.fileno(), 2)
        try:
            yield
        except Exception:
            held.seek(0)
            real.write(held.read())
            raise
        finally:
            os.dup2(real.fileno(), 2)


@contextmanager
def _without_collection() -> Iterator[None]:
    # The import's many objects all live on, and the collector would keep scanning them.
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if collecting:
            gc.enable()


@contextmanager
def _without(package: str) -> Iterator[None]:
    # TensorFlow tries to import Keras, which takes a third of its time and is not needed here.
    if package in sys.modules:
        yield
        return
    sys.modules[package] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[package]
