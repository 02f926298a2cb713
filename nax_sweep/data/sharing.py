"""Do once what many series have in common, such as the work on their calendar or their weather."""

import dataclasses
import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, ParamSpec, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from nax_sweep.files.archive import is_named

P = ParamSpec("P")
T = TypeVar("T")
LARGEST_COMPARED = 400_000  # bytes; a larger array is alike only to itself
LARGEST_KEPT = 8_000_000  # bytes, of any array among the arguments or in the result
MOST_KEPT = 64_000_000  # bytes, of one function's results

_keys: "WeakKeyDictionary[Any, Hashable]" = WeakKeyDictionary()


def shared(most: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep a function's latest results, by the content of its arguments.

    Callers get the same object, so its arrays are made read-only.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        kept, sizes = OrderedDict[Hashable, T](), dict[Hashable, int]()
        lock = threading.Lock()

        @functools.wraps(function)
        def once(*arguments: P.args, **keywords: P.kwargs) -> T:
            try:
                key = (
                    tuple(map(content_key, arguments)),
                    content_key(keywords) if keywords else None,
                )
            except _Unshared:
                return function(*arguments, **keywords)
            with lock:
                if key in kept:
                    kept.move_to_end(key)
                    return kept[key]
            arrays = list(_arrays(found := function(*arguments, **keywords)))
            if any(array.nbytes > LARGEST_KEPT for array in arrays):
                return found
            for array in arrays:
                array.flags.writeable = False
            with lock:
                kept[key], sizes[key] = found, sum(array.nbytes for array in arrays)
                while len(kept) > most or sum(sizes.values()) > MOST_KEPT:
                    del sizes[kept.popitem(last=False)[0]]
            return found

        return once

    return decorate


class _Unshared(Exception):
    """An argument is too large to keep, or to compare while it may still change."""


class _Itself:
    """The key of a large array. It holds on to that, so that no other can get its address."""

    def __init__(self, array: Any) -> None:
        self.array = array
        self.place = array.__array_interface__["data"], array.shape, array.strides, array.dtype.str

    def __hash__(self) -> int:
        return hash(self.place)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and self.place == other.place


def content_key(value: Any) -> Hashable:
    """Return what is equal for values with the same content."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, pd.DatetimeIndex):
        return value.unit, str(value.tz), value.asi8.tobytes()
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "U":  # holidays: a few long names among many blanks
            named = np.flatnonzero(is_named(value))
            return len(value), named.tobytes(), *value[named].tolist()
        if value.nbytes > LARGEST_COMPARED:
            if value.flags.writeable or value.nbytes > LARGEST_KEPT:
                raise _Unshared
            return _Itself(value)
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, Mapping):
        return tuple((name, content_key(item)) for name, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(content_key, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        lasting = type(value).__hash__ is object.__hash__  # ours are frozen, and hold arrays
        if not (key := _keys.get(value) if lasting else None):
            parts = (getattr(value, field.name) for field in dataclasses.fields(value))
            key = type(value).__name__, *map(content_key, parts)
            if lasting:
                _keys[value] = key
        return key
    return cast(Hashable, value)


def _arrays(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _arrays(item)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _arrays(getattr(value, field.name))
