"""Which code made a result."""

import functools
import hashlib
from pathlib import Path

__version__ = "0.3.0"


@functools.cache
def code_version() -> str:
    """The release and a hash of the source, which tells edited checkouts apart."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:10]}"
