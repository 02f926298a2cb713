"""Open files, and any that are packed in them, within the limits of size."""

import bz2
import fnmatch
import functools
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

from nax_sweep.data.reading.files import archive_of, data_among, require_size
from nax_sweep.messages.errors import InputError

COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
DEEPEST = 3  # archives within archives
MOST_MEMBERS = 50_000
NOTES = r"(?i)read.?me|licen[cs]e|metadat"  # files that explain the data beside them
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
OTHER_WAYS = {
    b"7z\xbc\xaf\x27\x1c": "7-Zip",
    b"Rar!\x1a\x07": "RAR",
    b"\x28\xb5\x2f\xfd": "Zstandard",
}
LONGEST_HEADER = 100_000  # bytes before a tar's member
Members = dict[str, Callable[[], bytes]]  # what reads each, by its name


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
    for way in (way for mark, way in OTHER_WAYS.items() if content.startswith(mark)):
        raise _cannot_unpack(name, way)
    if not (opener or _is_tar(content) or content.startswith((b"PK\x03\x04", b"PK\x05\x06"))):
        yield File(name, content, _kind(content))
        return
    if depth == 0:
        raise InputError(f"{name} is packed too many times over. Unpack it.")
    try:
        stream = opener(io.BytesIO(content)) if opener else io.BytesIO(content)
        tar, _ = _is_tar(stream.read(512)), stream.seek(0)
        if opener and not tar:
            yield from _unpacked(name, budget.read(stream), budget, pattern, depth - 1, notes)
            return
        if tar:
            members = _in_tar(name, stream, budget)
        elif {"[Content_Types].xml", "mimetype"} & (
            members := _in_zip(name, stream, budget)
        ).keys():
            yield File(name, content, "workbook")
            return
        for member in _chosen(name, list(members), pattern, notes):
            inner = members[member]()
            yield from _unpacked(f"{name}/{member}", inner, budget, None, depth - 1, notes)
    except NotImplementedError as error:
        raise _cannot_unpack(name, f"a way of zip such as Deflate64: {error}") from None
    except (*DAMAGE, ValueError, OverflowError, RecursionError, IndexError, struct.error) as error:
        raise InputError(f"{name} is damaged ({error}). Fetch it again.") from None


def _cannot_unpack(name: str, way: str) -> InputError:
    return InputError("{} is packed in a way that cannot be read here ({}). Unpack it.", name, way)


def _is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def _require_count(name: str, count: int) -> None:
    if count > MOST_MEMBERS:
        raise InputError(f"{name} is past the limit of {MOST_MEMBERS:,} files. Join them.")


def _in_zip(name: str, stream: IO[bytes], budget: _Budget) -> Members:
    packed = zipfile.ZipFile(stream)
    files = [member for member in packed.infolist() if member.filename and not member.is_dir()]
    require_size(budget.name, budget.size + sum(member.file_size for member in files))
    _require_count(name, len(files))
    if any(member.flag_bits & 1 for member in files):
        raise InputError(f"{name} is locked with a password. Unpack it.")

    def read(member: zipfile.ZipInfo) -> bytes:
        return budget.read(packed.open(member))

    return {_tidy(member.filename): functools.partial(read, member) for member in files}


class _Rationed(io.RawIOBase):
    """A stream that gives only so much, as a tar's header may claim any length."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream, self.left = stream, LONGEST_HEADER

    def read(self, size: int = -1) -> bytes:
        if self.left < 0:
            raise ValueError("a header is too long")
        self.left -= len(chunk := self.stream.read(size))
        return chunk


def _in_tar(name: str, stream: IO[bytes], budget: _Budget) -> Members:
    """It is read once from its start. A member's size is judged before its content is read."""
    found: Members = {}
    with tarfile.open(fileobj=(rationed := _Rationed(stream)), mode="r|") as packed:
        for count, member in enumerate(packed, start=1):
            _require_count(name, count)
            require_size(budget.name, budget.size + member.size)
            rationed.left = member.size + LONGEST_HEADER
            if member.isfile() and (file := packed.extractfile(member)):
                found[_tidy(member.name)] = functools.partial(bytes, budget.read(file))
                rationed.left = LONGEST_HEADER
            else:
                budget.size += member.size
    return found


def _tidy(member: str) -> str:
    return PurePosixPath(member.replace("\\", "/")).as_posix()  # without ./


def _chosen(name: str, members: list[str], pattern: str | None, notes: list[str]) -> list[str]:
    names = sorted(member for member in members if not re.search(r"(^|/)(\.[^./]|__)", member))
    if pattern is not None:
        chosen = fnmatch.filter(names, pattern)
    else:
        chosen = data_among([path for path in names if not re.search(NOTES, path)], "")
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
