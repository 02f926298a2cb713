"""Load that the user knows will come or go, and that history does not show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.data.units import unit_in
from nax_sweep.files.archive import Stored
from nax_sweep.messages.errors import InputError

PER_CENT = "%"


@dataclass(frozen=True, eq=False)
class Adjustment(Stored):
    """A row of `forecast.adjustments_path`."""

    name: str
    start: str
    amount: float
    unit: str
    end: str | None = None  # its last day
    full: str | None = None  # the day on which a ramp from `start` is complete
    series: str | None = None
    shape: Floats | None = None  # factors, as (12 months, 24 hours)

    def __str__(self) -> str:
        words = f"{self.name}: {self.amount:+,.10g}{' ' * (self.unit != PER_CENT)}{self.unit}"
        words += f" from {self.start}" + (f", in full from {self.full}" if self.full else "")
        words += f", to {self.end}" if self.end else ""
        return words + (", shaped" if self.shape is not None else "")

    def size(self, series: Series) -> float:
        """Return what it adds in full to one day or hour of a series, in the series' unit."""
        given, own = unit_in(self.unit), unit_in(series.unit)
        if self.unit.casefold() == series.unit.casefold():
            return self.amount
        if given is None or given.label.casefold() != self.unit.casefold():  # not MW a year
            text = "The adjustment {!r} is in {!r}. Use MW, kW, % or the load's own unit, {}."
            raise InputError(text, self.name, self.unit, series.unit)
        if own is None:
            text = (
                "The adjustment {!r} is in {}, and the load in {}. Give it in that or in %, or "
                "sweep with the load's real unit in `data.unit`."
            )
            raise InputError(text, self.name, self.unit, series.unit)
        if given.energy and not own.energy:
            text = "The adjustment {!r} is energy, and the load is power. Give it in {}."
            raise InputError(text, self.name, series.unit)
        summed = own.energy and not given.energy and series.quantity == "energy"
        return self.amount * given.mega / own.mega * (24 / series.step.per_day if summed else 1)

    def shares(self, series: Series, dates: pd.DatetimeIndex) -> Floats:
        """Return how much of its amount each date has."""
        days, start = dates.normalize(), pd.Timestamp(self.start)
        shares = 1.0 * ((days >= start) & (days <= pd.Timestamp(self.end or days[-1])))
        if self.full and self.full > self.start:
            shares *= np.clip((days - start) / (pd.Timestamp(self.full) - start), 0, 1).to_numpy()
        if self.shape is None:
            return shares
        # The hour of a day's peak is not known, so the shape's own is taken.
        joined = np.max if series.quantity == "peak" else np.mean
        steps = joined(self.shape.reshape(12, series.step.per_day, -1), axis=2)
        return shares * steps[dates.month - 1, dates.hour]

    def lasts_to(self, day: pd.Timestamp) -> bool:
        """Whether it has not ended before that day."""
        return self.end is None or pd.Timestamp(self.end) + DAY > day


def effect(
    adjustments: Sequence[Adjustment], series: Series, dates: pd.DatetimeIndex
) -> tuple[Floats, Floats]:
    """Return the factor on each date's load, and the amount that is added after it."""
    factor, amount = np.ones(len(dates)), np.zeros(len(dates))
    for each in adjustments:
        if each.unit == PER_CENT:
            factor *= np.maximum(1 + each.amount / 100 * each.shares(series, dates), 0)
        else:
            amount += each.size(series) * each.shares(series, dates)
    return factor, amount


def without(adjustments: Sequence[Adjustment], series: Series) -> Series:
    """Return the history as it would have been without them. A model learns from that."""
    if not (
        begun := [each for each in adjustments if pd.Timestamp(each.start) <= series.dates[-1]]
    ):
        return series
    factor, amount = effect(begun, series, series.dates)
    return replace(series, load=(series.load - amount) / np.where(factor > 0, factor, np.nan))
