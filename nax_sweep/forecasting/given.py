"""Read the weather and the inputs that a user gives for coming dates, and check them."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.config.data import FILE_SETTINGS, DataSettings, Names, as_tuple
from nax_sweep.data.calendar import marked_days
from nax_sweep.data.degrees import declares_same_unit, wrong_unit
from nax_sweep.data.reading.columns import matches, quoted
from nax_sweep.data.reading.station_choice import with_mean
from nax_sweep.data.reading.weather_files import read_coming
from nax_sweep.data.series import Floats, Series, interpolate
from nax_sweep.data.weather import extreme_of, kind_of, temperature_columns
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import of_kind
from nax_sweep.messages.listener import Listener
from nax_sweep.messages.plural import counted

LONGEST_GAP = 3  # days or hours, filled by interpolation
Source: TypeAlias = Names | pd.DataFrame


@dataclass(frozen=True, eq=False)
class GivenWeather:
    """A table for each member of an ensemble, or just one. They have a column for each measure."""

    members: list[pd.DataFrame]
    measures: Floats
    checked: bool = False  # by an earlier forecast


def read_given(
    data: DataSettings,
    series: Series,
    source: Source,
    listener: Listener,
    marks: dict[str, str],
    inputs: tuple[str, ...] = (),
) -> list[pd.DataFrame]:
    """Return each member's weather, or one table of these inputs. Its holidays go into `marks`."""
    changes: dict[str, object] = {"weather": None, "temperature": None}
    changes |= {"encoding": None, "decimal": "auto"}
    if inputs:
        changes |= {f"weather_{name}": getattr(DataSettings(), name) for name in FILE_SETTINGS}
        changes["weather"] = inputs
    settings, notes, tables = data.model_copy(update=changes), list[str](), []
    its_id = as_tuple(series.site.station or settings.only or settings.zone or settings.load)
    # A series that learnt from the mean of all stations is forecast from that too.
    averaged = not settings.sum and of_kind(series.notes, "averaged")
    for stations in read_coming(source, settings, series.drivers.timezone, notes):
        matched = not averaged and stations.matches(its_id, (), settings.weather_match)
        ids = its_id if matched or series.site.station is not None else None
        if chosen := series.stations:
            ids = chosen if len(stations.rows) > 1 else None
        table = stations.weather(ids, settings, series.step, notes, every_column=True)
        tables.append(
            with_mean(table, chosen, chosen) if chosen and {*chosen} <= {*table} else table
        )
        if "holiday" in (rows := stations.rows[next(iter(ids or stations.rows))]):
            marks |= marked_days(series, rows["holiday"])
    if inputs and tables[1:]:
        raise InputError("`forecast.inputs_path` has several members. Keep one.")
    notes += [f"Members: {len(tables)}, each a scenario."] if tables[1:] else []
    for line in dict.fromkeys(notes):
        listener.note(f"  {'For the inputs: ' if inputs else ''}{line}")
    return tables


def with_columns(table: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """Return those columns, which the table must have."""
    return _whole(table[[_required(name, list(table.columns)) for name in names]])


def _whole(table: pd.DataFrame) -> pd.DataFrame:
    """The table up to its last row that has every column."""
    return table.loc[: table.dropna().index.max()] if table.notna().all(axis=1).any() else table


def measured(
    tables: list[pd.DataFrame], columns: tuple[str, ...], listener: Listener
) -> GivenWeather:
    """Return the tables' columns that the model knows. They must have a temperature."""
    held, each = list(tables[0].columns), np.eye(len(columns))
    found = {name: each[i] for i, column in enumerate(columns) if (name := _column(column, held))}
    mains = temperature_columns(columns)
    if not any(measure[mains].any() for measure in found.values()):
        # A day's mean stands for the middle of its lowest and highest temperature.
        mean = _column("temperature", held) if len(mains) > 1 else None
        found[mean or _required(columns[mains[0]], held)] = each[mains].mean(axis=0)
    measures = np.array(list(found.values()))
    if drawn := [name for i, name in enumerate(columns) if not (measures[:, i] == 1).any()]:
        listener.warn(f"The weather file lacks {quoted(drawn)}, which is drawn to fit the rest.")
    members = [_whole(table.reindex(columns=list(found))) for table in tables]
    if (end := min(ends := [member.index[-1] for member in members])) < max(ends):
        listener.warn(f"The shortest member of the weather ends on {end:%F}. All are cut there.")
    return GivenWeather([member.loc[:end] for member in members], measures)


def _column(name: str, columns: list[str]) -> str | None:
    """The column of a weather file that has the name, or else measures the same thing."""
    measure = kind_of(name), extreme_of(name)
    if len(named := matches(name, columns)) == 1 and extreme_of(named[0]) == measure[1]:
        return named[0]
    alike = [column for column in columns if (kind_of(column), extreme_of(column)) == measure]
    return alike[0] if kind_of(name) and len(alike) == 1 else None


def _required(name: str, columns: list[str]) -> str:
    if (found := _column(name, columns)) is None:
        raise InputError(f"The weather file has {columns}, and the model needs {name!r}. Add it.")
    return found


def values_on(
    dates: pd.DatetimeIndex, table: pd.DataFrame, what: str, series: Series, listener: Listener
) -> Floats:
    """Return a table's values on the dates. Short gaps are filled, with a warning."""
    if dates.empty:
        raise InputError(f"The {what} file ends on {table.index[-1]}, before the forecast starts.")
    rows = table.reindex(dates)
    missing = rows.isna().any(axis=1)
    longest_gap = missing.groupby((~missing).cumsum()).sum().max()
    if longest_gap > LONGEST_GAP or missing.all():
        raise InputError(
            f"The {what} file lacks {counted(missing.sum(), series.step)} of {dates[0]} to "
            f"{dates[-1]}, first {missing.idxmax()}. Add them."
        )
    if missing.any():
        listener.warn(
            f"The {what} of {counted(missing.sum(), series.step)} had to be interpolated."
        )
    return interpolate(rows.to_numpy(float))


def weather_on(
    dates: pd.DatetimeIndex, given: GivenWeather, series: Series, listener: Listener
) -> Floats:
    """Return each member's weather on the dates, unless it is in another unit than the series'."""
    members = np.array(
        [values_on(dates, one, "weather", series, listener) for one in given.members]
    )
    if given.checked:
        return members
    header, used = given.members[0].columns[0], given.measures > 0
    weather = np.where(used.any(axis=0), members.mean(axis=0) @ used, np.nan)
    problem = wrong_unit(series.drivers, dates, weather)
    if problem and not declares_same_unit(header, series.drivers):
        raise InputError(
            f"In the weather file, {problem} If such extreme weather is meant, put its unit in "
            "the column's name, as in 'temperature (°F)'."
        )
    past = series.drivers.weather[0, np.isin(series.dates.month, dates.month)]
    season = past[:, used[0]].mean(axis=1)
    if len(season) and not np.nanmin(season) <= members[..., 0].mean() <= np.nanmax(season):
        listener.warn(f"{header!r} is outside all that the model saw at this time of year.")
    return members
