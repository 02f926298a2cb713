"""A block holds the files of many series in a few Parquet files, which its index names.

One job at a time writes to a block. What it writes counts only once the index is replaced, so a
job that is killed leaves the block as it was.
"""

import functools
import json
import os
import uuid
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nax_sweep.files import archive
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.columns import (
    Content,
    Noted,
    Place,
    content_at,
    size_of,
    table_at,
    write_columns,
)

INDEX, FORMAT = "index.json", 1
LEAST_LIVE = 0.7  # a file in which less than this share is still in use is written again

_changed: dict[Path, "Block"] = {}  # those that wait for `save_blocks`
_held_back: list[None] = []  # one for each open `saving_at_the_end`


class Block:
    """The files of each series by name: their places, or their content until it is saved."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.unsaved_bytes = folder, 0
        self.files: dict[str, dict[str, Place | Content]] = defaultdict(dict)
        self._sizes: dict[str, int] = {}  # of each Parquet file's contents, when it was written
        if (path := folder / INDEX).exists():
            index = read_index(path, FORMAT)
            self._sizes = index["sizes"]
            for owner, places in index["files"].items():
                self.files[owner] = {name: Place(*place) for name, place in places.items()}

    def change(self, owner: str, files: dict[str, Place | Content | None]) -> None:
        """Give a series these files, or take away those that are None."""
        own = self.files[owner]
        if all(content is None and name not in own for name, content in files.items()):
            return
        for name, content in files.items():
            if content is None:
                own.pop(name, None)
            else:
                own[name] = content
                self.unsaved_bytes += 0 if isinstance(content, Place) else size_of(content)
        _changed[self.folder] = self
        if not _held_back:
            save_blocks()

    def content(self, place: Place) -> Content:
        """Return what is at a place."""
        if ".csv." in place.file:
            return Noted.of(table_at(self.folder, place))
        return content_at(self.folder, place)

    def save(self) -> None:
        """Write what is new, replace the index, and delete what that no longer names."""
        self._take_up_sparse_files()
        kinds: dict[tuple[Hashable, ...], dict[int, tuple[str, Content]]] = defaultdict(dict)
        for owner, files in self.files.items():
            for name, content in files.items():
                if not isinstance(content, Place):  # a copy is the same object, and is written once
                    kinds[_kind(name, content)].setdefault(id(content), (owner, content))
        placed, seen = dict[int, Place](), set[int]()
        for (stem, *_), alike in kinds.items():
            if new := {key: each for key, each in alike.items() if key not in seen}:
                path = self.folder / f"{stem}.{uuid.uuid4().hex[:12]}.parquet"
                places = write_columns(path, list(new.values()))
                placed |= dict(zip(new, places, strict=True))
                self._sizes[path.name] = sum(place.size for place in places)
                seen |= new.keys()
        for files in self.files.values():
            files |= {name: placed[id(each)] for name, each in files.items() if id(each) in placed}
        self._sizes, self.unsaved_bytes = {file: self._sizes[file] for file in self._used()}, 0
        index = {"format": FORMAT, "sizes": self._sizes, "files": self.files}
        archive.write_atomically(self.folder / INDEX, json.dumps(index))
        for name in set(os.listdir(self.folder)) - {INDEX, *self._sizes}:
            if name.endswith((".parquet", ".partial")):
                (self.folder / name).unlink(missing_ok=True)

    def _used(self) -> Counter[str]:
        """The bytes of each Parquet file that are still in use."""
        used, contents = Counter[str](), (one for f in self.files.values() for one in f.values())
        for place in {each for each in contents if isinstance(each, Place)}:
            used[place.file] += place.size
        return used

    def _take_up_sparse_files(self) -> None:
        sparse = {file for file, n in self._used().items() if n < LEAST_LIVE * self._sizes[file]}
        content = functools.cache(self.content)
        for files in self.files.values() if sparse else ():
            for name, place in files.items():
                if isinstance(place, Place) and place.file in sparse:
                    files[name] = content(place)


def _kind(name: str, content: Content) -> tuple[Hashable, ...]:
    """The start of the name of the Parquet file that takes a file, and what else must be alike."""
    if isinstance(content, Noted):
        kinds = "".join([values.dtype.kind for values in content.columns.values()])
        return name.rpartition("/")[2], tuple(content.columns), kinds, content.remark
    return ("records" if name.endswith(".json") else name.partition("/")[0].partition(".")[0],)


def open_block(folder: Path) -> Block:
    """Return a block as this process has changed it, or else as it is on disk."""
    return _changed.get(folder) or _read_block(folder, edition_of(folder / INDEX))


@functools.lru_cache(maxsize=2)
def _read_block(folder: Path, edition: Hashable) -> Block:
    return Block(folder)


def read_index(path: Path, newest_format: int) -> Any:
    """Return the content of a JSON index, unless it is damaged or of a newer format."""
    try:
        index = json.loads(path.read_bytes())
    except ValueError:
        text = "{} is damaged. Restore it from a backup, or sweep in another out."
        raise InputError(text, path) from None
    archive.check_format(path, index["format"], newest_format)
    return index


def edition_of(path: Path) -> Hashable:
    """Return what changes when a file is replaced."""
    try:
        # Only opening it makes a network disk look at it afresh.
        file = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        return None
    found = os.fstat(file)
    os.close(file)
    return found.st_ino, found.st_mtime_ns, found.st_size


def save_blocks() -> None:
    """Save all changes."""
    try:
        while _changed:
            _changed.popitem()[1].save()
    finally:
        _read_block.cache_clear()


def unsaved_bytes() -> int:
    """Return about how much memory the changes take."""
    return sum(block.unsaved_bytes for block in _changed.values())


@contextmanager
def saving_at_the_end() -> Iterator[None]:
    """Keep changes in memory until `save_blocks` or the end. After an error they are dropped."""
    _held_back.append(None)
    try:
        yield
    except BaseException:
        _changed.clear()
        _read_block.cache_clear()
        raise
    finally:
        _held_back.pop()
    if not _held_back:
        save_blocks()
