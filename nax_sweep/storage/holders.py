"""The two ways in which a series' files are held: in its folder, or packed into a block.

Both take a file's name as it is below the folder of an ordinary sweep.
"""

import filecmp
import os
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from nax_sweep.files.archive import write_atomically
from nax_sweep.storage.block import open_block
from nax_sweep.storage.columns import Content, Noted, Place, columns_in, lines_at, table_at
from nax_sweep.storage.tables import csv_header, csv_text, header_of, joined, read_csv

SHARED = ("results", "series")  # folders that a sweep's series have in common


@dataclass(frozen=True)
class Loose:
    """Ordinary files."""

    root: Path
    home: Path

    def path(self, name: str) -> Path:
        """Return where a file is."""
        return (self.home if name.partition("/")[0] in SHARED else self.root) / name

    def size(self, name: str) -> int | None:
        """Return the bytes in a file, if there is one."""
        try:
            return self.path(name).stat().st_size
        except (FileNotFoundError, NotADirectoryError):
            return None

    def names(self, folder: str) -> list[str]:
        """Return what a folder holds."""
        return os.listdir(path) if (path := self.path(folder)).is_dir() else []

    def read(self, name: str) -> bytes | None:
        """Return the content of a file, if there is one."""
        try:
            return self.path(name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, or an empty one if it has not been written."""
        return read_csv(self.path(name))

    def columns(self, name: str) -> tuple[str, ...]:
        """Return the names of a table's columns: none if it has not been written."""
        return header_of(self.path(name))

    def write(self, name: str, content: Content) -> None:
        """Write a file, whole or not at all."""
        write_atomically(self.path(name), _bytes(content))

    def write_folder(self, name: str, files: dict[str, Content]) -> None:
        """Write a folder, whole or not at all, in place of any other."""
        folder = self.path(name)
        partial = folder.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            for file, content in files.items():
                write_atomically(partial / file, _bytes(content))
            shutil.rmtree(folder, ignore_errors=True)
            partial.rename(folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)

    def copy(self, source: str, target: str) -> None:
        """Copy a file."""
        self.write(target, self.path(source).read_bytes())

    def same(self, name: str, other: str) -> bool:
        """Whether two files exist, and one is a copy of the other."""
        both = self.path(name), self.path(other)
        filecmp.clear_cache()
        return all(map(Path.exists, both)) and filecmp.cmp(*both, shallow=False)

    def remove(self, *names: str) -> None:
        """Delete those of these files that exist."""
        for name in names:
            self.path(name).unlink(missing_ok=True)


@dataclass(frozen=True)
class Packed:
    """The same, in a block."""

    block: Path
    owner: str

    @property
    def _files(self) -> dict[str, Place | Content]:
        return open_block(self.block).files[self.owner]

    def all_names(self) -> list[str]:
        """Return the name of every file."""
        return list(self._files)

    def size(self, name: str) -> int | None:
        """Return about how many bytes a table has, and just how many any other file."""
        found = self._files.get(name)
        return None if found is None else len(found) if isinstance(found, bytes) else found.size

    def names(self, folder: str) -> list[str]:
        """Return what a folder holds."""
        below = (name[len(folder) + 1 :] for name in self._files if name.startswith(f"{folder}/"))
        return list({name.partition("/")[0] for name in below})

    def read(self, name: str) -> bytes | None:
        """Return the content of a file, if there is one. A table's is CSV."""
        found = self._files.get(name)
        if isinstance(found, Place) and name.endswith(".csv"):
            return csv_header(self.columns(name)) + joined(lines_at(self.block, found))
        found = open_block(self.block).content(found) if isinstance(found, Place) else found
        return None if found is None else _bytes(found)

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, or an empty one if it has not been written."""
        found = self._files.get(name)
        if isinstance(found, Place):
            return table_at(self.block, found)
        return found.frame if isinstance(found, Noted) else pd.DataFrame()

    def columns(self, name: str) -> tuple[str, ...]:
        """Return the names of a table's columns: none if it has not been written."""
        if isinstance(found := self._files.get(name), Place):
            return columns_in(self.block / found.file)
        return tuple(found.frame) if isinstance(found, Noted) else ()

    def write(self, name: str, content: Content) -> None:
        """Write a file."""
        open_block(self.block).change(self.owner, {name: content})

    def write_folder(self, name: str, files: dict[str, Content]) -> None:
        """Write a folder, in place of any other."""
        old: dict[str, Place | Content | None] = dict.fromkeys(
            file for file in self._files if file.startswith(f"{name}/")
        )
        new = {f"{name}/{file}": content for file, content in files.items()}
        open_block(self.block).change(self.owner, old | new)

    def copy(self, source: str, target: str) -> None:
        """Give a file a second name, which takes no room."""
        open_block(self.block).change(self.owner, {target: self._files[source]})

    def same(self, name: str, other: str) -> bool:
        """Whether two files exist, and one is a copy of the other."""
        one, two = map(self._files.get, (name, other))
        return one == two if isinstance(one, Place) else one is two and one is not None

    def remove(self, *names: str) -> None:
        """Delete those of these files that exist."""
        open_block(self.block).change(self.owner, dict.fromkeys(names))


def _bytes(content: Content) -> bytes:
    return content if isinstance(content, bytes) else csv_text(content.frame).encode()
