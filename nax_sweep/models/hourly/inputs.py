"""The paper's fourteen input sets, and chaining a one-hour predictor through a week."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from nax_sweep.config.schema import NonNegative
from nax_sweep.data import weather
from nax_sweep.data.origins import HORIZON, PAST, Origins
from nax_sweep.data.series import Drivers, Floats, Ints, Series, interpolate
from nax_sweep.files.archive import Stored
from nax_sweep.messages.errors import InputError
from nax_sweep.models.features import smoothed
from nax_sweep.models.hourly.base import HourlyModel

InputSet = Literal[
    "m1", "m2", "m3", "m4", "m5", "m6", "m7", "m8", "m9", "m10", "m11", "m12", "m13", "m14"
]
# Beside 24 lags: temperature, irradiance, humidity, day type and holiday, moving averages.
SETS = {
    "m1": "",
    "m2": "t",
    "m3": "i",
    "m4": "h",
    "m5": "ti",
    "m6": "th",
    "m7": "ih",
    "m8": "tih",
    "m9": "tihd",
    "m10": "da",
    "m11": "tda",
    "m12": "tida",
    "m13": "tihda",
    "m14": "tiha",
}
KINDS = {"t": "temperature", "i": "irradiance", "h": "humidity"}
LAGS, WEEK = 24, 168
# Trained on true lags alone, a network never learns to come back from its own errors, and a chain
# drifts. So training lags carry a slow drift, and the target keeps only this share of it.
KEEP = 0.88
HOTTEST_CELSIUS = 55  # a series that passes it is in Fahrenheit
MARGIN = 0.1  # how far a chained forecast of log load may leave the training range


def drift(hours: int, size: float) -> Floats:
    """Smooth noise that lasts about two days, like the error of a chained forecast."""
    shocks = np.random.default_rng(0).standard_normal((1, hours + 200))
    values = smoothed(smoothed(shocks, 0.025), 0.4)[0, 200:]
    return size * values / values.std()


class ChainedModel(HourlyModel):
    """The settings of a model that forecasts an hour at a time, from its own last hours."""

    inputs: InputSet = "m11"
    noise: Annotated[NonNegative, Field(le=1)] = 0.1

    def check(self, series: Series) -> None:
        super().check(series)
        has = {weather.kind_of(column) for column in series.drivers.columns}
        has |= {"humidity"} if {"temperature", "dew point"} <= has else set()
        for kind in (KINDS[letter] for letter in SETS[self.inputs] if letter in KINDS):
            if kind not in has:
                text = (
                    "`model.inputs={}` needs {}, and {} has no column of that name. Add one, or "
                    "choose a set without it, such as m10."
                )
                raise InputError(text, self.inputs, kind, series.name)


@dataclass(frozen=True, eq=False)
class Inputs(Stored):
    """Turns load and drivers into rows for a predictor of the next hour's change in log load."""

    letters: str
    fahrenheit: bool
    holidays: tuple[str, ...]
    limits: tuple[float, float]
    noise: float
    centre: Floats
    spread: Floats
    whitening: Floats
    change: float  # standard deviation of the target

    @classmethod
    def of(cls, history: Series, model: ChainedModel) -> Self:
        """Return a model's inputs, scaled on a history."""
        drivers, load = history.drivers, np.log(history.load)
        hot = bool(drivers.columns) and weather.temperature(drivers).max() > HOTTEST_CELSIUS
        names = drivers.holidays_seen
        limits = (np.nanmin(load) - MARGIN, np.nanmax(load) + MARGIN)
        known = (SETS[model.inputs], bool(hot), names, limits, model.noise)
        rows, target, _ = cls(*known, np.zeros(1), np.ones(1), np.ones(1), 1.0).examples(history)
        spread = rows.std(axis=0) + 1e-6
        # Neighbouring lags are nearly equal. Decorrelated, they train in far fewer steps.
        values, vectors = np.linalg.eigh(np.cov((rows / spread).T))
        whitening = vectors / np.sqrt(np.maximum(values, 0) + 0.01)
        return cls(*known, rows.mean(axis=0), spread, whitening, float(target.std()) or 1.0)

    def examples(self, history: Series) -> tuple[Floats, Floats, Ints]:
        """Standardised rows, their targets and their hours, wherever the load was measured."""
        load = np.log(history.load)
        rows, target = self.rows(interpolate(load[:, None]).T, self.outside(history.drivers)[None])
        known = sliding_window_view(np.isfinite(load), LAGS + 1)[WEEK - LAGS :]
        usable = known[:, -2:].all(axis=1) & (known.sum(axis=1) >= LAGS)
        return rows[0, usable], target[0, usable], WEEK + np.flatnonzero(usable)

    def rows(self, load: Floats, outside: Floats) -> tuple[Floats, Floats]:
        """For runs of log load: a row for every hour after the first week, and its target."""
        noise = drift(load.shape[1], self.noise)
        weeks = sliding_window_view(load + noise, WEEK, axis=1)[:, :-1]
        target = (load[:, WEEK:] + KEEP * noise[WEEK - 1 : -1] - weeks[..., -1]) / self.change
        return self._join(weeks, outside[:, WEEK:]), target.astype(np.float32)

    def outside(self, drivers: Drivers) -> Floats:
        """The inputs that do not come from load, as (hours, inputs)."""
        values = [
            self._weather(drivers, KINDS[letter]) for letter in self.letters if letter in KINDS
        ]
        if "d" in self.letters:
            codes = {name: 1 + i / len(self.holidays) for i, name in enumerate(self.holidays)}
            days = [codes.get(name, float(name != "")) for name in drivers.holiday[::24]]
            values += [drivers.dates.day_of_week.to_numpy(), np.repeat(days, 24)]
        return np.array(values, float).reshape(len(values), len(drivers.dates)).T

    def chain(self, origins: Origins, step: Callable[[Floats, int], Floats]) -> Floats:
        """Forecast hour by hour, feeding each forecast back as the newest lag."""
        load = np.pad(np.log(origins.load[:, -WEEK:]), ((0, 0), (0, HORIZON)))
        outside = origins.windows(self.outside(origins.drivers))[:, PAST:]
        low, high = self._limits(origins)
        for hour in range(HORIZON):
            week = load[:, hour : WEEK + hour]
            change = self.change * step(self._join(week, outside[:, hour]), hour)
            load[:, WEEK + hour] = np.clip(week[:, -1] + change, low, high)
        return load[:, WEEK:]

    def _limits(self, origins: Origins) -> tuple[Floats, Floats]:
        recent = np.log(origins.load[:, -LAGS:])
        low, high = self.limits
        return np.minimum(low, recent.min(axis=1) - MARGIN), np.maximum(
            high, recent.max(axis=1) + MARGIN
        )

    def _join(self, weeks: Floats, outside: Floats) -> Floats:
        # The averages end at the hour before the target. The paper's formula includes the target.
        lags = weeks[..., -LAGS:]
        means = [each.mean(axis=-1, keepdims=True) for each in (lags, weeks) if "a" in self.letters]
        rows = np.concatenate([lags, outside, *means], axis=-1)
        return ((rows - self.centre) / self.spread).astype(np.float32)

    def _weather(self, drivers: Drivers, kind: str) -> Floats:
        if (column := weather.find(drivers.columns, kind)) is not None:
            return drivers.weather[0, :, column]
        air, dew_point = (self._weather(drivers, each) for each in ("temperature", "dew point"))
        return weather.relative_humidity(air, dew_point, self.fahrenheit)
