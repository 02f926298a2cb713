"""Turn Python values into the overrides that a shell user would type."""

import datetime
import os
from collections.abc import Mapping, Sequence

import numpy as np

from nax_sweep.config.grid import is_trial_setting
from nax_sweep.config.overrides import WHOLE, protect, quoted, spelt
from nax_sweep.messages.errors import InputError

Overrides = Mapping[str, object] | Sequence[str] | None
GROUPS = ("data", "grid", "launcher")


def arguments_for(overrides: Overrides, keywords: Mapping[str, object]) -> list[str]:
    """Return the overrides, then those of the keywords that were given, by their setting's name."""
    if isinstance(overrides, Mapping):
        lines = _lines(overrides)
    elif isinstance(overrides, str) or not isinstance(overrides, Sequence | None):
        raise InputError('overrides takes a dictionary, such as overrides={"seed": 1}.')
    else:
        lines = [protect(str(line)) for line in overrides or ()]
    return lines + _lines({name: value for name, value in keywords.items() if value is not None})


def _lines(settings: Mapping[str, object], prefix: str = "") -> list[str]:
    lines = []
    for key, value in settings.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and name not in WHOLE:
            lines += _lines(value, f"{name}.")
        else:
            lines.append(f"{name}={_setting(name.lstrip('+'), value)}")
    return lines


def _setting(name: str, value: object) -> str:
    if isinstance(value, range | np.ndarray):
        value = np.asarray(value).tolist()
    if is_trial_setting(name) and isinstance(value, list | tuple):
        if not value:
            raise InputError(f"{name} has no values to sweep. List some, or leave it out.")
        return ",".join(item if name == "model" else _value(item) for item in value)
    # Text here is in Hydra's grammar: a config's name, or a sweep such as "range(5)".
    if isinstance(value, str) and (is_trial_setting(name) or name in GROUPS or "/" in name):
        return value
    return _value(value)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_value, value)) + "]"
    if isinstance(value, np.generic):
        return _value(value.astype("datetime64[D]" if value.dtype.kind == "M" else object).item())
    if isinstance(value, datetime.datetime) and value.hour:
        return quoted(f"{value:%Y-%m-%d %H:%M}")
    if isinstance(value, datetime.date):
        return quoted(f"{value:%Y-%m-%d}")
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    return spelt(value)
