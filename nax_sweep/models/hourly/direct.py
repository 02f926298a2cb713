"""Each lead day directly: a regression on weather and calendar, corrected by its latest errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nax_sweep.config.schema import Positive
from nax_sweep.data import weather
from nax_sweep.data.calendar import YEAR, day_number, harmonics, summer_time, year_end
from nax_sweep.data.origins import HORIZON, PAST, Origins, origins_in
from nax_sweep.data.series import Drivers, Flags, Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.models.base import Scaled
from nax_sweep.models.features import Basis, ridge, shifted, smoothed
from nax_sweep.models.hourly.base import HourlyModel, Predictor

Solver = Callable[[Floats, Floats, float, Floats], Floats]
FOLDS = 5
ERRORS, LASTING = 13, 10  # of `recent_errors`: how many are errors; that of 28 days at one hour
PENALTY = 3e-3  # on the corrections
MEMORIES = (0.3, 0.1, 0.03, 0.008)  # α of the hourly exponential means of temperature


@dataclass(frozen=True, eq=False)
class Corrected(Predictor):
    """A regression for each hour of the day, and a correction for each hour ahead."""

    holidays: tuple[str, ...]
    bases: tuple[Basis, ...]
    seasonal: bool  # whether the window held a whole year
    profile: Floats  # (24, terms): a regression for each hour of the day
    corrections: Floats  # (HORIZON, terms)

    def predict(self, origins: Origins) -> Floats:
        recent = recent_errors(origins, usual := self.usual(origins.drivers))
        return origins.windows(usual)[:, PAST:] + np.einsum("oht,ht->oh", recent, self.corrections)

    def usual(self, drivers: Drivers) -> Floats:
        """Return the regressions' log load for each hour."""
        return np.einsum("dht,ht->dh", self.design(drivers), self.profile).ravel()

    def design(self, drivers: Drivers) -> Floats:
        """The regressors, as (days, 24, terms)."""
        dates, names = drivers.dates[::24], drivers.holiday[::24]
        holiday, weekday = names != "", dates.day_of_week.to_numpy()
        working = ~holiday & (weekday < 5)
        season = harmonics(day_number(dates), 8)[:, : 16 * self.seasonal]
        season = season / (1 + np.arange(season.shape[1]) // 2) ** 0.7
        each = (names[:, None] == np.array(self.holidays, str)) * 1.0
        calendar = np.column_stack(
            [
                *(np.full(len(dates), 100.0), np.eye(7)[weekday], 2 * working, holiday, each),
                *(shifted(each, days) * working[:, None] for days in (1, -1)),
                *(shifted(holiday, days) for days in (1, -1)),
                *(
                    year_end(dates),
                    year_end(dates) & working,
                    season,
                    0.5 * season * working[:, None],
                ),
                summer_time(dates, drivers.timezone),
            ]
        ).repeat(24, axis=0)
        splines = list(map(Basis.design, self.bases, weather_features(drivers)))
        if splines:
            factors = np.column_stack([working, season[:, :2]]).repeat(24, axis=0).T
            splines += [0.4 * factor[:, None] * splines[2] for factor in factors]
        return np.hstack([calendar, *splines]).reshape(len(dates), 24, -1)


class Direct(HourlyModel, Scaled):
    """The hourly model for real forecasts. `alpha` is its ridge penalty."""

    alpha: Positive = 0.1

    @property
    def cost(self) -> float:
        return 3.0

    def learn(self, history: Series, seed: int) -> Predictor:
        regressions, unseen, _ = fit_regressions(history, self.alpha)
        origins, flat, errors = errors_of(unseen, history)
        recent = recent_errors(origins, flat)
        corrections = [ridge(recent[:, hour], errors[:, hour], PENALTY) for hour in range(HORIZON)]
        return replace(regressions, corrections=np.array(corrections))


def fit_regressions(
    history: Series, alpha: float, kind: type[Corrected] = Corrected, solver: Solver = ridge
) -> tuple[Corrected, Floats, Floats]:
    """Return the regressions; each hour's log load by those that did not see it; and its drift."""
    drivers, load = history.drivers, np.log(history.load).reshape(-1, 24)
    bases = tuple(Basis.over(values, 6) for values in weather_features(drivers))
    blank = kind(drivers.holidays_seen, bases, len(load) >= YEAR, np.empty(0), np.empty(0))
    design = blank.design(drivers)
    # A slow drift is fitted so that it does not bend the rest, then left to the correction.
    time = np.arange(len(load), dtype=float)
    drift = Basis.over(time, 2 + len(load) // YEAR).design(time)

    def solve(weight: Floats) -> list[Floats]:
        rows = (np.hstack([design[:, hour], drift]) for hour in range(24))
        fits = [solver(each, load[:, hour], alpha, weight) for hour, each in enumerate(rows)]
        return list(np.split(np.array(fits), [design.shape[2]], axis=1))

    unseen = np.empty_like(load)
    for held in folds(len(load), FOLDS):
        unseen[held] = np.einsum("dht,ht->dh", design[held], solve(1.0 * ~held)[0])
    profile, slow = solve(np.ones(len(load)))
    return replace(blank, profile=profile), unseen.ravel(), (drift @ slow.T).ravel()


def folds(days: int, count: int) -> list[Flags]:
    """Return the days to hold out in turn, so that corrections learn from unseen weeks.

    Under a year of history must forecast seasons that it never saw, so its folds are seasons.
    """
    time = np.arange(days)
    numbers = time // 14 % count if days >= YEAR else time * count // days
    return [numbers == fold for fold in range(count)]


def errors_of(usual: Floats, history: Series) -> tuple[Origins, Floats, Floats]:
    """Return the history's origins, `usual` on their hours, and its errors in each one's week."""
    first, last = history.dates[0] + PAST // 24 * DAY, history.dates[-1].normalize()
    origins, actual = origins_in(history, first, last)
    flat = np.pad(usual, (0, HORIZON - 24), mode="edge")
    return origins, flat, np.log(actual) - origins.windows(flat)[:, PAST:]


def weather_features(drivers: Drivers) -> list[Floats]:
    """Return the temperature, its MEMORIES, its day's highest and mean, and other weather."""
    if not drivers.columns:
        return []
    air, main = weather.temperature(drivers), weather.temperature_columns(drivers.columns)
    days = air.reshape(-1, 24)
    others = [values[None] for i, values in enumerate(drivers.weather[0].T) if i not in main]
    means = [smoothed(air, alpha)[0] for alpha in MEMORIES]
    daily = [days.max(axis=1).repeat(24), days.mean(axis=1).repeat(24)]
    mixed = [smoothed(values, alpha)[0] for values in others for alpha in (1, 0.08)]
    if (dew_point := weather.find(drivers.columns, "dew point")) is not None:
        dryness = air - drivers.weather[..., dew_point]
        mixed += [smoothed(dryness, 0.5)[0], means[0] - 0.3 * dryness[0]]
    return [air[0], *means, *daily, *mixed]


def recent_errors(origins: Origins, usual: Floats) -> Floats:
    """Return what each origin knows of the regression's errors, as (origins, HORIZON, terms)."""
    errors = np.log(origins.load) - origins.windows(usual)[:, :PAST]
    days = errors.reshape(len(errors), -1, 24)
    level = [errors[:, -hours:].mean(axis=1) for hours in (1, 3, 8, 24, 72, 168, PAST)]
    same_hour = [np.tile(days[:, -count:].mean(axis=1), 7) for count in (1, 3, 7, 28)]
    weeks = errors.reshape(len(errors), -1, HORIZON)
    columns = [each[:, None] for each in level] + same_hour + [weeks[:, -1], weeks.mean(axis=1)]
    # Where the regression's swings prove wrong, the load's own persistence can take over.
    past, ahead = np.split(origins.windows(usual), [PAST], axis=1)
    columns += [past[:, -HORIZON:] - ahead, np.tile(past[:, -24:], 7) - ahead]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)
