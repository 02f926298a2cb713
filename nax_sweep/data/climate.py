"""Part weather into what is normal for its date, and how far each day was from that."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nax_sweep.data.calendar import YEAR, harmonics
from nax_sweep.data.series import Floats
from nax_sweep.data.sharing import shared

# In units of a day's usual departure from normal: how much years differ by chance, and how large
# a trend a year is thought possible before any is seen.
YEARLY_CHANCE, LIKELY_TREND = 0.17, 0.05
SLOW_DAYS = 61
MOST_WIDENING = 1.5


@dataclass(frozen=True)
class Climate:
    """The normal value and the usual spread of each weather column, by day number."""

    means: Floats  # coefficients of the season, as (terms, columns)
    log_variances: Floats
    slopes: Floats  # a day, for each column
    middle: float  # the day on which the trend is zero

    @classmethod
    @shared(2)
    def of(cls, day: Floats, weather: Floats, trend: bool = True) -> Self:
        """Fit whole years of weather, as (days, columns), on their day numbers."""
        slopes, middle = trend * _trends(weather) / YEAR, float(day.mean())
        steady = weather - np.outer(day - middle, slopes)
        means = np.linalg.lstsq(_season(day), steady)[0]
        squares = ((steady - _season(day) @ means) ** 2).reshape(
            len(day) // YEAR, YEAR, steady.shape[1]
        )
        variances = _slowly(np.tile(squares.mean(axis=0), (len(squares), 1)))
        # The floor keeps a season without rain, or a constant column, from dividing by zero.
        floor = 0.05 * variances.mean(axis=0) + 1e-12
        log_variances = np.linalg.lstsq(_season(day), np.log(variances + floor))[0]
        return cls(means, log_variances, slopes, middle)

    def normal(self, day: Floats) -> Floats:
        """Return the expected weather, as (days, columns)."""
        return _season(day) @ self.means + np.outer(day - self.middle, self.slopes)

    def spread(self, day: Floats) -> Floats:
        """Return the usual size of a departure from normal, as (days, columns)."""
        return np.exp(_season(day) @ self.log_variances / 2)

    def anomalies(self, day: Floats, weather: Floats) -> Floats:
        """Return the fitted weather's departures from normal, in units of their spread.

        A few years lie closer to their own normal than the next one will, so they are widened.
        Long spells, of which a year has few, get the factor that predicts a new draw from a small
        sample.
        """
        anomalies = (weather - self.normal(day)) / self.spread(day)
        years = len(day) // YEAR
        widening = min(np.sqrt((years + 1) / max(years - 1, 1e-9)), MOST_WIDENING)
        return np.sqrt(1 + 0.5 / years) * anomalies + (widening - 1) * _slowly(anomalies)


def _slowly(values: Floats) -> Floats:
    """The mean of the SLOW_DAYS around each day, as far as there are any."""
    sums, days = np.vstack([0 * values[:1], values.cumsum(axis=0)]), np.arange(len(values))
    first, end = (days - SLOW_DAYS // 2).clip(0), (days + SLOW_DAYS // 2 + 1).clip(max=len(days))
    return (sums[end] - sums[first]) / (end - first)[:, None]


@shared(8)
def _season(day: Floats) -> Floats:
    return np.column_stack([np.ones(len(day)), harmonics(day, 2)])


def _trends(weather: Floats) -> Floats:
    """Each column's change a year, as far as its yearly means show one: few years count less."""
    years = len(weather) // YEAR
    means = weather.reshape(years, YEAR, -1).mean(axis=1)
    time = np.arange(years) - (years - 1) / 2
    return time @ means / (time @ time + (YEARLY_CHANCE / LIKELY_TREND) ** 2)
