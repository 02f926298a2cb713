"""The dates that a forecast covers, and their drivers: given weather, scenarios and inputs."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.data.degrees import declares_same_unit, wrong_unit
from nax_sweep.data.hourly_scenarios import fade_in
from nax_sweep.data.origins import HORIZON
from nax_sweep.data.reading.columns import matches
from nax_sweep.data.reading.weather_files import AVERAGED, read_stations
from nax_sweep.data.series import DAY, HOUR, Drivers, Floats, Series, interpolate
from nax_sweep.data.settings import FILE_SETTINGS, DataSettings, Names, as_tuple
from nax_sweep.data.splits import parse_date
from nax_sweep.data.weather import extreme_of, kind_of
from nax_sweep.errors import InputError
from nax_sweep.evaluation.planning import with_scenarios
from nax_sweep.listener import Listener
from nax_sweep.models.saved import drivers_ahead
from nax_sweep.plural import counted
from nax_sweep.store.plan import Plan

LONGEST_GAP = 3  # days or hours, filled by interpolation
Table: TypeAlias = Names | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Horizon:
    """What a forecast may see of its own dates."""

    drivers: Drivers
    scenarios_from: pd.Timestamp | None = None  # the first day whose weather is drawn


def horizon(
    plan: Plan, series: Series, weather: Table, inputs: Table, seed: int, listener: Listener
) -> Horizon:
    """Return the drivers after a series. `weather` and `inputs` are frames, files, or None."""
    known = None
    if series.drivers.columns and weather is not None:
        known = _read(plan, series, weather, series.drivers.columns, listener)
    if series.weekly:
        dates = _hours(plan, series, known)
        values: Floats | None = np.empty((len(dates), 0))
        if known is not None:
            values = _weather_on(dates, known, series, listener)
        return Horizon(drivers_ahead(series, dates, values, {}))

    dates = _days(plan, series, known)
    ahead: dict[str, Floats] = {}
    if names := tuple(series.drivers.inputs):
        dates, ahead = _inputs(plan, series, dates, inputs, names, listener)
    elif inputs is not None:
        raise InputError("forecast.inputs_path has no use here. Name its columns in data.inputs.")
    given = dates[:0] if known is None else dates[dates <= known.index[-1]]
    values = None if known is None else _weather_on(given, known, series, listener)
    if len(given) == len(dates):
        return Horizon(drivers_ahead(series, dates, values, ahead))
    calendar = drivers_ahead(series, dates, None, ahead)
    drivers = with_scenarios(series, calendar, plan.settings.scenarios, seed)
    if values is not None:
        paths = drivers.weather.copy()
        paths[:, : len(given)] = values
        if series.step == "hour":
            fade_in(paths, len(given))
        drivers = replace(drivers, weather=paths)
    return Horizon(drivers, dates[len(given)] if series.drivers.columns else None)


def _hours(plan: Plan, series: Series, weather: pd.DataFrame | None) -> pd.DatetimeIndex:
    settings, columns = plan.settings.forecast, series.drivers.columns
    dates = pd.date_range(series.dates[-1] + HOUR, periods=HORIZON, freq=HOUR)
    if settings.start or settings.end or (weather is None and columns):
        raise InputError(
            f"An hourly forecast covers up to {HORIZON} hours from {dates[0]}. Give their weather "
            f"({', '.join(columns)}) with forecast.weather_path, and no dates."
        )
    if weather is None or weather.index[-1] < dates[0]:
        return dates
    return dates[dates <= weather.index[-1]]


def _days(plan: Plan, series: Series, weather: pd.DataFrame | None) -> pd.DatetimeIndex:
    settings, origin = plan.settings.forecast, series.dates[-1].normalize() + DAY
    first = origin if weather is None else max(origin, weather.index[0].ceil("D"))
    if settings.start:
        first = parse_date(settings.start, "forecast.start")
    last = first + pd.DateOffset(years=1) - DAY
    if weather is not None:
        # Weather for the first days is continued. Weather for later ones asks for those alone.
        continued = weather.index[0] <= origin + LONGEST_GAP * DAY and first <= weather.index[-1]
        last = max(last, weather.index[-1]) if continued else weather.index[-1]
    if settings.end:
        last = parse_date(settings.end, "forecast.end")
    if not origin <= first <= last:
        raise InputError(
            f"The load ends on {origin - DAY:%Y-%m-%d}, so {first:%Y-%m-%d} to {last:%Y-%m-%d} "
            "cannot be forecast. Give later dates, in order, or forecast as of a past date with "
            "forecast.origin."
        )
    return series.grid_of(first, last)


def _inputs(
    plan: Plan,
    series: Series,
    dates: pd.DatetimeIndex,
    source: Table,
    names: tuple[str, ...],
    listener: Listener,
) -> tuple[pd.DatetimeIndex, dict[str, Floats]]:
    """The dates for which the inputs are known, and their values."""
    if source is None:
        raise InputError(
            f"The model needs {', '.join(names)} from {dates[0]:%F} to {dates[-1]:%F}. Give a file "
            "with those columns and a row a day, with forecast.inputs_path."
        )
    table = _read(plan, series, source, names, listener, by_name=True)
    if not plan.settings.forecast.end and dates[0] <= table.index[-1] < dates[-1]:
        dates = dates[dates <= table.index[-1]]
        listener.warn(f"The inputs end on {dates[-1]:%F}, and so does the forecast.")
    values = _values_on(dates, table, "inputs", series, listener)
    return dates, dict(zip(names, values.T, strict=True))


def _read(
    plan: Plan,
    series: Series,
    source: Table,
    names: tuple[str, ...],
    listener: Listener,
    by_name: bool = False,
) -> pd.DataFrame:
    """The named columns of a table without load, up to its last row that has them all."""
    own: dict[str, object] = {"weather": None, "temperature": None}
    own |= {"encoding": None, "decimal": "auto"}
    if by_name:
        own |= {f"weather_{name}": getattr(DataSettings(), name) for name in FILE_SETTINGS}
        own["weather"] = names
    settings, notes = plan.settings.data.model_copy(update=own), list[str]()
    stations = read_stations(source, settings, series.drivers.timezone, notes)
    own_id = as_tuple(settings.only or settings.zone or settings.load)
    # A series that learnt from the mean of all stations is forecast from that too.
    averaged = not settings.sum and any(note.startswith(AVERAGED) for note in series.notes)
    matched = not averaged and stations.matches(own_id, (), settings.weather_match)
    table = stations.weather(
        own_id if matched else None, settings, series.step, notes, every_column=True
    )
    for line in dict.fromkeys(notes):
        listener.note(f"  {line.replace('Weather:', 'Inputs:') if by_name else line}")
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
    own = table.reindex(dates)
    missing = own.isna().any(axis=1)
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
    return interpolate(own.to_numpy(float))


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
