"""Set newly read load beside the stored history: check its unit, name revisions, and join them."""

import functools
import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nax_sweep.data.calendar import holidays_for, name_by_rule, renamed, rules_of
from nax_sweep.data.public_holidays import holiday_names
from nax_sweep.data.reading.resample import some_days
from nax_sweep.data.series import Series
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.plural import counted

MOST_REVISED = 1.5  # a whole history that changes by more than this factor is in another unit
LONG_OVERLAP = 180  # days, from which on that can be told
BEYOND_RANGE = 5  # without them: how many times the usual extremes new load may be
ROUNDING = 1e-4  # of the usual load; a smaller change is no revision


def require_same_unit(stored: Series, new: Series) -> None:
    """Refuse load that cannot be a later state of the stored one."""
    remedy = "Convert it. If it is other load, sweep it in another out."
    units = {stored.unit, new.unit} - {"units"}
    if new.step != stored.step or len(units) > 1:
        raise InputError(
            f"This load is in {new.unit} by the {new.step}, and the stored history in "
            f"{stored.unit} by the {stored.step}. {remedy}"
        )
    if _continues(stored, new):
        return
    old, fresh = (_load(series).abs().loc[lambda load: load > 0] for series in (stored, new))
    if len(ratios := (fresh / old).dropna()) >= LONG_OVERLAP * new.step.per_day:
        factor = ratios.median()
        differs = not 1 / MOST_REVISED < factor < MOST_REVISED
    else:
        factor, (low, high) = fresh.median() / old.median(), old.quantile([0.05, 0.95])
        differs = fresh.median() < low / BEYOND_RANGE or fresh.median() > high * BEYOND_RANGE
    if differs:
        size = f"{factor:,.4g} times" if factor > 1 else f"1/{1 / factor:,.4g} of"
        raise InputError(f"This load is about {size} the stored history: another unit. {remedy}")


def differences(stored: Series, new: Series, new_wins: bool) -> list[Fact]:
    """Return a warning for each way in which the new load does more than continue the stored."""
    if _continues(stored, new):
        return []
    old, fresh, found = _load(stored), _load(new), []
    taken = "These data end before the stored history, which keeps its values."
    taken = "The new data are used." if new_wins else taken

    def name(template: str, dates: pd.DatetimeIndex, *more: object) -> None:
        count = counted(len(dates), new.step)
        found.append(Fact(template, count, some_days(dates), *more, kind="history"))

    change = (fresh - old).abs().loc[lambda change: change > ROUNDING * old.abs().median()]
    if len(change):
        text = "The load of {} was revised ({}), by up to {:,.6g} {}. {}"
        name(text, change.index, change.max(), stored.unit, taken)
    if len(lost := old.loc[fresh.index[0] : fresh.index[-1]].index.difference(fresh.index)):
        name("The load of {} ({}) was known, and is now missing. {}", lost, taken)
    gap = pd.date_range(old.index[-1], fresh.index[0], freq=new.step.freq, inclusive="neither")
    if len(gap) > 1:  # a file may lack 29 February, or an hour that the clock skips
        name("These data leave out {} after the stored history ({}). Add those.", gap)
    return found


def joined_to(stored: Series, new: Series, new_wins: bool) -> Series:
    """Return the new series, with the stored values outside its span, or unless it wins."""
    if _continues(stored, new) and (new.earlier or not stored.earlier):
        return new
    ends = stored.dates.union(new.dates)
    dates = pd.date_range(ends[0], ends[-1], freq=new.step.freq)
    fresh = _values(new).reindex(dates)
    old = _values(stored).reindex(index=dates, columns=fresh.columns)
    table = fresh.fillna(old) if new_wins else old.fillna(fresh)
    if new_wins:  # a reading that was taken out is withdrawn
        span = slice(_load(new).index[0], new.last_known)
        table.loc[span] = fresh.loc[span]
    if len(dates) == len(new.dates) and table.equals(fresh) and (new.earlier or not stored.earlier):
        return new
    drivers = replace(
        new.drivers,
        dates=dates,
        weather=table[list(new.drivers.columns)].to_numpy()[None],
        holiday=_holidays(stored, new, dates),
        timezone=new.drivers.timezone or stored.drivers.timezone,
        inputs={name: table[name].to_numpy() for name in new.drivers.inputs},
    )
    simulated, load = new.simulated or stored.simulated, table["load"].to_numpy()
    joined = replace(new, drivers=drivers, load=load, simulated=simulated)
    both = joined, replace(joined, earlier=stored.earlier)
    return max(both, key=lambda series: len(series.all_weather.dates))


def _continues(stored: Series, new: Series) -> bool:
    """Whether the new series is the stored one, with any further dates. Mostly it is."""
    old, start = stored.drivers, new.drivers.take(slice(len(stored.dates)))
    if (old.columns, [*old.inputs]) != (start.columns, [*start.inputs]):
        return False
    pairs = [(stored.load, new.load[: len(stored.load)]), (old.weather, start.weather)]
    pairs += zip(old.inputs.values(), start.inputs.values(), strict=True)
    return old.dates.equals(start.dates) and all(np.array_equal(*p, equal_nan=True) for p in pairs)


@functools.lru_cache(maxsize=4)
def values_digest(series: Series) -> str:
    """Return a hash of a series' dates and numbers."""
    return hashlib.sha256(pd.util.hash_pandas_object(_values(series)).to_numpy()).hexdigest()[:16]


def _load(series: Series) -> pd.Series:
    return pd.Series(series.load, series.dates).dropna()


def _values(series: Series) -> pd.DataFrame:
    drivers = series.drivers
    values = np.column_stack([series.load, drivers.weather[0], *drivers.inputs.values()])
    return pd.DataFrame(values, series.dates, ["load", *drivers.columns, *drivers.inputs], float)


def _holidays(stored: Series, new: Series, dates: pd.DatetimeIndex) -> NDArray[np.str_]:
    outside = holidays_for(stored if stored.calendar == new.calendar else new, dates)
    if new.calendar and new.calendar == stored.calendar:
        now = holiday_names(new.calendar, stored.dates)
        outside = renamed(outside, stored.drivers.holiday, now)
    names = np.where(dates.isin(new.dates), holidays_for(new, dates), outside)
    marked = zip(dates[names != ""].date, names[names != ""], strict=True)
    # A short file cannot show by which rule its marked days recur.
    by_rule = all(name in rules_of(day) for day, name in marked)
    return name_by_rule(dates, names != "") if by_rule else names
