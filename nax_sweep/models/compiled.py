"""Keep XLA's compiled programs in the user's cache.

TensorFlow can save them in a folder, but it would run a damaged file or another processor's, and it
fails when the folder is full. So its folder is only a place of exchange with our checked cache.
"""

import functools
import hashlib
import os
import platform
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from nax_sweep.files import cache
from nax_sweep.files.archive import write_atomically
from nax_sweep.files.version import code_version
from nax_sweep.models.lowering import lower, runnable
from nax_sweep.models.runtime import tensorflow

KIND, LOWERED = "programs", "lowered"
FLAG = "--tf_xla_persistent_cache"
OPTIONS = "--xla_backend_extra_options"
TUNING = (
    "xla_cpu_disable_loop_unrolling=1",  # unrolled, a training step outgrows the processor's cache
    "xla_cpu_small_while_loop_byte_threshold=100000000",  # a loop becomes one piece of code
)
_exchange: Path | None = None


def prepare_compiler() -> None:
    """Tune XLA and turn the cache on, before TensorFlow's import.

    Both cover the whole process, so only ours do. Neither changes any result.
    """
    if OPTIONS not in (flags := os.environ.get("XLA_FLAGS", "")):
        os.environ["XLA_FLAGS"] = f"{flags} {OPTIONS}={','.join(TUNING)}".strip()
    _use_cache()


def _use_cache() -> None:
    global _exchange
    flags = os.environ.get("TF_XLA_FLAGS", "")
    folder = Path(tempfile.gettempdir(), f"nax-sweep-{_digest(str(Path.home()))}")
    ours = f'{FLAG}_directory="{folder}" {FLAG}_device_types=CPU'
    flags = re.sub(rf'{FLAG}_directory="[^"]*nax-sweep-\w+" \S+', "", flags).strip()  # a parent's
    os.environ["TF_XLA_FLAGS"] = flags
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if cache.is_own(folder) and FLAG not in flags:
            _exchange, os.environ["TF_XLA_FLAGS"] = folder, f"{flags} {ours}".strip()


class Compiled:
    """A function that XLA compiles at its first call, or finds in the cache.

    `identity` tells it from other functions, and from itself on arguments of other shapes.
    """

    def __init__(self, function: Callable[..., Any], identity: str) -> None:
        tf = tensorflow()
        self.key = f"{identity} {tf.__version__} {_processor()} {os.environ.get('XLA_FLAGS')}"
        self.key += f" {code_version()}"  # nothing traces the function again to see a change
        self.mark = f"program_{_digest(self.key)}"
        self._function = tf.function(function, jit_compile=True, autograph=False)
        self._is_new = not tf.config.get_visible_devices("GPU")  # only the CPU's are kept

    def __call__(self, *arguments: Any) -> Any:
        """Return the function's result."""
        if not self._is_new or _exchange is None:
            return self._function(*arguments)
        _exchange.mkdir(mode=0o700, exist_ok=True)
        # A worker that needs the same program waits, and then finds it in the cache.
        with FileLock(_exchange / f"{self.mark}.lock"):
            if (lowered := cache.recall(LOWERED, self.key)) is None:
                cache.keep(LOWERED, self.key, lowered := lower(self._function, arguments))
            self._function, self._is_new = runnable(lowered, arguments, self.mark), False
            return self._first_call(_exchange, arguments)

    def _first_call(self, exchange: Path, arguments: tuple[Any, ...]) -> Any:
        self._take_from(exchange)  # what a killed process left
        name, _, content = (cache.recall(KIND, self.key) or b"").partition(b"\n")
        if content:
            write_atomically(exchange / Path(name.decode()).name, content)
        try:
            return self._function(*arguments)
        finally:
            for file, program in self._take_from(exchange).items():
                if file != name:
                    cache.keep(KIND, self.key, file + b"\n" + program)

    def _take_from(self, exchange: Path) -> dict[bytes, bytes]:
        """Remove this function's files, and return them by name."""
        taken = {}
        for path in exchange.glob("*.pb"):
            with suppress(OSError):  # another process has just taken its own
                if self.mark.encode() in (content := path.read_bytes()):
                    taken[path.name.encode()] = content
                    path.unlink()
        return taken


@functools.cache
def _processor() -> str:
    """The processor's instructions, as the nodes of a cluster differ and share a home folder."""
    try:
        described = Path("/proc/cpuinfo").read_text(encoding="utf-8")
    except OSError:
        return f"{platform.machine()} {platform.node()}"
    lines = re.findall(r"^(?:model name|flags|Features|CPU part)\s*:.*", described, re.MULTILINE)
    return f"{platform.machine()} {sorted(set(lines))}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
