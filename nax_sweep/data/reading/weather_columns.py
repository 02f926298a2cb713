"""Choose which columns are the weather, and which of them is the temperature."""

import re
from collections.abc import Sequence

import pandas as pd

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data import temperature
from nax_sweep.data.reading.columns import choose, quoted
from nax_sweep.data.weather import extreme_of, kind_of, plain, temperature_columns
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

SHORT_NAMES = r"t|tt|ta|tm|tas|t.?air|air.?t"  # in a file of weather alone
MOST_BLANK = 0.5  # of a column that is taken unasked


def choose_weather(
    table: pd.DataFrame, settings: DataSettings, apart: bool, notes: list[str]
) -> pd.DataFrame:
    """Return the weather among a table's columns by their stamps, the temperature first.

    A table that is `apart` from the load must have a temperature.
    """
    if settings.weather == () and settings.temperature is None:
        return table[[]]
    columns = list(table.columns)
    asked = [
        choose(name, columns, "data.weather", "the data") for name in as_tuple(settings.weather)
    ]
    found = list(dict.fromkeys(asked)) or [name for name in columns if _is_weather(table, name)]
    found.sort(key=lambda name: kind_of(name) != "temperature")
    if settings.temperature is not None:
        main = choose(settings.temperature, columns, "data.temperature", "the data")
        found = _led_by(main, found if settings.weather != () else [], asked)
    elif not found or kind_of(found[0]) != "temperature":
        if not asked and not apart:
            return table[[]]
        found = _led_by(_plain_temperature(table, asked), found, asked)
    mains = [found[position] for position in temperature_columns(found)]
    for name in mains:
        _check(table[name], settings.temperature is not None, notes)
    for name in (name for name in found if kind_of(name) in ("dew point", "wet bulb")):
        _require_no_strays(table[name])
    told = " and ".join(map(repr, mains))
    unit = temperature.unit_of(table[mains[0]])
    told = f"the mean of {told}" if mains[1:] else told
    known = f"{unit} by its values" if unit else "no known unit"
    notes.append(Fact("Temperature: {}, in {}.", told, known, kind="temperature"))
    return _without_blank_falls(table[found], notes)


def _is_weather(table: pd.DataFrame, name: str) -> bool:
    kind, values = kind_of(name), table[name]
    if kind is None:
        return False
    if kind == "temperature":  # but for a summary's column, beside that of every row
        fullest = max(table[other].count() for other in table if kind_of(other) == kind)
        return bool(values.count() >= fullest / 10)
    if kind == "humidity" and values.min() < 0:
        return False  # RH is rain to some
    known = table.notna().any(axis=1)
    constant = values.nunique() == 1 and table.index.normalize().nunique() > 31
    return not constant and values[known].isna().mean() <= MOST_BLANK


def _led_by(main: str, found: list[str], asked: Sequence[str]) -> list[str]:
    """The temperature, then the columns that would not be taken for it in its place."""
    usual = kind_of(main) == "temperature" and not extreme_of(main)
    rivals = [name for name in found if name != main and kind_of(name) == "temperature"]
    if not usual and (named := [name for name in rivals if name in asked]):
        text = (
            "With `data.temperature={}`, {!r} would still be taken for the temperature. Take it "
            "out of `data.weather`."
        )
        raise InputError(text, main, named[0])
    return [main, *(name for name in found if name != main and (usual or name not in rivals))]


def _plain_temperature(table: pd.DataFrame, asked: Sequence[str]) -> str:
    """The temperature among columns that are not named like one."""
    unnamed = [name for name in asked or table.columns if kind_of(name) is None]
    fitting = [name for name in unnamed if temperature.objection(table[name]) is None]
    short = [name for name in fitting if re.fullmatch(SHORT_NAMES, plain(name))]
    # A dew point or a vapour pressure has the range and the cycle too, so values cannot choose.
    for names in (short, fitting if len(unnamed) == 1 else [], fitting[:1] if asked else []):
        if len(names) == 1 and (not asked or names == short or names[0] == asked[0]):
            return names[0]
    hint = f"By its values it could be {quoted(fitting)}." if fitting else ""
    hint = hint or f"None of {quoted(asked or list(table.columns))} looks like one."
    text = (
        "No column is plainly the temperature. {} Name it with `data.temperature`, such as "
        "`data.temperature={}`."
    )
    raise InputError(text, hint, (fitting or ["NAME"])[0])


def _check(values: pd.Series, named: bool, notes: list[str]) -> None:
    if values.isna().all():
        return  # refused later, with the dates that lack it
    name, why = values.name, temperature.objection(values)
    if temperature.unit_of(values) is None and not named:
        text = (
            "{!r} is named like a temperature, but {}. Name the right column with "
            "`data.temperature`, or a value that stands for a gap with `data.missing`."
        )
        raise InputError(text, name, why)
    _require_no_strays(values)
    if why is not None:
        text = "{!r} does not behave like a temperature: {}. Check `data.temperature`."
        notes.append(Fact(text, name, why, kind="doubt"))


def _require_no_strays(values: pd.Series) -> None:
    if temperature.unit_of(values) is not None and len(odd := temperature.strays(values)):
        text = (
            "{!r} is {:g} on {:%F}, which no air is. Correct it, or if it stands for a gap, set "
            "`data.missing={:g}`."
        )
        raise InputError(text, values.name, odd.iloc[0], odd.index[0], odd.iloc[0])


def _without_blank_falls(weather: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Rain and snow are left blank when there is none, and must not be interpolated then."""
    for name in (name for name in weather.columns[1:] if kind_of(name) == "rain"):
        blank = weather[name].isna() & weather.iloc[:, 0].notna()
        if blank.any() and not (weather[name] == 0).any():
            weather = weather.assign(**{name: weather[name].mask(blank, 0.0)})
            notes.append(f"Blank cells of {name!r} are taken as none.")
    return weather
