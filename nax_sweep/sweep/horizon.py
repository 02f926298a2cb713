"""What a forecast starts from: the latest data, the dates ahead, and any weather for them."""

import numpy as np
import pandas as pd

from nax_sweep.data.origins import HORIZON
from nax_sweep.data.reading.assemble import read_weather
from nax_sweep.data.reading.columns import matches
from nax_sweep.data.series import DAY, HOUR, Floats, Series, interpolate
from nax_sweep.data.sources import read_series
from nax_sweep.data.splits import parse_date
from nax_sweep.data.weather import extreme_of, kind_of
from nax_sweep.errors import InputError
from nax_sweep.sweep.console import say, warn
from nax_sweep.sweep.plan import Plan

LONGEST_WEATHER_GAP = 3  # days or hours, filled by interpolation


def latest_series(plan: Plan) -> Series:
    """The files as they are now, up to their last day of load; else the copy in `out`."""
    try:
        series = read_series(plan.settings.data, plan.series.step)
    except InputError as error:
        if "data" in plan.amended:
            raise
        warn(f"Using the sweep's copy of the data, as its files cannot be read: {error}")
        series = plan.series
    if series.drivers.columns != plan.series.drivers.columns:
        raise InputError(
            f"The sweep used the weather {list(plan.series.drivers.columns)}, and this data has "
            f"{list(series.drivers.columns)}. Set data.weather, or run a new sweep."
        )
    known = np.isfinite(series.load) & (series.dates.hour == (23 if series.step == "hour" else 0))
    if known.sum() < (365 if series.step == "day" else 90):
        raise InputError(f"{series.name} is too short to refit on. Give its earlier data too.")
    if not series.calendar and (series.drivers.holiday != "").any():
        say("Coming holidays repeat the data's own. For exact ones, add a code: data.holidays=FR.")
    return series.take(slice(np.flatnonzero(known)[-1] + 1))


def horizon(plan: Plan, series: Series) -> tuple[pd.DatetimeIndex, Floats | None]:
    """The dates to forecast, and the user's weather for them, if any."""
    settings, after = plan.settings.forecast, series.dates[-1].normalize() + DAY
    given = None
    if settings.weather_path and series.drivers.columns:
        data = plan.settings.data.model_copy(
            update={"weather": None, "encoding": None, "decimal": "auto"}
        )
        notes: list[str] = []
        given = read_weather(
            settings.weather_path, data, series.step, series.drivers.timezone, notes
        )
        say(*(f"  {line}" for line in dict.fromkeys(notes)))
        given = given[[_column(name, list(given.columns)) for name in series.drivers.columns]]
    if series.step == "hour":
        if settings.start or settings.end or (given is None and series.drivers.columns):
            raise InputError(
                f"An hourly forecast covers the {HORIZON} hours from {after}. Give their weather "
                f"({', '.join(series.drivers.columns)}) with forecast.weather_path, and no dates."
            )
        dates = pd.date_range(after, periods=HORIZON, freq=HOUR)
        return dates, np.empty((HORIZON, 0)) if given is None else _weather_on(dates, given, series)
    first = after if given is None else max(after, given.index[0])
    first = parse_date(settings.start, "forecast.start") if settings.start else first
    last = first + pd.DateOffset(years=1) - DAY if given is None else given.index[-1]
    last = parse_date(settings.end, "forecast.end") if settings.end else last
    if not after <= first <= last:
        raise InputError(
            f"The load ends on {after - DAY:%Y-%m-%d}, so {first:%Y-%m-%d} to {last:%Y-%m-%d} "
            "cannot "
            "be forecast. Give later dates, in order; nax-sweep backtest scores past years."
        )
    dates = pd.date_range(first, last)
    return dates, None if given is None else _weather_on(dates, given, series)


def _column(name: str, columns: list[str]) -> str:
    alike = [c for c in columns if (kind_of(c), extreme_of(c)) == (kind_of(name), extreme_of(name))]
    for found in (matches(name, columns), alike if kind_of(name) else []):
        if len(found) == 1:
            return found[0]
    raise InputError(f"The weather file has {columns}, and the model needs {name!r}. Add it.")


def _weather_on(dates: pd.DatetimeIndex, given: pd.DataFrame, series: Series) -> Floats:
    own = given.reindex(dates)
    missing = own.isna().any(axis=1)
    if (missing.groupby((~missing).cumsum()).sum() > LONGEST_WEATHER_GAP).any() or missing.all():
        raise InputError(
            f"The weather file lacks {missing.sum()} {series.step}(s) of {dates[0]} to "
            f"{dates[-1]}, "
            f"first {missing.idxmax()}. Add them."
        )
    if missing.any():
        warn(f"The weather of {missing.sum()} {series.step}(s) is missing, and was interpolated.")
    weather = interpolate(own.to_numpy(float))
    season = series.drivers.weather[0, np.isin(series.dates.month, dates.month), 0]
    if len(season) and not np.nanmin(season) <= weather[:, 0].mean() <= np.nanmax(season):
        warn(
            f"{given.columns[0]!r} is outside all that the model saw at this time of year. Check "
            "its unit."
        )
    return weather
