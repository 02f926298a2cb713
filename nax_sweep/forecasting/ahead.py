"""What is known of the dates that a forecast covers: their calendar, inputs and any weather."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.config.data import FILE_SETTINGS, DataSettings, Names, ScenarioSettings, as_tuple
from nax_sweep.config.settings import Settings
from nax_sweep.data.calendar import marked_days
from nax_sweep.data.degrees import declares_same_unit, wrong_unit
from nax_sweep.data.reading.columns import matches, quoted
from nax_sweep.data.reading.station_choice import with_mean
from nax_sweep.data.reading.weather_files import read_coming
from nax_sweep.data.series import Drivers, Floats, Series, Span, interpolate
from nax_sweep.data.weather import extreme_of, kind_of, temperature_columns
from nax_sweep.files.archive import Stored
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.weather import completed, with_weather
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import of_kind
from nax_sweep.messages.listener import Listener
from nax_sweep.messages.plural import counted

LONGEST_GAP = 3  # days or hours, filled by interpolation
Source: TypeAlias = Names | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Given:
    """Tables that a Python caller holds, in place of the files that the settings name."""

    weather: pd.DataFrame | None = None
    inputs: pd.DataFrame | None = None
    adjustments: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Ahead(Stored):
    """The drivers of coming dates, with the weather of as many of the first ones as is given."""

    calendar: Drivers
    weather: Floats  # (members, given dates, measures)
    measures: Floats  # (measures, columns): each is one of the model's columns, or a mean of some

    @classmethod
    def without_weather(cls, calendar: Drivers) -> "Ahead":
        """Return dates whose weather is all to be drawn."""
        columns = len(calendar.columns)
        return cls(calendar, np.empty((1, 0, columns)), np.eye(columns))

    @property
    def scenarios_from(self) -> str | None:
        """The first day whose weather is drawn."""
        drawn = self.calendar.dates[self.weather.shape[1] :]
        return f"{drawn[0]:%F}" if len(drawn) and self.calendar.columns else None

    def drivers(
        self, history: Series, settings: ScenarioSettings, seed: int, shared: Span | None = None
    ) -> Drivers:
        """Return the drivers, with what weather they lack drawn from the history's days."""
        given, measures = self.weather, self.measures
        if given.shape[1:] == (len(self.calendar.dates), len(self.calendar.columns)):
            return replace(self.calendar, weather=given)
        if horizon_of(history).draws_weather:
            return with_weather(history, self.calendar, settings, seed, given, measures, shared)
        weather = completed(history, given, measures) if given.size else self.calendar.weather
        return replace(self.calendar, weather=weather)


@dataclass(frozen=True, eq=False)
class _Weather:
    """A table for each member of an ensemble, or just one. They have a column for each measure."""

    members: list[pd.DataFrame]
    measures: Floats
    checked: bool = False  # by an earlier forecast


def known_ahead(
    series: Series,
    settings: Settings,
    held: Given,
    listener: Listener,
    shared: pd.Timestamp | None = None,
    beside: Ahead | None = None,
) -> Ahead:
    """Return what is known of the dates that follow a series.

    `shared` is the origin of the other series. A what-if takes what it is not given from the
    forecast that it stands `beside`.
    """
    asked, columns, known = settings.forecast, series.drivers.columns, None
    weather = asked.weather_path if held.weather is None else held.weather
    inputs = asked.inputs_path if held.inputs is None else held.inputs
    marks = dict(series.coming_holidays)
    if beside is not None:
        before = beside.calendar
        marks |= dict(zip(before.dates.strftime("%F"), before.holiday.tolist(), strict=True))
        if count := beside.weather.shape[1]:
            members = [pd.DataFrame(member, before.dates[:count]) for member in beside.weather]
            known = _Weather(members, beside.measures, checked=True)
    if columns and weather is not None:
        known = _measured(_read(settings.data, series, weather, listener, marks), columns, listener)
    dates = horizon_of(series).dates(series, asked, known.members[0] if known else None, shared)
    future: dict[str, Floats] = {}
    if names := tuple(series.drivers.inputs):
        table = pd.DataFrame(beside.calendar.inputs, beside.calendar.dates) if beside else None
        if inputs is not None:
            table = _read(settings.data, series, inputs, listener, marks, names)[0]
        dates, future = _inputs(settings, series, dates, table, listener)
    elif inputs is not None:
        raise InputError(
            "`forecast.inputs_path` has no use here. Name its columns in `data.inputs`."
        )
    calendar = drivers_ahead(replace(series, coming_holidays=marks), dates, None, future)
    if known is None:
        return Ahead.without_weather(calendar)
    dates = dates[dates <= known.members[0].index[-1]]
    return Ahead(calendar, _weather_on(dates, known, series, listener), known.measures)


def _inputs(
    settings: Settings,
    series: Series,
    dates: pd.DatetimeIndex,
    table: pd.DataFrame | None,
    listener: Listener,
) -> tuple[pd.DatetimeIndex, dict[str, Floats]]:
    """The dates for which the inputs are known, and their values."""
    names = tuple(series.drivers.inputs)
    if table is None or table.empty:
        text = (
            "The model needs {} from {:%F} to {:%F}. Give a file with those columns and a row a "
            "day, with `forecast.inputs_path`."
        )
        raise InputError(text, ", ".join(names), dates[0], dates[-1])
    table = _whole(table[[_required(name, list(table.columns)) for name in names]])
    if not settings.forecast.end and dates[0] <= table.index[-1] < dates[-1]:
        dates = dates[dates <= table.index[-1]]
        listener.warn(f"The inputs end on {dates[-1]:%F}, and so does the forecast.")
    values = _values_on(dates, table, "inputs", series, listener)
    return dates, dict(zip(names, values.T, strict=True))


def _read(
    data: DataSettings,
    series: Series,
    source: Source,
    listener: Listener,
    marks: dict[str, str],
    inputs: tuple[str, ...] = (),
) -> list[pd.DataFrame]:
    """Each member's table of weather, or one of these inputs. Its holidays are added to `marks`."""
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


def _whole(table: pd.DataFrame) -> pd.DataFrame:
    """The table up to its last row that has every column."""
    return table.loc[: table.dropna().index.max()] if table.notna().all(axis=1).any() else table


def _measured(tables: list[pd.DataFrame], columns: tuple[str, ...], listener: Listener) -> _Weather:
    """The tables' columns that the model knows. They must have a temperature."""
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
    return _Weather([member.loc[:end] for member in members], measures)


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


def _values_on(
    dates: pd.DatetimeIndex, table: pd.DataFrame, what: str, series: Series, listener: Listener
) -> Floats:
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


def _weather_on(
    dates: pd.DatetimeIndex, given: _Weather, series: Series, listener: Listener
) -> Floats:
    members = np.array(
        [_values_on(dates, one, "weather", series, listener) for one in given.members]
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
