"""What a model learns from: the years before an origin, cleaned, and brought to today's level."""

import functools
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from nax_sweep.data import expected, faults
from nax_sweep.data.borrowing import filled_out
from nax_sweep.data.closures import Closures, without_closures
from nax_sweep.data.outliers import without_outliers
from nax_sweep.data.scale import Scale, ScaleName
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
    chance: float = faults.USUAL_RETURN  # that it goes back
    closures: Closures = field(default_factory=Closures)
    borrowed: float = 0.0  # how unsure any borrowed season is, in log load


@functools.lru_cache(maxsize=128)
def window_before(series: Series, first: str, years: int, scale: ScaleName = "auto") -> Window:
    """Return up to `years` years that end the day before `first`. Nothing later is looked at."""
    end = pd.Timestamp(first)
    part, borrowed = filled_out(series.between(end - pd.DateOffset(years=years), end - DAY))
    scaled, closures = on_scale(part, scale)
    history, effects = adjusted(scaled)
    if np.isfinite(history.load).sum() < FEWEST_DAYS <= np.isfinite(part.load).sum():
        raise InputError(
            "Too little load is left to learn from before {}. Shorten `data.exclude`, or give "
            "earlier data.",
            first,
        )
    window = Window(history, effects, closures=closures, borrowed=borrowed)
    shift = faults.level_shift(history) if series.step.screened else None
    if shift is not None and shift.lasts:
        window = _after(shift, window)
    return replace(window, history=without_outliers(window.history))


def _after(shift: faults.Change, window: Window) -> Window:
    """The window at the level of a shift that it ends in, unless that is sure to pass."""
    history = window.history
    if shift.returns == 1:
        load = np.where(within(history.dates, [shift.span]), np.nan, history.load)
        return replace(window, history=replace(history, load=load))
    levelled = adjusted(replace(history, breaks=(shift.span.first,)))[0]
    size = float(np.nanmax(np.abs(np.log(levelled.load / history.load))))
    doubt = np.copysign(size, shift.factor - 1)
    return replace(window, history=levelled, doubt=doubt, chance=shift.returns)


def whole_window(series: Series, scale: ScaleName) -> Window:
    """Return all of a series as a window, changed only where a model could not take it."""
    blind = np.isnan(series.drivers.weather[0, :, :1]).any(axis=1)
    load = np.where(blind, np.nan, series.load)
    series = replace(series, drivers=series.drivers.filled(), load=load)
    if Scale.of(series.load, scale).plain:
        return Window(replace(series, scale=Scale()))
    history, closures = on_scale(series, scale)
    return Window(history, closures=closures)


def on_scale(series: Series, name: ScaleName = "auto") -> tuple[Series, Closures]:
    """Return the series without excluded days, stuck ones and closures, as positive numbers."""
    hidden = within(series.dates, [*series.excluded, *faults.stuck_spans(series)])
    series, closures = without_closures(replace(series, load=np.where(hidden, np.nan, series.load)))
    scale = Scale.of(series.load, name)
    return replace(series, load=scale.forward(series.load), scale=scale), closures


def adjusted(series: Series) -> tuple[Series, tuple[InputEffect, ...]]:
    """Return a series on its scale without its breaks, its inputs' effects or other units."""
    series, effects = _without_effects(series)
    other_unit = within(series.dates, [change.span for change in faults.unit_changes(series)])
    return replace(series, load=np.where(other_unit, np.nan, series.load)), effects


def cleaned(series: Series) -> Series:
    """Return the real load, with the faults and the breaks that a window takes out."""
    scaled = on_scale(series)[0]
    scale, clean = scaled.scale or Scale(), adjusted(scaled)[0]
    load = np.where(clean.load == scaled.load, series.load, scale.back(clean.load))
    return replace(clean, load=np.where(series.load == 0, 0, load), scale=None)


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
    bare = replace(series.drivers, inputs={}) if drivers.inputs else series.drivers
    plain = replace(series, drivers=bare, breaks=(), excluded=())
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
