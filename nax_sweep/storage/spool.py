"""A scratch file that holds many values, so that they wait neither in memory nor in many files."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Spooled:
    """Some bytes of such a file."""

    path: Path
    start: int
    size: int

    def read(self) -> bytes:
        """Return them."""
        with self.path.open("rb") as file:
            file.seek(self.start)
            return file.read(self.size)


def spool(path: Path, content: bytes) -> Spooled:
    """Add content to the end of a file."""
    with path.open("ab") as file:
        return Spooled(path, file.tell(), file.write(content))
