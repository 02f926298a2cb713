"""Read `.npz` files of many small arrays, on whose headers `numpy.load` spends most of its time."""

import functools
import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

USUAL = npy.magic(1, 0)  # followed by two bytes that give the header's length


def read_npz(path: Path) -> dict[str, np.ndarray]:
    """Return a file's arrays by name. Pickled objects are refused with a ValueError."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as file:
        return {name.removesuffix(".npy"): _array(file.read(name)) for name in file.namelist()}


def _array(content: bytes) -> np.ndarray:
    if not content.startswith(USUAL):
        return npy.read_array(io.BytesIO(content), allow_pickle=False)
    end = len(USUAL) + 2 + int.from_bytes(content[len(USUAL) : len(USUAL) + 2], "little")
    shape, fortran, dtype = _header(content[len(USUAL) : end])
    values = np.frombuffer(content, dtype, offset=end).copy()
    return values.reshape(shape, order="F" if fortran else "C")


@functools.lru_cache(maxsize=256)
def _header(content: bytes) -> Any:
    return npy.read_array_header_1_0(io.BytesIO(content))
