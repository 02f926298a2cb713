"""Store dataclasses of arrays as `.npz` files, atomically and without pickle."""

import dataclasses
import functools
import hashlib
import importlib
import io
import json
import os
import sys
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from nax_sweep.files.migration import migrated
from nax_sweep.files.stored_names import PLACES
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact, Setting

FORMAT = 3
_NAMES = {f"nax_sweep.{place}": name for name, place in PLACES.items()}


class Stored:
    """Marks a dataclass that an archive may hold. Its fields are part of the format.

    Ours are known by the names in `stored_names.py`, and a user's by its module and name.
    """

    def __init_subclass__(cls) -> None:
        # A dataclass that has no `__repr__` of its own would print every array.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        plain = [
            f"{name}={value!r}"
            for name, value in vars(self).items()
            if isinstance(value, int | float | str)
        ]
        return f"<{' '.join([type(self).__name__, *plain])}>"


@contextmanager
def written(path: Path) -> Iterator[IO[bytes]]:
    """Open a file so that a reader, or a crash, sees the old one or the whole new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | str | Iterator[bytes]) -> None:
    """Put the content into a file that is `written` whole."""
    content = content.encode() if isinstance(content, str) else content
    with written(path) as file:
        file.writelines([content] if isinstance(content, bytes) else content)


def dumps(value: Any) -> bytes:
    """Return the content of a file that holds `Stored` classes, arrays, lists and numbers."""
    arrays: dict[str, Any] = {}
    index = json.dumps({"format": FORMAT, "value": _pack(value, "value", arrays)})
    # As `np.savez`, which spends most of its time on wording the same few headers.
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        for name, array in ({"index": np.frombuffer(index.encode(), np.uint8)} | arrays).items():
            header = _worded(array.shape, array.dtype)
            file.writestr(zipfile.ZipInfo(f"{name}.npy"), header + array.tobytes())
    return buffer.getvalue()


@functools.lru_cache(maxsize=1024)
def _worded(shape: tuple[int, ...], dtype: Any) -> bytes:
    if dtype.hasobject:
        raise ValueError("An array of objects cannot be stored without pickle")
    about = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header := io.BytesIO(), about)
    return header.getvalue()


def digest(value: Any) -> str:
    """Return a hash of a value that `dumps` takes, which is the same once it is loaded again."""
    arrays: dict[str, Any] = {}
    found = hashlib.sha256(json.dumps(_pack(value, "value", arrays), sort_keys=True).encode())
    for array in arrays.values():
        found.update(array.astype("datetime64[s]" if array.dtype.kind == "M" else "<f8").tobytes())
    return found.hexdigest()[:16]


def save(path: Path, value: Any) -> None:
    """Write a value that `dumps` takes."""
    write_atomically(path, dumps(value))


def load(path: Path) -> Any:
    """Return the value that any release saved. Lists come back as tuples."""
    try:
        return loads(path.read_bytes(), path)
    except OSError as error:
        raise _damaged(path, error) from None


def loads(content: bytes | None, path: Path) -> Any:
    """Return the value in the content of a file, which is None if that is missing."""
    try:
        with zipfile.ZipFile(io.BytesIO(content or b"")) as file:
            arrays = {name[:-4]: _array(file.read(name)) for name in file.namelist()}
        index = json.loads(arrays["index"].tobytes())
        check_format(path, index["format"], FORMAT)
        return _unpack(index["value"] if index["format"] > 2 else migrated(index["value"]), arrays)
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise _damaged(path, error) from None


def _array(content: bytes) -> Any:
    """As `np.load`, which spends most of its time on parsing the same few headers."""
    start = content.index(b"\n", 10) + 1
    shape, fortran, dtype = _header(content[:start])
    array = np.frombuffer(content, dtype, offset=start)
    return array.reshape(shape, order="F" if fortran else "C").copy(order="K")


@functools.lru_cache(maxsize=1024)
def _header(content: bytes) -> tuple[tuple[int, ...], bool, Any]:
    np.lib.format.read_magic(file := io.BytesIO(content))
    return np.lib.format.read_array_header_1_0(file)


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is missing or damaged ({error}). Delete it and run the sweep command again."
    )


def check_format(path: Path, found: int, newest: int) -> None:
    """Refuse a file from a later release."""
    if found > newest:
        raise InputError(
            f"{path} has format {found}, and this nax-sweep reads up to {newest}. "
            "Upgrade nax-sweep."
        )


def _pack(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    if isinstance(value, Fact):
        return {"fact": value.kind, "pieces": value.pieces}
    if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.ndim == 1:
        # Holidays are a few long names among many blanks.
        named = is_named(value)
        firsts = np.flatnonzero(named | np.r_[True, named[:-1]][: len(value)])
        codes, words = pd.factorize(value[firsts].astype(object))
        codes = codes.repeat(np.diff(firsts, append=len(value)))
        arrays[name] = codes.astype(np.min_scalar_type(len(words)))
        return {"words": list(words), "codes": name}
    if isinstance(value, np.ndarray | pd.DatetimeIndex):
        arrays[name] = np.asarray(value)
        return {"array" if isinstance(value, np.ndarray) else "dates": name}
    if isinstance(value, Stored) and dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        fields = {field: getattr(value, field) for field in names}
        place = f"{type(value).__module__}:{type(value).__name__}"
        return {"class": _NAMES.get(place, place), **_pack(fields, name, arrays)}
    if isinstance(value, dict):
        return {"dict": {key: _pack(item, f"{name}.{key}", arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_pack(item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def is_named(words: Any) -> Any:
    """Return which of an array's words are not blank, far more quickly than by comparing them."""
    letters = np.ascontiguousarray(words).view(np.uint32)
    return letters[:: max(words.itemsize // 4, 1)] != 0


def _unpack(node: Any, arrays: Any) -> Any:
    if isinstance(node, list):
        return tuple(_unpack(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    if "fact" in node:
        pieces = [piece if isinstance(piece, str) else Setting(*piece) for piece in node["pieces"]]
        return Fact.of_pieces(pieces, node["fact"])
    if "array" in node:
        return arrays[node["array"]]
    if "codes" in node:
        return np.array(node["words"], str)[arrays[node["codes"]]]
    if "dates" in node:
        return pd.DatetimeIndex(arrays[node["dates"]])
    fields = {key: _unpack(item, arrays) for key, item in node["dict"].items()}
    return _stored_class(node["class"])(**fields) if "class" in node else fields


def _stored_class(name: str) -> type:
    if name in PLACES:
        module, _, attribute = PLACES[name].partition(":")
        kind = getattr(importlib.import_module(f"nax_sweep.{module}"), attribute)
    else:
        # A file must not make us import other people's code: a user's model is imported before.
        module, _, attribute = name.partition(":")
        kind = getattr(sys.modules.get(module), attribute, None)
    if not (isinstance(kind, type) and issubclass(kind, Stored)):
        raise ValueError(f"it holds the unknown class {name}")
    return kind
