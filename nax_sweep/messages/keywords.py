"""Word a fact for a Python caller, who gives keywords and not overrides."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from nax_sweep.messages.errors import Failure
from nax_sweep.messages.facts import Setting, as_fact

# Settings that have a keyword of their own. Those under `data` are `read`'s.
KEYWORDS = {
    "data": "data",
    "grid": "grid",
    "out": "out",
    "forecast.start": "start",
    "forecast.end": "end",
    "forecast.weather_path": "weather",
    "forecast.inputs_path": "inputs",
    "forecast.adjustments_path": "adjustments",
    "forecast.name": "name",
    "forecast.seasons": "seasons",
    "forecast.origin": "origin",
    "risk.day": "day",
    "risk.price": "price",
}


def as_keywords(text: str) -> str:
    """Return a fact with `data.utc=true` as `utc=True`, and others as `overrides={...}`."""
    return str(as_fact(text).with_settings(_worded))


@contextmanager
def keyword_errors() -> Iterator[None]:
    """Word the errors of a block for Python, or those of the function that this decorates."""
    try:
        yield
    except Failure as error:
        error.args = (as_keywords(error.fact),)
        raise error.with_traceback(None) from None


def _worded(setting: Setting) -> str:
    name, value = setting
    keyword = name.removeprefix("data.") if name.startswith("data.") else KEYWORDS.get(name)
    if value is None and keyword and name.startswith("forecast."):
        return f"`forecast({keyword}=)`"
    if value in (None, "", "..."):
        return f"`{keyword}=`" if keyword else f'overrides["{name}"]'
    literal = _literal(str(value))
    return f"{keyword}={literal}" if keyword else f'overrides={{"{name}": {literal}}}'


def _literal(value: str) -> str:
    if value.startswith("["):
        items = [item.strip(" '") for item in value[1:-1].split(",") if item]
        return f"[{', '.join(map(_literal, items))}]"
    if re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?", value):
        return value
    return {"true": "True", "false": "False", "null": "None"}.get(value, f'"{value}"')
