"""What a model learns from: the years before an origin, cleaned, and brought to today's level."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.data import expected, faults
from nax_sweep.data.outliers import without_outliers
from nax_sweep.data.series import Drivers, Floats, Series, within
from nax_sweep.data.steps import DAY
from nax_sweep.files.archive import Stored
from nax_sweep.messages.errors import InputError

FEWEST_DAYS = 30  # of load, to fit on at all
FEWEST_BESIDE_BREAK = 3  # days of load on each side, to measure it
# Load is taken to grow in step with a positive input, unless the data show otherwise.
IN_STEP, IN_STEP_PENALTY = 1.0, expected.NOISE / 0.12**2


@dataclass(frozen=True)
class InputEffect(Stored):
    """How one known input moves log load."""

    name: str
    in_logs: bool  # true for a size, such as customers; false for a flag, such as a school day
    centre: float
    slope: float = 0.0

    def column(self, drivers: Drivers) -> Floats:
        """Return the input as the effect sees it."""
        if self.name not in drivers.inputs:
            raise InputError(f"The model needs the input {self.name!r} for every date. Add it.")
        values = drivers.inputs[self.name]
        if self.in_logs and not (values > 0).all():
            raise InputError(
                f"The input {self.name!r} was always above zero, and the model takes its log. "
                "Give values above zero for every date."
            )
        return (np.log(values) if self.in_logs else values) - self.centre


@dataclass(frozen=True, eq=False)
class Window:
    """A training history, and what was taken out of its load that a forecast must put back."""

    history: Series
    effects: tuple[InputEffect, ...] = ()
    doubt: float = 0.0  # a recent shift of log load that is taken to last, but may not


@functools.lru_cache(maxsize=128)
def window_before(series: Series, first: str, years: int) -> Window:
    """Return up to `years` years that end the day before `first`. Nothing later is looked at."""
    end = pd.Timestamp(first)
    part = series.between(end - pd.DateOffset(years=years), end - DAY)
    history, effects = adjusted(part)
    if np.isfinite(history.load).sum() < FEWEST_DAYS <= np.isfinite(part.load).sum():
        raise InputError(
            "Too little load is left to learn from before {}. Shorten `data.exclude`, or give "
            "earlier data.",
            first,
        )
    shift = faults.level_shift(history) if series.step.screened else None
    if shift is None or not shift.lasts:
        return Window(without_outliers(history), effects)
    levelled = adjusted(replace(history, breaks=(shift.span.first,)))[0]
    doubt = float(np.nanmax(np.abs(np.log(levelled.load / history.load))))
    return Window(without_outliers(levelled), effects, np.copysign(doubt, shift.factor - 1))


def adjusted(series: Series) -> tuple[Series, tuple[InputEffect, ...]]:
    """Return the series without excluded and faulty days, its breaks, or its inputs' effects."""
    hidden = within(series.dates, [*series.excluded, *faults.stuck_spans(series)])
    series = replace(series, load=np.where(hidden, np.nan, series.load))
    series, effects = _without_effects(series)
    other_unit = within(series.dates, [change.span for change in faults.unit_changes(series)])
    return replace(series, load=np.where(other_unit, np.nan, series.load)), effects


def measurable_breaks(series: Series) -> list[str]:
    """Return the series' breaks that have some days of load on both sides."""
    days = expected.by_day(series)
    known = days.dates[np.isfinite(days.load)]
    return [
        date
        for date in series.breaks
        if min((known < date).sum(), (known >= date).sum()) >= FEWEST_BESIDE_BREAK
    ]


def _without_effects(series: Series) -> tuple[Series, tuple[InputEffect, ...]]:
    breaks, drivers = measurable_breaks(series) if series.breaks else [], series.drivers.filled()
    plain = replace(series, drivers=replace(series.drivers, inputs={}), breaks=(), excluded=())
    inputs = [_blank_effect(name, values) for name, values in drivers.inputs.items()]
    if not breaks and not inputs:
        return plain, ()

    def columns(part: Drivers) -> Floats:
        # A break's column is zero from it on, so the latest level stays as it is.
        steps = [-1.0 * (part.dates < date) for date in breaks]
        return np.column_stack([*(effect.column(part) for effect in inputs), *steps])

    in_step = np.array([effect.in_logs for effect in inputs] + [False] * len(breaks))
    days = expected.by_day(replace(series, drivers=drivers))
    penalties = np.where(in_step, IN_STEP_PENALTY, expected.FREE)
    slopes = expected.effects(days, columns(days.drivers), IN_STEP * in_step, penalties)
    effects = [replace(effect, slope=float(slopes[i])) for i, effect in enumerate(inputs)]
    return replace(plain, load=series.load / np.exp(columns(drivers) @ slopes)), tuple(effects)


def _blank_effect(name: str, values: Floats) -> InputEffect:
    if np.isnan(values).all():
        raise InputError(f"The input {name!r} has no value in a training window. Fill it in.")
    in_logs = bool((values > 0).all())
    return InputEffect(name, in_logs, float(np.log(values[-1]) if in_logs else values.mean()))
