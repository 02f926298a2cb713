"""What a forecast starts from: the latest data, the dates ahead, and any weather for them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.data.origins import HORIZON
from nax_sweep.data.reading.assemble import read_weather
from nax_sweep.data.reading.columns import matches
from nax_sweep.data.series import DAY, HOUR, Floats, Series, interpolate
from nax_sweep.data.settings import DataSettings, Names
from nax_sweep.data.sources import read_series
from nax_sweep.data.splits import parse_date
from nax_sweep.data.weather import extreme_of, kind_of
from nax_sweep.errors import InputError
from nax_sweep.listener import Listener
from nax_sweep.store.plan import Plan

LONGEST_WEATHER_GAP = 3  # days or hours, filled by interpolation
FEWEST_DAYS = {"day": 365, "hour": 90}  # of load, to refit on


@dataclass(frozen=True, eq=False)
class Given:
    """Data that a Python caller holds, in place of the files that the settings name."""

    data: Series | pd.DataFrame | None = None
    weather: pd.DataFrame | None = None


def latest_series(plan: Plan, given: Series | pd.DataFrame | None, listener: Listener) -> Series:
    """Return the given data, or the sweep's files as they are now, up to the last day of load."""
    series, swept = _newest(plan, given, listener), plan.series
    if series.step != swept.step:
        raise InputError(
            f"The sweep has load by the {swept.step}, and this series by the {series.step}. "
            f'Read it with step="{swept.step}".'
        )
    if series.drivers.columns != swept.drivers.columns:
        raise InputError(
            f"The sweep used the weather {list(swept.drivers.columns)}, and this data has "
            f"{list(series.drivers.columns)}. Set data.weather, or run a new sweep."
        )
    ends_a_day = series.dates.hour == (23 if series.step == "hour" else 0)
    known = np.flatnonzero(np.isfinite(series.load) & ends_a_day)
    if len(known) < FEWEST_DAYS[series.step]:
        raise InputError(f"{series.name} is too short to refit on. Give its earlier data too.")
    if not series.calendar and (series.drivers.holiday != "").any():
        listener.note(
            "Coming holidays repeat the data's own. For exact ones, add a code: data.holidays=FR."
        )
    return series.take(slice(known[-1] + 1))


def _newest(plan: Plan, given: Series | pd.DataFrame | None, listener: Listener) -> Series:
    settings, swept = plan.settings.data, plan.series
    if isinstance(given, Series):
        return given
    if given is not None:
        series = read_series(_reading_like(swept, settings), swept.step, given)
        return replace(series, name=swept.name, simulated=swept.simulated)
    if settings.needs_path and "data" not in plan.amended:
        return swept  # it came from Python, and has no files
    if not plan.config["data"].get("path") and plan.config["data"]["name"] == "file":
        settings = _reading_like(swept, settings)
    try:
        return read_series(settings, swept.step)
    except InputError as error:
        if "data" in plan.amended:
            raise
        listener.warn(f"Using the sweep's copy of the data, as its files cannot be read: {error}")
        return swept


def _reading_like(swept: Series, settings: DataSettings) -> DataSettings:
    """Settings for a table that continues the sweep's series, wherever that came from."""
    if settings.name != "file":
        settings = DataSettings(unit=swept.unit)
    return settings.model_copy(update={"holidays": settings.holidays or swept.calendar})


def horizon(
    plan: Plan, series: Series, given: pd.DataFrame | None, listener: Listener
) -> tuple[pd.DatetimeIndex, Floats | None]:
    """Return the dates to forecast, and their weather: None where scenarios must stand in."""
    settings, origin = plan.settings.forecast, series.dates[-1].normalize() + DAY
    weather = None
    if series.drivers.columns and (given is not None or settings.weather_path):
        source = settings.weather_path if given is None else given
        weather = _read_weather(plan, series, source, listener)

    if series.step == "hour":
        if settings.start or settings.end or (weather is None and series.drivers.columns):
            raise InputError(
                f"An hourly forecast covers the {HORIZON} hours from {origin}. Give their weather "
                f"({', '.join(series.drivers.columns)}) with forecast.weather_path, and no dates."
            )
        dates = pd.date_range(origin, periods=HORIZON, freq=HOUR)
        if weather is None:
            return dates, np.empty((HORIZON, 0))
    else:
        dates = _days(plan, origin, weather)
    return dates, None if weather is None else _weather_on(dates, weather, series, listener)


def _days(plan: Plan, origin: pd.Timestamp, weather: pd.DataFrame | None) -> pd.DatetimeIndex:
    settings = plan.settings.forecast
    first = origin if weather is None else max(origin, weather.index[0])
    if settings.start:
        first = parse_date(settings.start, "forecast.start")
    last = first + pd.DateOffset(years=1) - DAY if weather is None else weather.index[-1]
    if settings.end:
        last = parse_date(settings.end, "forecast.end")
    if not origin <= first <= last:
        raise InputError(
            f"The load ends on {origin - DAY:%Y-%m-%d}, so {first:%Y-%m-%d} to {last:%Y-%m-%d} "
            "cannot be forecast. Give later dates, in order; nax-sweep backtest scores past years."
        )
    return pd.date_range(first, last)


def _read_weather(
    plan: Plan, series: Series, source: Names | pd.DataFrame, listener: Listener
) -> pd.DataFrame:
    unset = {"weather": None, "encoding": None, "decimal": "auto"}
    settings = plan.settings.data.model_copy(update=unset)
    notes: list[str] = []
    weather = read_weather(source, settings, series.step, series.drivers.timezone, notes)
    for line in dict.fromkeys(notes):
        listener.note(f"  {line}")
    return weather[[_column(name, list(weather.columns)) for name in series.drivers.columns]]


def _column(name: str, columns: list[str]) -> str:
    """The column of a weather file that has the name, or else measures the same thing."""
    if len(named := matches(name, columns)) == 1:
        return named[0]
    measure = kind_of(name), extreme_of(name)
    alike = [column for column in columns if (kind_of(column), extreme_of(column)) == measure]
    if kind_of(name) and len(alike) == 1:
        return alike[0]
    raise InputError(f"The weather file has {columns}, and the model needs {name!r}. Add it.")


def _weather_on(
    dates: pd.DatetimeIndex, given: pd.DataFrame, series: Series, listener: Listener
) -> Floats:
    own = given.reindex(dates)
    missing = own.isna().any(axis=1)
    longest_gap = missing.groupby((~missing).cumsum()).sum().max()
    if longest_gap > LONGEST_WEATHER_GAP or missing.all():
        raise InputError(
            f"The weather file lacks {missing.sum()} {series.step}(s) of {dates[0]} to "
            f"{dates[-1]}, first {missing.idxmax()}. Add them."
        )
    if missing.any():
        listener.warn(
            f"The weather of {missing.sum()} {series.step}(s) is missing, and was interpolated."
        )
    weather = interpolate(own.to_numpy(float))
    season = series.drivers.weather[0, np.isin(series.dates.month, dates.month), 0]
    if len(season) and not np.nanmin(season) <= weather[:, 0].mean() <= np.nanmax(season):
        listener.warn(
            f"{given.columns[0]!r} is outside all that the model saw at this time of year. Check "
            "its unit."
        )
    return weather
