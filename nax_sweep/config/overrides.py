"""Hydra's override grammar, applied to plain dictionaries so that large grids expand quickly."""

import copy
import functools
import math
import re
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nax_sweep.messages.credentials import scrub
from nax_sweep.messages.errors import InputError

Config = dict[str, Any]
# Their values are the user's own text, in which spaces, brackets and accents mean nothing.
TEXT = (
    *("out", "tracking.uri", "tracking.experiment", "forecast.weather_path", "data.path"),
    *("data.weather_path", "data.date", "data.load", "data.weather", "data.holidays"),
    *("data.unit", "data.sheet", "data.inputs", "forecast.inputs_path"),
    *("data.temperature", "data.zone", "data.weather_date", "data.weather_sheet"),
    *("data.id", "data.only", "data.date_format", "data.missing"),
    *("data.weather_id", "data.weather_only", "data.weather_date_format", "data.weather_missing"),
    *("hydra.sweeper.storage", "hydra.sweeper.study_name", "data.series_path"),
    *("forecast.name", "forecast.adjustments_path", "forecast.origin", "model.source"),
)
WHOLE = ("select.where", "forecast.seasons")  # a new dictionary replaces the old one


def quoted(text: str) -> str:
    """Return text as a value that the grammar takes literally."""
    return QuotedString(text, Quote.single).with_quotes()


def protect(argument: str) -> str:
    """Quote a path or a name, which the grammar would reject or misread."""
    key, equals, value = argument.partition("=")
    if key.lstrip("+") not in TEXT or not equals or value in ("null", "[]"):
        return argument
    if not value:
        raise InputError(f"{key}= has no value. Give one, or leave the setting out.")
    if value[0] in "'\"" and value[-1] == value[0]:
        return argument
    if not (value[0] == "[" and value[-1] == "]"):
        return f"{key}={quoted(value)}"
    items = [item.strip() for item in re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", value[1:-1])]
    items = [item if item[:1] in "'\"" else quoted(item) for item in items]
    return f"{key}=[{','.join(items)}]"


@functools.cache
def parse(argument: str, loader: Any = None) -> Override:
    """Parse one `name=value`. Hydra's config loader is needed only for `glob(...)`."""
    try:
        return OverridesParser.create(loader).parse_overrides([argument])[0]
    except HydraException as error:
        detail = str(error).splitlines()[0]
        raise InputError(
            scrub(f"{argument} is not an override ({detail}). ")
            + "Write name=value, with quotes around text: \"name='some text'\"."
        ) from None


def count(override: Override) -> int:
    """How many values an override sweeps, without listing a range."""
    sweep: Any = override.value()
    if override.is_range_sweep():
        if sweep.step == 0:
            raise InputError(f"{override.input_line} has a step of 0. Give another.")
        return max(math.ceil((sweep.stop - sweep.start) / sweep.step), 0)
    return len(values(override))


def values(override: Override) -> list[Any]:
    """The values that an override sweeps. An interval gives its two ends."""
    sweep = override.value()
    if isinstance(sweep, IntervalSweep):
        return [sweep.start, sweep.end]
    if not override.is_sweep_override():
        return [sweep]
    return [Override._convert_value(value) for value in override.sweep_iterator()]


def assign(config: Config, override: Override, value: Any) -> None:
    """Set, add or delete the setting that an override names, in place."""
    *parents, name = (key := override.key_or_group).split(".")
    for parent in parents:
        if config.get(parent) is None:
            config[parent] = {}
        if not isinstance(config := config[parent], dict):
            raise InputError(f"{override.key_or_group} is not a setting: {parent} has no parts.")
    if override.is_delete():
        config.pop(name, None)
    elif isinstance(value, dict) and isinstance(config.get(name), dict) and key not in WHOLE:
        config[name] = {**config[name], **value}
    else:
        config[name] = copy.deepcopy(value)


def resolve(config: Config) -> Config:
    """Fill in `${...}`."""
    if "${" not in repr(config):
        return config
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except OmegaConfBaseException as error:
        detail = scrub(str(error).splitlines()[0])
        raise InputError(f"A setting's ${{...}} cannot be filled in: {detail}.") from None
    return resolved


def flatten(config: Config, prefix: str = "") -> Config:
    """Return nested settings under their dotted names."""
    flat: Config = {}
    for key, value in config.items():
        nested = isinstance(value, dict)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def spelt(value: Any) -> str:
    """A value as an override would spell it."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(spelt, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)
