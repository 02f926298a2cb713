"""A forecast beside the load that came, and its errors by lead."""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.data.origins import HORIZON
from nax_sweep.data.series import Floats, Ints, Series
from nax_sweep.data.sharing import shared
from nax_sweep.data.splits import Period
from nax_sweep.data.steps import DAY, Step
from nax_sweep.evaluation.scores import daily_loss, score, score_parts
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.files.archive import Stored
from nax_sweep.models.forecast import Forecast

ScoreRow = dict[str, Any]  # a row of `backtest.csv`, by column


@dataclass(frozen=True, eq=False)
class Outcome(Stored):
    """A forecast of one period, and the load that came."""

    year: int
    weather: str  # observed or scenarios
    forecast: Forecast
    actual: Floats

    @property
    def stretch(self) -> int:
        """How many of its dates count as one day's forecast, when two models are compared."""
        return Step.of(self.forecast.dates).per_day

    @cached_property
    def scores(self) -> Floats:
        """Its standardised errors."""
        return normal_scores(self.forecast, self.actual)

    def rows(self) -> list[ScoreRow]:
        """Return its scores."""
        return [{"year": self.year, "weather": self.weather, **score(self.forecast, self.actual)}]

    def frame(self) -> pd.DataFrame:
        """Return `actual`, `point`, `lower95` and `upper95` at each `date`."""
        lower, upper = self.forecast.interval()
        known = {"date": self.forecast.dates, "weather": self.weather, "actual": self.actual}
        return pd.DataFrame(
            known | {"point": self.forecast.point, "lower95": lower, "upper95": upper}
        )


@dataclass(frozen=True, eq=False)
class WeeksOutcome(Outcome):
    """A week of hours from each day of a period. Its tables have a `lead_day`."""

    @property
    def stretch(self) -> int:
        return HORIZON

    @property
    def lead_day(self) -> Ints:
        """Which of its seven days each hour is in."""
        return np.arange(len(self.actual)) % HORIZON // 24 + 1

    def rows(self) -> list[ScoreRow]:
        key = {"year": self.year, "weather": self.weather}
        parts = [self.lead_day == lead for lead in range(1, 8)]
        scores = score_parts(self.forecast, self.actual, parts)
        return [{**key, "lead_day": lead, **each} for lead, each in enumerate(scores, start=1)]

    def frame(self) -> pd.DataFrame:
        origin = self.forecast.dates[::HORIZON].repeat(HORIZON)
        frame = super().frame().assign(origin=origin, lead_day=self.lead_day)
        return frame[frame["date"] < origin[-1].normalize() + DAY]


@functools.lru_cache(maxsize=128)
def scored_part(series: Series, period: Period) -> Series:
    """Return the days of a period, ready to be scored."""
    return series.between(period.first, period.last)


def by_lead(outcomes: list[Outcome]) -> pd.DataFrame:
    """Return daily forecasts' scores for each month after the origin, pooled over all origins."""
    rows: list[tuple[Any, ...]] = []
    for weather in sorted({outcome.weather for outcome in outcomes}):
        days = np.hstack([_daily_losses(one) for one in outcomes if one.weather == weather])
        months, *losses = days[:, ~np.isnan(days).any(axis=0)]
        leads, places, counts = np.unique(months, return_inverse=True, return_counts=True)
        square, apl, held = (np.bincount(places, loss) / counts for loss in losses)
        rows += zip([weather] * len(leads), leads.astype(int), square**0.5, apl, held, strict=True)
    return pd.DataFrame(rows, columns=["weather", "lead_month", "rmse", "apl", "coverage95"])


def _daily_losses(outcome: Outcome) -> Floats:
    """Each date's month after the origin, squared error, pinball loss, and whether it was held."""
    forecast, actual, (lower, upper) = outcome.forecast, outcome.actual, outcome.forecast.interval()
    losses = [daily_loss(name, forecast, actual) for name in ("rmse", "apl")]
    return np.array([_lead_months(forecast.dates), *losses, (lower <= actual) & (actual <= upper)])


@shared(8)
def _lead_months(dates: pd.DatetimeIndex) -> Ints:
    months = 12 * (dates.year - dates[0].year) + dates.month - dates[0].month
    return np.asarray(months + (dates.day >= dates[0].day))
