"""Keep freed memory in the process, where the C library would hand it back to the system."""

import ctypes
import platform

TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3  # as glibc's `mallopt` numbers them


def keep_freed_memory() -> None:
    """Arrays of a few megabytes come and go all the time, and fresh pages cost more than sums."""
    if platform.system() == "Linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(MMAP_THRESHOLD, 32 << 20)
        library.mallopt(TRIM_THRESHOLD, 128 << 20)
