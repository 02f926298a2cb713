"""The user's cache: files that save time, and can always be made again."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from nax_sweep.files.archive import write_atomically

MOST_FILES = 256  # of a kind; a compiled program takes about 1 MB
SEAL = hashlib.sha256().digest_size


def folder() -> Path:
    """Return the cache's folder, which may not exist yet."""
    return Path(os.environ.get("NAX_SWEEP_CACHE") or platformdirs.user_cache_dir("nax-sweep"))


def recall(kind: str, key: str) -> bytes | None:
    """Return what this user kept under the key, or None if it is missing or not as it was kept."""
    path = _path(kind, key)
    try:
        if not is_own(path):
            return None
        sealed = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        path.touch()
    return sealed[SEAL:] if sealed[:SEAL] == _seal(key, sealed[SEAL:]) else None


def keep(kind: str, key: str, content: bytes) -> None:
    """Keep content, and drop what has gone unused longest. A cache that is full is no fault."""
    path = _path(kind, key)
    with suppress(OSError):
        write_atomically(path, _seal(key, content) + content)
        for old in sorted(path.parent.glob("*.cached"), key=os.path.getmtime)[:-MOST_FILES]:
            old.unlink()


def is_own(path: Path) -> bool:
    """Whether the file is this user's. Someone else's compiled program must not be run."""
    return not hasattr(os, "getuid") or path.lstat().st_uid == os.getuid()


def _path(kind: str, key: str) -> Path:
    return folder() / kind / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.cached"


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
