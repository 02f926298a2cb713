"""What is known of the dates that a forecast covers: their calendar, inputs and any weather."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.config.settings import Settings
from nax_sweep.data.series import Drivers, Floats, Series, Span
from nax_sweep.files.archive import Stored
from nax_sweep.forecasting.given import (
    GivenWeather,
    measured,
    read_given,
    values_on,
    weather_on,
    with_columns,
)
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.saved import drivers_ahead
from nax_sweep.forecasting.weather import completed, with_weather
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener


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
            known = GivenWeather(members, beside.measures, checked=True)
    if columns and weather is not None:
        known = measured(
            read_given(settings.data, series, weather, listener, marks), columns, listener
        )
    dates = horizon_of(series).dates(series, asked, known.members[0] if known else None, shared)
    future: dict[str, Floats] = {}
    if names := tuple(series.drivers.inputs):
        table = pd.DataFrame(beside.calendar.inputs, beside.calendar.dates) if beside else None
        if inputs is not None:
            table = read_given(settings.data, series, inputs, listener, marks, names)[0]
        dates, future = _inputs(settings, series, dates, table, listener)
    elif inputs is not None:
        raise InputError(
            "`forecast.inputs_path` has no use here. Name its columns in `data.inputs`."
        )
    calendar = drivers_ahead(replace(series, coming_holidays=marks), dates, None, future)
    if known is None:
        return Ahead.without_weather(calendar)
    dates = dates[dates <= known.members[0].index[-1]]
    return Ahead(calendar, weather_on(dates, known, series, listener), known.measures)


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
    table = with_columns(table, names)
    if not settings.forecast.end and dates[0] <= table.index[-1] < dates[-1]:
        dates = dates[dates <= table.index[-1]]
        listener.warn(f"The inputs end on {dates[-1]:%F}, and so does the forecast.")
    values = values_on(dates, table, "inputs", series, listener)
    return dates, dict(zip(names, values.T, strict=True))
