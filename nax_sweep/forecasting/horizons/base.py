"""What every horizon knows."""

from abc import ABC, abstractmethod
from dataclasses import replace

import pandas as pd

from nax_sweep.config.data import SplitSettings
from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.splits import Period, Split
from nax_sweep.data.steps import Step
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.forecasting.periods import Sampled, period_tables
from nax_sweep.models.carry import Carry
from nax_sweep.models.fitted import Fitted
from nax_sweep.models.forecast import Columnar, Forecast

Tables = dict[str, Columnar]


class Horizon(ABC):
    """A kind of forecast: its step, periods, origins, benchmarks and tables."""

    step: Step
    year_ahead = False  # as a series of hours stores it
    benchmarks: tuple[str, ...]
    test_years = 1  # the most that are chosen unasked
    borrows: bool  # whether a short series can take its season from others
    borrows_a_week = False  # whether its first week is that of a model of the coming week
    chart_steps: int  # of load, to show before a forecast
    scored_by: str  # the column of `backtest.csv` that tells a model's rows apart
    draws_weather: bool  # whether it has scenarios, and so sample paths and totals
    has_lead_days: bool  # whether each day is forecast from several origins

    def aimed(self, series: Series) -> Series:
        """Return the series for this horizon's models."""
        if (wanted := self.year_ahead and series.step == self.step) == series.year_ahead:
            return series
        aimed = replace(series, year_ahead=wanted)
        return aimed if series.source is None else aimed.read_with(series.source)

    def until_origin(self, series: Series) -> Series:
        """Return the series up to the last load from which a forecast can start."""
        return series.take(slice(series.dates.searchsorted(series.last_known, "right")))

    def kept_history(self, series: Series) -> Series:
        """Return the history that a saved model holds."""
        return series

    def warnings(self, series: Series, split: Split | None = None) -> list[str]:
        """Return what limits a forecast of the series, and its backtest on any split."""
        return []

    def leads(self, outcomes: list[Outcome]) -> pd.DataFrame:
        """Return the rows of `backtest_leads.csv`."""
        return pd.DataFrame()

    def tables(
        self, drivers: Drivers, paths: Floats, quantity: str, settings: ForecastSettings
    ) -> Tables:
        """Return the `samples` as tables."""
        found = self.samples(drivers, paths, quantity, settings)
        return {name: samples.table for name, samples in found.items()}

    def samples(
        self, drivers: Drivers, paths: Floats, quantity: str, settings: ForecastSettings
    ) -> Sampled:
        """Return the sums and maxima over sample paths that a forecast publishes, by name."""
        return period_tables(drivers.dates, paths, quantity)

    def shaping(self, settings: ForecastSettings) -> list[object]:
        """Return the settings that change the tables, and not the forecast behind them."""
        return [settings.seasons] if self.draws_weather else []

    def targets(self, tables: Sampled) -> Sampled:
        """Return the parts of the tables that are backtested, by `target`."""
        return {"month": tables["months"], "year": tables["total"], "peak": tables["peak"]}

    def carry(self, fitted: Fitted, history: Series) -> Carry | None:
        """Return what the last errors add to a forecast, unless its models see the last load."""
        return None

    @abstractmethod
    def lacks(self, series: Series) -> str | None:
        """Return how much load a refit needs, if the series has less."""

    @abstractmethod
    def split(self, series: Series, settings: SplitSettings) -> Split:
        """Return the periods to validate and test on, or refuse the settings."""

    @abstractmethod
    def dates(
        self,
        history: Series,
        settings: ForecastSettings,
        weather: pd.DataFrame | None,
        shared: pd.Timestamp | None = None,
    ) -> pd.DatetimeIndex:
        """Return the dates to forecast after a history, given any weather for them.

        `shared` is the origin of the other series in a sweep.
        """

    @abstractmethod
    def forecast(self, fitted: Fitted, history: Series, drivers: Drivers) -> Forecast:
        """Return a forecast that starts with the drivers' dates, which follow the history."""

    @abstractmethod
    def observe(self, fitted: Fitted, series: Series, period: Period) -> Outcome:
        """Forecast a period ex-post: with the weather that came."""
