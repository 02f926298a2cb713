"""What is known of the dates that a forecast covers: their calendar, inputs and any weather."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.config.data import FILE_SETTINGS, DataSettings, Names, ScenarioSettings, as_tuple
from nax_sweep.config.settings import Settings
from nax_sweep.data.calendar import marked_days
from nax_sweep.data.degrees import declares_same_unit, wrong_unit
from nax_sweep.data.reading.columns import matches
from nax_sweep.data.reading.weather_files import read_stations
from nax_sweep.data.series import Drivers, Floats, Series, interpolate
from nax_sweep.data.weather import extreme_of, kind_of
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.weather import with_weather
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
    origin: pd.Timestamp | None = None  # that of the other series, for one whose data lag


@dataclass(frozen=True, eq=False)
class Ahead:
    """The drivers of coming dates, with the weather of as many of the first ones as is given."""

    calendar: Drivers
    weather: Floats  # (given dates, columns)

    @property
    def scenarios_from(self) -> str | None:
        """The first day whose weather is drawn."""
        drawn = self.calendar.dates[len(self.weather) :]
        return f"{drawn[0]:%F}" if len(drawn) and self.calendar.columns else None

    def on(self, dates: pd.DatetimeIndex) -> "Ahead":
        """Return what is known of some of its dates."""
        rows = self.calendar.dates.isin(dates)
        return Ahead(self.calendar.take(rows), self.weather[rows[: len(self.weather)]])

    def drivers(self, pool: Series, settings: ScenarioSettings, seed: int) -> Drivers:
        """Return the drivers, with what weather they lack drawn from the pool's days."""
        if len(self.weather) == len(self.calendar.dates):
            return replace(self.calendar, weather=self.weather[None])
        if not horizon_of(pool).draws_weather:
            return self.calendar
        return with_weather(pool, self.calendar, settings, seed, self.weather)


def known_ahead(series: Series, settings: Settings, held: Given, listener: Listener) -> Ahead:
    """Return what is known of the dates that follow a series."""
    asked, columns, known = settings.forecast, series.drivers.columns, None
    weather = asked.weather_path if held.weather is None else held.weather
    inputs = asked.inputs_path if held.inputs is None else held.inputs
    marks = dict(series.coming_holidays)
    if columns and weather is not None:
        known = _read(settings.data, series, weather, columns, listener, marks)
    dates, future = horizon_of(series).dates(series, asked, known, held.origin), dict[str, Floats]()
    if series.drivers.inputs:
        dates, future = _inputs(settings, series, dates, inputs, listener, marks)
    elif inputs is not None:
        raise InputError(
            "`forecast.inputs_path` has no use here. Name its columns in `data.inputs`."
        )
    given: Floats = np.empty((0, len(columns)))
    if known is not None:
        given = _weather_on(dates[dates <= known.index[-1]], known, series, listener)
    return Ahead(drivers_ahead(replace(series, coming_holidays=marks), dates, None, future), given)


def _inputs(
    settings: Settings,
    series: Series,
    dates: pd.DatetimeIndex,
    source: Source,
    listener: Listener,
    marks: dict[str, str],
) -> tuple[pd.DatetimeIndex, dict[str, Floats]]:
    """The dates for which the inputs are known, and their values."""
    names = tuple(series.drivers.inputs)
    if source is None:
        text = (
            "The model needs {} from {:%F} to {:%F}. Give a file with those columns and a row a "
            "day, with `forecast.inputs_path`."
        )
        raise InputError(text, ", ".join(names), dates[0], dates[-1])
    table = _read(settings.data, series, source, names, listener, marks, by_name=True)
    if not settings.forecast.end and dates[0] <= table.index[-1] < dates[-1]:
        dates = dates[dates <= table.index[-1]]
        listener.warn(f"The inputs end on {dates[-1]:%F}, and so does the forecast.")
    values = _values_on(dates, table, "inputs", series, listener)
    return dates, dict(zip(names, values.T, strict=True))


def _read(
    data: DataSettings,
    series: Series,
    source: Source,
    names: tuple[str, ...],
    listener: Listener,
    marks: dict[str, str],
    by_name: bool = False,
) -> pd.DataFrame:
    """The named columns of a table without load, up to its last row that has them all.

    Any holidays that it marks are added to `marks`.
    """
    changes: dict[str, object] = {"weather": None, "temperature": None}
    changes |= {"encoding": None, "decimal": "auto"}
    if by_name:
        changes |= {f"weather_{name}": getattr(DataSettings(), name) for name in FILE_SETTINGS}
        changes["weather"] = names
    settings, notes = data.model_copy(update=changes), list[str]()
    stations = read_stations(source, settings, series.drivers.timezone, notes, holidays=True)
    its_id = as_tuple(series.site.station or settings.only or settings.zone or settings.load)
    # A series that learnt from the mean of all stations is forecast from that too.
    averaged = not settings.sum and of_kind(series.notes, "averaged")
    matched = not averaged and stations.matches(its_id, (), settings.weather_match)
    matched = matched or series.site.station is not None
    ids = its_id if matched else None
    table = stations.weather(ids, settings, series.step, notes, every_column=True)
    if "holiday" in (rows := stations.rows[next(iter(ids or stations.rows))]):
        marks |= marked_days(series, rows["holiday"])
    for line in dict.fromkeys(notes):
        listener.note(f"  {'For the inputs: ' if by_name else ''}{line}")
    table = table[[_column(name, list(table.columns)) for name in names]]
    return table.loc[: table.dropna().index.max()] if table.notna().all(axis=1).any() else table


def _column(name: str, columns: list[str]) -> str:
    """The column of a weather file that has the name, or else measures the same thing."""
    if len(named := matches(name, columns)) == 1:
        return named[0]
    measure = kind_of(name), extreme_of(name)
    alike = [column for column in columns if (kind_of(column), extreme_of(column)) == measure]
    if kind_of(name) and len(alike) == 1:
        return alike[0]
    raise InputError(f"The weather file has {columns}, and the model needs {name!r}. Add it.")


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
    dates: pd.DatetimeIndex, given: pd.DataFrame, series: Series, listener: Listener
) -> Floats:
    weather, header = _values_on(dates, given, "weather", series, listener), given.columns[0]
    problem = wrong_unit(series.drivers, dates, weather)
    if problem and not declares_same_unit(header, series.drivers):
        raise InputError(
            f"In the weather file, {problem} If such extreme weather is meant, put its unit in "
            "the column's name, as in 'temperature (°F)'."
        )
    season = series.drivers.weather[0, np.isin(series.dates.month, dates.month), 0]
    if len(season) and not np.nanmin(season) <= weather[:, 0].mean() <= np.nanmax(season):
        listener.warn(f"{header!r} is outside all that the model saw at this time of year.")
    return weather
