"""`blocks/parts.json`: which block holds each series that is packed."""

import functools
import json
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

from nax_sweep.files import archive
from nax_sweep.storage.block import edition_of, read_index

BLOCKS, MAP, FORMAT = "blocks", "parts.json", 1


def packed_parts(home: Path) -> Mapping[str, str]:
    """Return the name of the block of each packed part, by the name of its folder."""
    path = home / BLOCKS / MAP
    return _read(path, edition) if (edition := edition_of(path)) else {}


@functools.lru_cache(maxsize=2)
def _read(path: Path, edition: Hashable) -> dict[str, str]:
    return dict(read_index(path, FORMAT)["parts"])


def add_parts(home: Path, folders: Sequence[str], size: int) -> None:
    """Give those of the parts that have no block new ones, for about so many each."""
    parts = dict(packed_parts(home))
    if new := [folder for folder in folders if folder not in parts]:
        first, count = max(map(int, parts.values()), default=0) + 1, max(len(new) // size, 1)
        parts |= {folder: f"{first + i * count // len(new):04d}" for i, folder in enumerate(new)}
        _write(home, parts)


def drop_part(home: Path, folder: str) -> None:
    """Note that a part's files are now in its folder."""
    _write(home, {name: block for name, block in packed_parts(home).items() if name != folder})


def _write(home: Path, parts: dict[str, str]) -> None:
    archive.write_atomically(home / BLOCKS / MAP, json.dumps({"format": FORMAT, "parts": parts}))
    _read.cache_clear()
