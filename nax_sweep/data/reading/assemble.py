"""Join load, weather and holidays from a user's files into a series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import holiday_names, name_by_rule
from nax_sweep.data.reading import clock, resample
from nax_sweep.data.reading.columns import choose, matches, plain_load
from nax_sweep.data.reading.files import find_files, require_size
from nax_sweep.data.reading.frames import table_of
from nax_sweep.data.reading.layout import MELTED_LOAD, When, arrange
from nax_sweep.data.reading.numbers import MISSING, NO, YES, is_numeric, parse_numbers
from nax_sweep.data.reading.stamps import DAY_MINUTES, parse_stamps
from nax_sweep.data.reading.tables import Table, read_table
from nax_sweep.data.reading.units import Unit, load_unit
from nax_sweep.data.series import Drivers, Series, Step
from nax_sweep.data.settings import DataSettings, Names, as_tuple
from nax_sweep.data.weather import kind_of, plain
from nax_sweep.errors import InputError

HOLIDAY_WORDS = r"(is|public|bank)?[ _]?(holidays?|feiertag|(jour )?ferie|festivo|祝日)"
COUNTER_WORDS = r"column \d+|unnamed.*|id|index|year|month|day|week(day)?|hour|day.?of.?week"
OWN = ("load", "minutes", "holiday", "date")
INPUT = "input: "  # sets a column of `data.inputs` apart from the weather
Source: TypeAlias = Path | pd.DataFrame


@dataclass(frozen=True)
class Part:
    """One file's stamped rows."""

    rows: pd.DataFrame
    timezone: str | None
    unit: Unit | None


def read_files(
    settings: DataSettings,
    step: Step,
    frame: pd.DataFrame | None = None,
    weather_frame: pd.DataFrame | None = None,
    before: pd.Timestamp | None = None,
) -> Series:
    """Return the series in the files that the settings name, or in frames given in their place."""
    if settings.inputs and step == "hour":
        raise InputError(
            "Hourly models take no data.inputs. Name those columns in data.weather, and give their "
            "future values with the weather."
        )
    notes: list[str] = []
    apart = find_files(settings.weather_path, "data.weather_path")
    sources: Sequence[Source] = [frame]
    name = "frame"
    if frame is None:
        sources = paths = [p for p in find_files(settings.path, "data.path") if p not in apart]
        if not paths:
            raise InputError(
                "data.path and data.weather_path are the same. Drop data.weather_path."
            )
        name = paths[0].name.split(".")[0] if len(paths) == 1 else paths[0].resolve().parent.name
    weather_apart = bool(apart) or weather_frame is not None
    parts = _read_parts(sources, settings, True, not weather_apart, notes)
    if before is not None:
        parts = [replace(part, rows=part.rows[part.rows.index < before]) for part in parts]
        if all(part.rows.empty for part in parts):
            raise InputError(f"There is no load before {before:%F}. Give a later forecast.origin.")
    rows, timezone, changes = _join(parts, settings.timezone, notes)
    daily = rows["minutes"].min() == DAY_MINUTES
    if daily and len({part.unit for part in parts}) > 1:
        raise InputError("The files give load in different units. Convert them to one.")
    if not daily and rows["minutes"].max() == DAY_MINUTES:
        raise InputError("Some files have a row a day and some have more. Give one kind.")
    load = resample.load_by(step, rows, changes, settings.aggregate, notes)
    if weather_apart:
        source = settings.weather_path if weather_frame is None else weather_frame
        weather = read_weather(source, settings, step, timezone, notes)
    else:
        weather = resample.weather_by(step, rows, _weather_in(rows), settings.extremes)
    weather = weather.reindex(load.index)
    holiday, calendar = _holidays(rows, load.index, settings.holidays, notes)
    inputs = {
        column.removeprefix(INPUT): rows[column].resample("D").mean().reindex(load.index).to_numpy()
        for column in rows.columns
        if column.startswith(INPUT)
    }
    zone = timezone if daily else changes
    drivers = Drivers(load.index, weather.to_numpy(float)[None], (*weather,), holiday, zone, inputs)
    quantity = settings.aggregate if step == "day" else "energy"
    unit = "MWh" if quantity == "energy" else "MW"
    if daily and (own := parts[0].unit) is not None:
        unit = own.label
        if quantity == "energy" and not own.energy:
            quantity = "peak"
            notes.append(
                f"A day's {unit} is taken as its peak. data.aggregate=mean says otherwise."
            )
    else:
        notes.append(f"Rows became the {step}'s {quantity}, in {unit}.")
    found = tuple(dict.fromkeys(notes))
    series = Series(drivers, load.to_numpy(), unit, name, step, False, calendar, quantity, found)
    last_row = rows.index[-1].normalize()
    return replace(series, last_row=f"{last_row:%F}") if last_row > load.index[-1] else series


def read_weather(
    source: Names | pd.DataFrame,
    settings: DataSettings,
    step: Step,
    timezone: str | None,
    notes: list[str],
) -> pd.DataFrame:
    """Weather for each day or hour, from a frame or files that hold no load."""
    own = settings.model_copy(
        update={"date": None, "sheet": None, "stamps": "auto", "utc": None, "timezone": timezone}
    )
    is_frame = isinstance(source, pd.DataFrame)
    sources: Sequence[Source] = [source] if is_frame else find_files(source, "The weather path")
    parts = _read_parts(sources, own, False, True, notes)
    rows = _join(parts, timezone, notes)[0]
    return resample.weather_by(step, rows, _weather_in(rows), settings.extremes)


def _weather_in(rows: pd.DataFrame) -> list[str]:
    return [column for column in rows.columns if column not in OWN and not column.startswith(INPUT)]


def _read_parts(
    sources: Sequence[Source], settings: DataSettings, load: bool, weather: bool, notes: list[str]
) -> list[Part]:
    parts: list[Part] = []
    for source in sources:
        table = read_table(source, settings) if isinstance(source, Path) else table_of(source)
        rows = len(table.cells) + sum(len(part.rows) for part in parts)
        require_size("The data", rows=rows)
        if not parts:
            more = f" and {len(sources) - 1} more file(s)" if len(sources) > 1 else ""
            notes.append(f"Read {table.name}{more}: {table.form}.")
        parts.append(_read_part(table, settings, load, weather, notes))
    return parts


def _read_part(
    table: Table, settings: DataSettings, load: bool, weather: bool, notes: list[str]
) -> Part:
    if table.timezone and not settings.timezone:
        settings = settings.model_copy(update={"timezone": table.timezone})
    table, when = arrange(table, settings)
    table = table.dated(when.date, notes)
    stamps = parse_stamps(table, when, settings)
    step = float(np.median(stamps.minutes))
    source = " and ".join(repr(column) for column in (when.date, when.time) if column)
    every = "a row a day" if step == DAY_MINUTES else f"every {step:g} minutes, {stamps.remark}"
    notes.append(f"Date: {source}, {every}.")
    numeric, unit = _numeric_columns(table, when), None
    values, inputs = {"minutes": stamps.minutes}, []
    if load:
        if MELTED_LOAD in table.columns:
            column = MELTED_LOAD
        elif settings.load:
            column = choose(settings.load, table.columns, "data.load", table.name)
        else:
            known = [c for name in as_tuple(settings.inputs) for c in matches(name, table.columns)]
            others = [name for name in numeric if not kind_of(name) and name not in known]
            column = plain_load(others, table.name)
        unit, stated = load_unit(settings.unit, column, step, table.name)
        notes.append(f"Load: {column!r}, in {unit.label} ({stated}).")
        to_megawatts = unit.mega * (60 / stamps.minutes if unit.energy else 1)
        values["load"] = parse_numbers(table, column, settings)
        values["load"] *= 1 if step == DAY_MINUTES else to_megawatts
        numeric = [name for name in numeric if name != column]
        for name in as_tuple(settings.inputs):
            inputs.append(choose(name, table.columns, "data.inputs", table.name))
            if inputs[-1] == column or inputs[-1] in OWN:
                raise InputError(f"{inputs[-1]!r} cannot be an input. Take it out of data.inputs.")
            values[INPUT + inputs[-1]] = parse_numbers(table, inputs[-1], settings)
        if inputs:
            notes.append(f"Inputs, known ahead: {', '.join(map(repr, inputs))}.")
        if flags := _holiday_column(table, settings.holidays):
            notes.append(f"Holidays: the column {flags!r}.")
            values["holiday"] = _holiday_cells(table.cells[flags]).to_numpy()
    if weather:
        columns = _weather_columns(table, numeric, settings, everything=not load)
        columns = [name for name in columns if name not in inputs]
        if load and column in columns:
            raise InputError(f"{column!r} is the load. Take it out of data.weather.")
        notes.append(f"Weather: {', '.join(map(repr, columns)) or 'none'}.")
        for name in columns:
            values[f"{name} (weather)" if name in OWN else name] = parse_numbers(
                table, name, settings
            )
    return Part(pd.DataFrame(values, index=stamps.start), stamps.timezone, unit)


def _numeric_columns(table: Table, when: When) -> list[str]:
    return [
        column
        for column in table.columns
        if column not in (when.date, when.time, *when.others)
        and not re.fullmatch(f"{COUNTER_WORDS}|{HOLIDAY_WORDS}", plain(column))
        and is_numeric(table, column)
    ]


def _weather_columns(
    table: Table, numeric: list[str], settings: DataSettings, everything: bool
) -> list[str]:
    if settings.weather is not None:
        names = as_tuple(settings.weather)
        chosen = [choose(name, table.columns, "data.weather", table.name) for name in names]
        found = list(dict.fromkeys(chosen))
    else:
        found = [column for column in numeric if kind_of(column)] or numeric * everything
    return sorted(found, key=lambda column: kind_of(column) != "temperature")


def _holiday_column(table: Table, name: str | None) -> str | None:
    if name is None:
        return next((c for c in table.columns if re.fullmatch(HOLIDAY_WORDS, plain(c))), None)
    # A code such as DE is also a part of "demand", so only a full name beats a code.
    code = re.fullmatch(r"[A-Za-z]{2}(-\w{1,4})?", name) and name not in table.columns
    if code or name == "none" or not matches(name, table.columns):
        return None
    return choose(name, table.columns, "data.holidays", table.name)


def _holiday_cells(cells: pd.Series) -> pd.Series:
    """Each cell as "" (no holiday), "yes", or the holiday's own name."""
    lower = cells.str.lower()
    no = lower.isin(NO) | (lower.str.fullmatch(rf"{MISSING}|0+([.,]0*)?") & (lower != "x"))
    return cells.mask(lower.isin(YES) | lower.str.fullmatch(r"[\d.,]+"), "yes").mask(no, "")


def _join(
    parts: list[Part], timezone: str | None, notes: list[str]
) -> tuple[pd.DataFrame, str | None, str | None]:
    """The rows in order; their time zone; and that zone again if the rows follow its changes."""
    rows = pd.concat([part.rows for part in parts])
    timezone = next((part.timezone for part in parts if part.timezone), timezone)
    changes = None
    if rows["minutes"].min() < DAY_MINUTES:
        known = rows[resample.is_measured(rows)] if "load" in rows else rows
        repeated = known.index[known.index.duplicated()]
        known = known[~known.reset_index().duplicated().to_numpy()]
        hours = (known["minutes"] / 60).groupby(known.index.normalize()).sum().round(6)
        timezone = timezone or clock.zone_of_day_lengths(hours, repeated)
        if timezone is not None and clock.follows(hours, timezone):
            changes = timezone
            notes.append(f"Clock changes: days of 23 and 25 hours, as in {timezone}.")
    return resample.single_rows(rows, changes, notes), timezone, changes


def _holidays(
    rows: pd.DataFrame, dates: pd.DatetimeIndex, code: str | None, notes: list[str]
) -> tuple[np.ndarray, str | None]:
    if "holiday" in rows:
        by_day = rows["holiday"].fillna("").groupby(rows.index.normalize()).max()
        names = by_day.reindex(dates.normalize(), fill_value="").to_numpy(str)
        return np.where(names == "yes", name_by_rule(dates, names == "yes"), names), None
    if code in (None, "none"):
        notes.append("Holidays: none. Set data.holidays to a code such as FR or AU-VIC.")
        return np.full(len(dates), ""), None
    names = holiday_names(str(code), dates)
    notes.append(f"Holidays: {code}.")
    return names, code
