"""Store dataclasses of arrays as `.npz` files, atomically and without pickle."""

import dataclasses
import importlib
import io
import json
import os
import sys
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.errors import InputError

FORMAT = 1


class Stored:
    """Marks a dataclass that an archive may hold. Its module and name are part of the format."""


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write so that a reader, or a crash, sees the old file or the whole new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def dumps(value: Any) -> bytes:
    arrays: dict[str, Any] = {}
    index = json.dumps({"format": FORMAT, "value": _pack(value, "value", arrays)})
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, index=np.frombuffer(index.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def save(path: Path, value: Any) -> None:
    write_atomically(path, dumps(value))


def load(path: Path) -> Any:
    try:
        with np.load(path, allow_pickle=False) as arrays:
            index = json.loads(arrays["index"].tobytes())
            check_format(path, index["format"], FORMAT)
            return _unpack(index["value"], arrays)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} is missing or damaged ({error}). Delete it and run the sweep command again."
        ) from None


def check_format(path: Path, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"{path} has format {found}, and this nax-sweep reads up to {newest}. "
            "Upgrade nax-sweep."
        )


def _pack(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray | pd.DatetimeIndex):
        arrays[name] = np.asarray(value)
        return {"array" if isinstance(value, np.ndarray) else "dates": name}
    if isinstance(value, Stored) and dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        kind = f"{type(value).__module__}:{type(value).__name__}"
        return {"class": kind, **_pack(fields, name, arrays)}
    if isinstance(value, dict):
        return {"dict": {key: _pack(item, f"{name}.{key}", arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_pack(item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _unpack(node: Any, arrays: Any) -> Any:
    if isinstance(node, list):
        return tuple(_unpack(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    if "array" in node:
        return arrays[node["array"]]
    if "dates" in node:
        return pd.DatetimeIndex(arrays[node["dates"]])
    fields = {key: _unpack(item, arrays) for key, item in node["dict"].items()}
    return _stored_class(node["class"])(**fields) if "class" in node else fields


def _stored_class(name: str) -> type:
    module, _, attribute = name.partition(":")
    # A file must not make us import other people's code: a user's model is imported beforehand.
    if module.startswith("nax_sweep.") and "__" not in module:
        importlib.import_module(module)
    kind = getattr(sys.modules.get(module), attribute, None)
    if not (isinstance(kind, type) and issubclass(kind, Stored)):
        raise ValueError(f"it holds the unknown class {name}")
    return kind
