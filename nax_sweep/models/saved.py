"""A fitted model with what it needs to forecast from a plain table of dates and weather."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from nax_sweep.archive import Stored
from nax_sweep.data.calendar import holidays_for, hour_lengths
from nax_sweep.data.origins import HORIZON, origins_in
from nax_sweep.data.series import DAY, HOUR, Drivers, Floats, Series
from nax_sweep.errors import InputError
from nax_sweep.models.base import DailyFitted, Fitted, HourlyFitted

MOST_YEARS_AHEAD = 5


@dataclass(frozen=True, eq=False)
class SavedModel(Stored):
    """What `model.npz` and a registered model hold."""

    fitted: Fitted
    history: Series  # gives the holidays and, for hourly models, the latest load
    note: str = ""

    @property
    def label(self) -> str:
        """The name of the series."""
        return self.history.label

    @property
    def unit(self) -> str:
        """The unit of load."""
        return self.history.unit

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """Quantiles for a table with `date` and the weather columns, a row a day or an hour."""
        columns = list(self.history.drivers.columns)
        if missing := [name for name in ("date", *columns) if name not in table]:
            raise InputError(f"The table lacks the column(s) {', '.join(missing)}. Add them.")
        dates = self._local(table["date"])
        weather = table[columns].apply(pd.to_numeric, errors="coerce").to_numpy(float)
        if dates.empty or dates.hasnans or not np.isfinite(weather).all():
            raise InputError("Every row needs an ISO date and all its weather. Fill them in.")
        step = DAY if self.history.step == "day" else HOUR
        if (np.diff(dates) != step.to_numpy()).any():
            raise InputError(
                f"Give one row for each {self.history.step}, in order and without gaps."
            )
        forecast = self.daily if self.history.step == "day" else self.hourly
        frame = forecast(dates, weather)
        return frame.assign(date=frame["date"].astype(str))

    def _local(self, column: pd.Series) -> pd.DatetimeIndex:
        """Dates, datetimes or ISO text, on the series' wall clock."""
        text = column.astype(str).str.replace(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", regex=True)
        wall = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", errors="coerce"))
        zone = self.history.drivers.timezone
        # A day is the one that its stamp names, but an hour with an offset is a moment.
        if self.history.step == "day" or zone is None or text.equals(column.astype(str)):
            return wall
        moments = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce", utc=True)
        return pd.DatetimeIndex(moments).tz_convert(zone).tz_localize(None)

    def daily(self, dates: pd.DatetimeIndex, weather: Floats) -> pd.DataFrame:
        """Return the quantiles of days, for their weather as (days, columns)."""
        drivers = drivers_ahead(self.history, dates, weather)
        return cast(DailyFitted, self.fitted).forecast(drivers).frame()

    def hourly(self, dates: pd.DatetimeIndex, weather: Floats) -> pd.DataFrame:
        """Return the quantiles of the week after the history, for weather as (hours, columns)."""
        past, start = self.history, self.history.dates[-1] + HOUR
        if dates[0] != start or len(dates) != HORIZON:
            raise InputError(f"Give the {HORIZON} hours from {start}, where the load ends.")
        ahead = drivers_ahead(past, dates, weather)
        drivers = replace(
            ahead,
            dates=past.dates.append(dates),
            weather=np.hstack([past.drivers.weather, ahead.weather]),
            holiday=np.append(past.drivers.holiday, ahead.holiday),
        )
        series = replace(past, drivers=drivers, load=np.append(past.load, np.full(HORIZON, np.nan)))
        origins, _ = origins_in(series, start, start + 6 * DAY)
        frame = cast(HourlyFitted, self.fitted).forecast(origins).frame()
        # An hour that the clock skips has no row, and one that it repeats has two.
        real = hour_lengths(dates, drivers.timezone).astype(int)
        return frame.iloc[np.arange(HORIZON).repeat(real)].reset_index(drop=True)


def drivers_ahead(history: Series, dates: pd.DatetimeIndex, weather: Floats | None) -> Drivers:
    """Return the drivers of dates that follow a history. Without weather, they have a calendar."""
    if dates[-1].year > history.dates[-1].year + MOST_YEARS_AHEAD:
        raise InputError(
            f"{dates[-1]:%Y-%m-%d} is over {MOST_YEARS_AHEAD} years past the data, and the "
            "models are made for one. Choose nearer dates, or give newer data."
        )
    path = np.empty((len(dates), 0)) if weather is None else weather
    holiday = holidays_for(history, dates)
    return replace(history.drivers, dates=dates, weather=path[None], holiday=holiday)
