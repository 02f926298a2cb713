"""Reword a message for a Python caller, who gives keywords and not overrides."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from nax_sweep.errors import InputError, RunError

GROUPS = "data|model|split|select|backtest|scenarios|forecast|risk|tracking|hydra"
FILE_ENDINGS = "csv|tsv|txt|gz|xlsx?|xlsm|ods|parquet|pq|json|npz|png|html|db"
DOTTED = rf"(?:{GROUPS})(?!\.(?:{FILE_ENDINGS})\b)(?:\.[a-z_][a-z_0-9]*)+"
PLAIN = "(?:data|model|grid|out|seed|launcher|device|detach|hydra/sweeper)(?==)"
VALUE = r"\[[^\]]*\]|\.\.\.|[^\s\"]*[^\s\".,;:)]"
SETTING = re.compile(rf"(?<![\w/.'\"-])({DOTTED}|{PLAIN})(?:=({VALUE}))?")
# Settings that have a keyword of their own. Those under `data` are `read`'s.
KEYWORDS = {
    "data": "data",
    "grid": "grid",
    "out": "out",
    "forecast.start": "start",
    "forecast.end": "end",
    "forecast.weather_path": "weather",
    "forecast.inputs_path": "inputs",
    "forecast.origin": "origin",
    "risk.day": "day",
    "risk.price": "price",
}


def as_keywords(message: str) -> str:
    """Return the message with `data.utc=true` as `utc=True`, and others as `overrides={...}`."""
    return SETTING.sub(_reworded, message)


@contextmanager
def keyword_errors() -> Iterator[None]:
    """Reword the errors of a block, or of the function that this decorates."""
    try:
        yield
    except (InputError, RunError) as error:
        raise type(error)(as_keywords(str(error))) from None


def _reworded(match: re.Match[str]) -> str:
    name, value = match[1], match[2]
    keyword = name.removeprefix("data.") if name.startswith("data.") else KEYWORDS.get(name)
    if value is None and keyword and name.startswith("forecast."):
        return f"`forecast({keyword}=)`"
    if value is None or value == "...":
        return f"`{keyword}=`" if keyword else f'overrides["{name}"]'
    literal = _literal(value)
    return f"{keyword}={literal}" if keyword else f'overrides={{"{name}": {literal}}}'


def _literal(value: str) -> str:
    if value.startswith("["):
        items = [item.strip(" '") for item in value[1:-1].split(",") if item]
        return f"[{', '.join(map(_literal, items))}]"
    if re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?", value):
        return value
    return {"true": "True", "false": "False", "null": "None"}.get(value, f'"{value}"')
