"""Tell what a weather column measures from its name."""

import functools
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from nax_sweep.data.series import Drivers, Floats

# The first match decides.
KINDS = {
    "dew point": r"dew|rosee|taupunkt|rocio|露点",
    "wet bulb": r"wet.?bulb",
    "temperature": r"temp(?!s\b|o\b|or)|dry.?bulb|^t_?(min|max|avg|mean|2m)(?![a-z\d])|°[cf]"
    r"|^tmp[cf]?$|気温|气温|温度|기온",
    "humidity": r"humid|feucht|humedad|umid|^rh\b|湿度|습도",
    "irradiance": r"irradia|insola|radiation|solar|diffuse|sunshine|strahlung|^ghi\b|日射",
    "wind": r"wind(?!ow)|\bvent\b|風速",
    "rain": r"rain|precip|niederschlag|pluie|snow|降水",
    "cloud": r"cloud|nebul",
}
NOT_WEATHER = r"generation|capacity|erzeugung|production|(?<![a-z])[kmg]w(?!h?/m)h?\b"


def plain(name: str) -> str:
    """Lower case, without Latin accents or repeated spaces."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return " ".join(unicodedata.normalize("NFC", bare).casefold().split())


@functools.lru_cache(maxsize=1024)
def kind_of(column: str) -> str | None:
    """Return which of KINDS a column's name speaks of, if any."""
    name = plain(column)
    if re.search(NOT_WEATHER, name):
        return None
    return next((kind for kind, pattern in KINDS.items() if re.search(pattern, name)), None)


@functools.lru_cache(maxsize=1024)
def extreme_of(column: str) -> str | None:
    """`min` or `max`, for a column that holds a day's extreme."""
    name = plain(column).replace("最低", " min ").replace("最高", " max ")
    match = re.search(r"(?:^t|(?<![a-z]))(min|max)(?!ute)", name)
    return match[1] if match else None


def find(columns: Sequence[str], kind: str) -> int | None:
    """Return the position of the first column of that kind, if any."""
    return next((i for i, column in enumerate(columns) if kind_of(column) == kind), None)


def temperature_columns(columns: Sequence[str]) -> list[int]:
    """The columns whose mean is the day's temperature.

    Where none is named like one, the reader has put the temperature first.
    """
    found = [i for i, column in enumerate(columns) if kind_of(column) == "temperature"] or [0]
    extremes = {extreme_of(columns[i]): i for i in reversed(found)}
    return [extremes[None]] if None in extremes else sorted(extremes.values())


def temperature(drivers: Drivers) -> Floats:
    """Temperature as (paths, dates)."""
    first, *others = columns = temperature_columns(drivers.columns)
    return drivers.weather[..., columns].mean(axis=-1) if others else drivers.weather[..., first]


def other_weather(drivers: Drivers) -> list[Floats]:
    """The remaining columns. Of a minimum and a maximum one stays, as it adds the day's range."""
    main = temperature_columns(drivers.columns)[0]
    return [drivers.weather[..., i] for i in range(len(drivers.columns)) if i != main]


def relative_humidity(air: Floats, dew_point: Floats, fahrenheit: bool) -> Floats:
    """Per cent, by the Magnus formula."""
    if fahrenheit:
        air, dew_point = (air - 32) / 1.8, (dew_point - 32) / 1.8
    exponent = 17.625 * (dew_point / (243.04 + dew_point) - air / (243.04 + air))
    return np.minimum(100 * np.exp(exponent), 100)
