"""The hours of the coming week, from the latest load and the weather that is expected."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from nax_sweep.config.data import SplitSettings
from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.origins import HORIZON, origins_in
from nax_sweep.data.series import Drivers, Series
from nax_sweep.data.splits import (
    FEWEST_HOURLY_DAYS,
    Period,
    Split,
    split_by_date,
    split_by_year,
    whole_years,
)
from nax_sweep.data.steps import DAY, HOUR, Step
from nax_sweep.data.window import cleaned
from nax_sweep.evaluation.outcome import Outcome, WeeksOutcome
from nax_sweep.forecasting.horizons.base import Horizon
from nax_sweep.messages.errors import InputError
from nax_sweep.models.fitted import Fitted, WeekFitted
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.real import EVEN_LEVELS, of_paths


class WeekOfHours(Horizon):
    """It is backtested from one hour of every day."""

    step = Step.HOUR
    benchmarks = ("naive",)
    borrows = False
    chart_steps = HORIZON
    scored_by = "lead_day"
    draws_weather = False
    has_lead_days = True

    def kept_history(self, series: Series) -> Series:
        """The model starts from the latest load, which must be as clean as what it learnt from."""
        return cleaned(series)

    def lacks(self, series: Series) -> str | None:
        enough = np.isfinite(series.load).sum() >= 24 * FEWEST_HOURLY_DAYS
        return None if enough else str(FEWEST_HOURLY_DAYS)

    def split(self, series: Series, settings: SplitSettings) -> Split:
        if settings.test_years == ():
            raise InputError("Hourly models need a test period. Leave `split.test_years=[]` out.")
        if settings.origins != "yearly":
            raise InputError("Hourly models forecast from every day. Leave `split.origins` out.")
        short = len(whole_years(series, settings.year_start)) < 3
        if settings.has_dates or (short and not (settings.test_years or settings.validation_year)):
            return split_by_date(series, settings).from_hour(settings.origin_hour)
        return split_by_year(series, settings, self.test_years).from_hour(settings.origin_hour)

    def dates(
        self,
        history: Series,
        settings: ForecastSettings,
        weather: pd.DataFrame | None,
        shared: pd.Timestamp | None = None,
    ) -> pd.DatetimeIndex:
        columns = history.drivers.columns
        dates = pd.date_range(history.dates[-1] + HOUR, periods=HORIZON, freq=HOUR)
        if settings.start or settings.end or (weather is None and columns):
            text = (
                "An hourly forecast covers up to {} hours from {}. Give their weather ({}) with "
                "`forecast.weather_path`, and no dates."
            )
            raise InputError(text, HORIZON, dates[0], ", ".join(columns))
        if weather is None or weather.index[-1] < dates[0]:
            return dates
        return dates[dates <= weather.index[-1]]

    def forecast(self, fitted: Fitted, history: Series, drivers: Drivers) -> Forecast:
        start = history.dates[-1] + HOUR
        if drivers.dates[0] != start or len(drivers.dates) > HORIZON:
            raise InputError(f"Give up to {HORIZON} hours from {start}, where the load ends.")
        if len(drivers.weather) > 1:
            alone = (replace(drivers, weather=member[None]) for member in drivers.weather)
            members = [self.forecast(fitted, history, member) for member in alone]
            loads = np.hstack([member.quantiles(EVEN_LEVELS) for member in members])
            return of_paths(members[0].dates, loads.T)
        day, series = start.normalize(), _continued(history, drivers)
        # The weather of the whole week is needed, but only the first day's origin.
        origins = origins_in(series, day, day + 7 * DAY, start.hour)[0].first()
        return cast(WeekFitted, fitted).forecast(origins)

    def observe(self, fitted: Fitted, series: Series, period: Period) -> Outcome:
        origins, actual = origins_in(series, period.first, period.last, period.hour)
        forecast = cast(WeekFitted, fitted).forecast(origins)
        return WeeksOutcome(period.year, "observed", forecast, actual.ravel())


def _continued(past: Series, ahead: Drivers) -> Series:
    """Return the past with the coming hours after it, whose load is unknown."""
    drivers = replace(
        ahead,
        dates=past.dates.append(ahead.dates),
        weather=np.hstack([past.drivers.weather, ahead.weather]),
        holiday=np.append(past.drivers.holiday, ahead.holiday),
    )
    return replace(
        past, drivers=drivers, load=np.append(past.load, np.full(len(ahead.dates), np.nan))
    )
