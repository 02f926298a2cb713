"""Open files, and any that are packed in them, within the limits of size."""

import bz2
import fnmatch
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

from nax_sweep.data.reading.files import SUFFIXES, archive_of, require_size
from nax_sweep.messages.errors import InputError

COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
DEEPEST = 3  # archives within archives
MOST_MEMBERS = 50_000
NOTES = r"(?i)read.?me|licen[cs]e|metadat"  # files that explain the data beside them
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


@dataclass(frozen=True)
class File:
    """The content of a file, unpacked. Its kind is told by that, as suffixes often mislead."""

    name: str
    content: bytes
    kind: Literal["text", "workbook", "parquet"]

    @property
    def stem(self) -> str:
        """The name without folders and suffixes."""
        return PurePosixPath(self.name).name.split(".")[0]


class _Budget:
    """Counts all that comes out of one file, so that a small one cannot fill the memory."""

    def __init__(self, name: str) -> None:
        self.name, self.size = name, 0

    def read(self, stream: IO[bytes]) -> bytes:
        chunks, rows = [], 0
        while chunk := stream.read(1 << 22):
            chunks.append(chunk)
            self.size, rows = self.size + len(chunk), rows + chunk.count(b"\n")
            require_size(self.name, self.size, rows)
        return b"".join(chunks)


def opened(paths: Iterable[Path], notes: list[str]) -> Iterator[File]:
    """Yield each file, or the data files in it. `archive.zip/*.txt` chooses among those."""
    for path in paths:
        real, pattern = archive_of(path) or (path, None)
        try:
            require_size(real.name, real.stat().st_size)
            content = real.read_bytes()
        except OSError as error:
            raise InputError(f"{real} cannot be opened: {error.strerror or error}.") from None
        yield from _unpacked(real.name, content, _Budget(real.name), pattern, DEEPEST, notes)


def _unpacked(
    name: str, content: bytes, budget: _Budget, pattern: str | None, depth: int, notes: list[str]
) -> Iterator[File]:
    opener = next((opens for mark, opens in COMPRESSED.items() if content.startswith(mark)), None)
    if opener is None and not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield File(name, content, _kind(content))
        return
    if depth == 0:
        raise InputError(f"{name} is packed too many times over. Unpack it.")
    try:
        if opener is not None:
            inner = budget.read(opener(io.BytesIO(content)))
            yield from _unpacked(name, inner, budget, pattern, depth - 1, notes)
            return
        packed = zipfile.ZipFile(io.BytesIO(content))
        require_size(
            budget.name, budget.size + sum(member.file_size for member in packed.infolist())
        )
        if {"[Content_Types].xml", "mimetype"} & set(packed.namelist()):
            yield File(name, content, "workbook")
            return
        for member in _members(name, packed, pattern, notes):
            inner = budget.read(packed.open(member))
            yield from _unpacked(f"{name}/{member}", inner, budget, None, depth - 1, notes)
    except DAMAGE as error:
        raise InputError(f"{name} is damaged ({error}). Fetch it again.") from None


def _members(
    name: str, packed: zipfile.ZipFile, pattern: str | None, notes: list[str]
) -> list[str]:
    files = [member for member in packed.infolist() if not member.is_dir()]
    if any(member.flag_bits & 1 for member in files):
        raise InputError(f"{name} is locked with a password. Unpack it.")
    if len(files) > MOST_MEMBERS:
        raise InputError(f"{name} is past the limit of {MOST_MEMBERS:,} files. Join them.")
    names = sorted(
        member.filename for member in files if not re.search(r"(^|/)(\.|__)", member.filename)
    )
    if pattern is not None:
        chosen = fnmatch.filter(names, pattern)
    else:
        chosen = [path for path in names if PurePosixPath(path).suffix.lower() in ("", *SUFFIXES)]
        chosen = [path for path in chosen if not re.search(NOTES, path)]
        if skipped := sorted(set(names) - set(chosen)):
            notes.append(f"Skipped in {name}, as not data: {', '.join(skipped[:5])}.")
    if not chosen:
        raise InputError(
            f"{name} holds no such data file, only: {', '.join(names[:10]) or 'nothing'}. Name one "
            f"as {name}/NAME."
        )
    return chosen


def _kind(content: bytes) -> Literal["text", "workbook", "parquet"]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    return "parquet" if content.startswith(b"PAR1") else "text"
