"""Say what is wrong with a series' latest data, which move a forecast most."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.data import faults
from nax_sweep.data.calendar import YEAR
from nax_sweep.data.degrees import wrong_unit
from nax_sweep.data.expected import by_day
from nax_sweep.data.series import Drivers, Series, Span, within
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import DAY
from nax_sweep.data.window import adjusted, measurable_breaks, on_scale
from nax_sweep.messages.facts import Fact

RECENT_DAYS, MOST_MISSING = 30, 6
MOST_NAMED = 3  # faults of one kind, the latest
NEVER_SEEN = (
    "The input {!r} never changes in the history, so no model can learn its effect. Take it out of "
    "`data.inputs`, and list new load in `forecast.adjustments_path`."
)


def warnings_about(series: Series) -> list[str]:
    """Return a warning for each fault, with its dates and its remedy. Clean data have none."""
    kept = replace(
        series, load=np.where(within(series.dates, series.excluded), np.nan, series.load)
    )
    clean = adjusted(on_scale(series)[0])[0]
    warnings = [_stuck(span) for span in faults.stuck_spans(kept)[-MOST_NAMED:]]
    changes = [c for c in faults.unit_changes(kept) if not _is_declared(c.span, series)]
    warnings += [_unit(change, series) for change in changes[-MOST_NAMED:]]
    if (shift := faults.level_shift(clean)) is not None:
        warnings.append(_shift(shift, clean))
    for date in sorted(set(series.breaks) - set(measurable_breaks(kept))):
        if pd.Timestamp(date) > series.dates[-1] - RECENT_DAYS * DAY:
            warnings.append(
                f"The break on {date} has too few days of load after it to be measured, so the "
                "forecast does not allow for it. Forecast again when it has three."
            )
    warnings += [Fact(NEVER_SEEN, name) for name in constant_inputs(series)]
    return [*series.doubts, *warnings, *_gap(series, clean), *_drifting_weather(series)]


def constant_inputs(series: Series) -> list[str]:
    """Return the inputs that have no effect. Load is taken to grow with one that is above zero."""
    known = {name: values[np.isfinite(values)] for name, values in series.drivers.inputs.items()}
    return [n for n, values in known.items() if len(values) and 0 >= values.max() == values.min()]


def mixed_degrees(series: Series) -> str | None:
    """Return a sentence if the latest temperatures are in another unit than the earlier ones."""
    return _mixed_degrees(series.drivers)


@shared(2)
def _mixed_degrees(drivers: Drivers) -> str | None:
    def since(days: int) -> int:
        return int(drivers.dates.searchsorted(drivers.dates[-1] - days * DAY, "right"))

    earlier = drivers.take(slice(since(3 * RECENT_DAYS)))
    if not np.isfinite(earlier.weather[0]).any(axis=0).all() or earlier.dates.empty:
        return None
    for days in (RECENT_DAYS, 7, 3 * RECENT_DAYS):
        late = drivers.take(slice(since(days), None))
        if found := wrong_unit(earlier, late.dates, late.weather[0]):
            return found
    return None


def _is_declared(span: Span, series: Series) -> bool:
    return span.first in series.breaks or f"{pd.Timestamp(span.last) + DAY:%F}" in series.breaks


def _stuck(span: Span) -> str:
    text = (
        "The load repeats one value from {} to {}, as a stuck meter does. Those days are not "
        "learnt from. Correct them, or set `data.exclude=[{}]`."
    )
    return Fact(text, span.first, span.last, span)


def _unit(change: faults.Change, series: Series) -> str:
    factor = change.factor
    size = f"{factor:,.0f} times" if factor > 1 else f"1/{1 / factor:,.0f} of"
    return (
        f"From {change.span.first} to {change.span.last} the load is about {size} the usual: a "
        f"change of unit. Those days are not learnt from. Convert them to the unit of the rest"
        f"{'' if series.unit == 'units' else f', {series.unit}'}."
    )


def _shift(shift: faults.Change, series: Series) -> str:
    span, side = shift.span, "below" if shift.factor < 1 else "above"
    amount = f"{abs(shift.factor - 1):.0%}"
    if series.scale and series.scale.linear:
        amount = f"{abs(np.log(shift.factor)) * series.scale.size:,.4g} {series.unit}"
    size = f"about {amount} {side} what season and weather explain"
    if not shift.lasts:
        text = (
            "From {} to {} the load was {}, and then it came back. The forecast learns from those "
            "days. If they will not recur, set `data.exclude=[{}]`."
        )
        return Fact(text, span.first, span.last, size, span)
    hedge = " The forecast's intervals are widened to allow for both."
    if shift.returns == 1:
        hedge = " At the turn of the year that is taken to pass."
    text = (
        "From {} to its end on {} the load is {}. If its level has changed for good, set "
        "`data.breaks=[{}]`. If it will come back, set `data.exclude=[{}]`.{}"
    )
    return Fact(text, span.first, span.last, size, span.first, span, hedge * series.step.screened)


def _gap(series: Series, clean: Series) -> list[str]:
    days = by_day(series)
    end = max(days.dates[-1], pd.Timestamp(series.last_row or days.dates[-1]))
    usable = np.isfinite(days.load) & ~np.isnan(days.drivers.weather[0, :, :1]).any(axis=1)
    if end == days.dates[-1] and usable[-RECENT_DAYS:].all():
        return []
    recent = pd.date_range(max(end - (RECENT_DAYS - 1) * DAY, days.dates[0]), end)
    missing = recent.difference(days.dates[usable])
    missing = missing[~within(missing, series.excluded)]
    learnt = days.dates[usable & np.isfinite(by_day(clean).load)]
    if len(missing) <= MOST_MISSING or learnt.empty:
        return []
    what = "load or temperature" if series.drivers.columns else "load"
    return [
        f"There is a gap: {len(missing)} of the last {len(recent)} days have no {what}, from "
        f"{missing[0]:%F} to {missing[-1]:%F}. The last day that is learnt from is "
        f"{learnt[-1]:%F}. Fill them in, and forecast again."
    ]


def _drifting_weather(series: Series) -> list[str]:
    days = by_day(series)
    years = len(days.load) // YEAR
    if not series.step.screened or years < 2:
        return []
    warnings: list[str] = []
    for column, values in zip(
        days.drivers.columns, days.drivers.filled().weather[0].T, strict=True
    ):
        by_year = values[-years * YEAR :].reshape(years, YEAR)
        # Weather differs far more within a year than between years.
        if np.ptp(by_year.mean(axis=1)) > 2 * np.median(by_year.std(axis=1)) + 1e-9:
            text = (
                "{!r} does not behave like weather: it goes from {} to {}, yet scenarios draw it "
                "from past years. If it is known ahead, name it in `data.inputs` instead, and give "
                "its future values with `forecast.inputs_path`."
            )
            ends = (f"{values[end]:,.6g} on {days.dates[end]:%F}" for end in (0, -1))
            warnings.append(Fact(text, column, *ends))
    return warnings
