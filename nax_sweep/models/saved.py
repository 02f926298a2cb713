"""A fitted model with what it needs to forecast from a plain table of dates and weather."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.archive import Stored
from nax_sweep.data.calendar import holidays_for, hour_lengths
from nax_sweep.data.origins import HORIZON, origins_in
from nax_sweep.data.series import DAY, HOUR, Drivers, Floats, Series
from nax_sweep.errors import InputError

MOST_YEARS_AHEAD = 5


@dataclass(frozen=True, eq=False)
class SavedModel(Stored):
    fitted: Any
    history: Series  # gives the holidays and, for hourly models, the latest load
    note: str = ""

    @property
    def label(self) -> str:
        return self.history.label

    @property
    def unit(self) -> str:
        return self.history.unit

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """Quantiles for a table with `date` and the weather columns, a row a day or an hour."""
        columns = list(self.history.drivers.columns)
        if missing := [name for name in ("date", *columns) if name not in table]:
            raise InputError(f"The table lacks the column(s) {', '.join(missing)}. Add them.")
        dates = pd.DatetimeIndex(pd.to_datetime(table["date"], format="ISO8601", errors="coerce"))
        weather = table[columns].to_numpy(float)
        if dates.empty or dates.hasnans or dates.tz or not np.isfinite(weather).all():
            raise InputError("Every row needs a local ISO date and all its weather. Fill them in.")
        step = DAY if self.history.step == "day" else HOUR
        if (np.diff(dates) != step.to_numpy()).any():
            raise InputError(
                f"Give one row for each {self.history.step}, in order and without gaps."
            )
        forecast = self.daily if self.history.step == "day" else self.hourly
        frame = forecast(dates, weather)
        return frame.assign(date=frame["date"].astype(str))

    def drivers(self, dates: pd.DatetimeIndex, weather: Floats) -> Drivers:
        if dates[-1].year > self.history.dates[-1].year + MOST_YEARS_AHEAD:
            raise InputError(
                f"{dates[-1]:%Y-%m-%d} is over {MOST_YEARS_AHEAD} years past the data, and the "
                "models are made for one. Choose nearer dates, or give newer data."
            )
        holiday = holidays_for(self.history, dates)
        return replace(self.history.drivers, dates=dates, weather=weather[None], holiday=holiday)

    def daily(self, dates: pd.DatetimeIndex, weather: Floats) -> pd.DataFrame:
        return self.fitted.forecast(self.drivers(dates, weather)).frame()

    def hourly(self, dates: pd.DatetimeIndex, weather: Floats) -> pd.DataFrame:
        past, start = self.history, self.history.dates[-1] + HOUR
        if dates[0] != start or len(dates) != HORIZON:
            raise InputError(f"Give the {HORIZON} hours from {start}, where the load ends.")
        ahead = self.drivers(dates, weather)
        drivers = replace(
            ahead,
            dates=past.dates.append(dates),
            weather=np.hstack([past.drivers.weather, ahead.weather]),
            holiday=np.append(past.drivers.holiday, ahead.holiday),
        )
        series = replace(past, drivers=drivers, load=np.append(past.load, np.full(HORIZON, np.nan)))
        frame = self.fitted.forecast(origins_in(series, start, start + 6 * DAY)[0]).frame()
        # An hour that the clock skips has no row, and one that it repeats has two.
        real = hour_lengths(dates, drivers.timezone).astype(int)
        return frame.iloc[np.arange(HORIZON).repeat(real)].reset_index(drop=True)
