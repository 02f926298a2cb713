"""A site's own calendar: closed weekdays and hours, closed holidays, and yearly shutdowns."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from nax_sweep.data.calendar import YEAR
from nax_sweep.data.expected import by_day
from nax_sweep.data.hours import day_of_each
from nax_sweep.data.runs import recurs, runs_of, usual_share
from nax_sweep.data.scale import nears_zero
from nax_sweep.data.series import Drivers, Flags, Floats, Series
from nax_sweep.data.steps import Step
from nax_sweep.files.archive import Stored

MOSTLY = 0.9  # the share of its times in the last year at which a closed slot had no load
LOW = 0.7  # of the load on both sides: no grid falls so far so suddenly, but a site does
SHORTEST, LONGEST = 4, 130  # working days of a shutdown in which some load remains
BESIDE = 5  # working days on each side, by which it is measured
IDLE_CASES = 60
CASES = 3  # the latest years; each is one way in which the next year's shutdowns may fall


@dataclass(frozen=True, eq=False)
class Closures(Stored):
    """When a site takes none of its usual load, or only a share of it."""

    slots: tuple[int, ...] = ()  # closed days or hours, counted from the start of the week
    holidays: dict[str, bool] = field(default_factory=dict)  # if closed; "" is any other holiday
    days: pd.DatetimeIndex | None = None  # of the past, if they show yearly shutdowns
    shares: Floats | None = None  # (2, days): of the usual load, were it a working or a rest day
    by_weekday: bool = False  # whether shutdowns keep their weekdays, and not their dates
    ends: str | None = None  # the site's last day
    idle: Floats | None = None  # (7, 12): the chance of a day without load, by weekday and month

    def __bool__(self) -> bool:
        learnt = self.days is not None or self.idle is not None
        return bool(self.slots or self.holidays or self.ends or learnt)

    def cases(self, drivers: Drivers) -> Floats:
        """Return the share of the usual load in equally likely cases, as (cases, dates)."""
        shut = self.regular(drivers)
        if self.ends:
            shut |= drivers.dates.normalize() > self.ends
        dates = drivers.dates
        shares = np.where(shut, 0.0, self.yearly(dates.normalize(), drivers.resting))
        if self.idle is None:
            return shares
        # Each date is idle in other cases, so that no path is idle throughout.
        draws = np.array([_even_draws(day.toordinal()) for day in dates]).T
        shares = shares[np.arange(IDLE_CASES) % len(shares)]
        return shares * (draws >= self.idle[dates.day_of_week, dates.month - 1])

    def regular(self, drivers: Drivers) -> Flags:
        """Return which dates fall in a closed slot of the week, or on a closed holiday."""
        if not self.slots and not self.holidays:
            return np.zeros(len(drivers.dates), bool)
        usual = self.holidays.get("", False)
        names = [name for name in drivers.holidays_seen if self.holidays.get(name, usual)]
        return np.isin(_slots(drivers.dates), self.slots) | np.isin(drivers.holiday, names)

    def yearly(self, days: pd.DatetimeIndex, resting: Flags) -> Floats:
        """Return the shares that the same days had in each of the latest years."""
        if self.days is None or self.shares is None:
            return np.ones((1, len(days)))
        found = []
        for years in range(1, days[-1].year - self.days[0].year + 1):
            rows = self.days.get_indexer(_earlier(days, years, self.by_weekday))
            found.append(np.where(rows >= 0, self.shares[resting.astype(int), rows], np.nan))
        # Each day takes its latest known years. One with fewer takes them again.
        table = np.array([*found, np.full(len(days), np.nan)])
        table = np.take_along_axis(table, np.isnan(table).argsort(axis=0, kind="stable"), 0)
        rows = np.arange(CASES)[:, None] % np.maximum(np.isfinite(table).sum(axis=0), 1)
        return np.nan_to_num(np.take_along_axis(table, rows, 0), nan=1.0)


def without_closures(series: Series) -> tuple[Series, Closures]:
    """Return the series as if it had always been open, and its closures.

    Closed days become unknown. Closed hours of open days stay, as each hour is learnt apart.
    """
    days, known = by_day(series), np.isfinite(series.load)
    closures = Closures(ends=series.site.ends)
    if (series.load == 0).any():
        closures = replace(closures, slots=_closed_slots(series), holidays=_closed_holidays(days))
    day = day_of_each(series.dates)
    regular = np.bincount(day, ~closures.regular(series.drivers), len(days.load)) == 0
    shares = _shutdowns(days, regular)
    share = shares[days.drivers.resting.astype(int), np.arange(len(regular))]
    share = np.where(regular, 0, np.nan_to_num(share, nan=1.0))[day]
    if series.step.screened and (idle := _idle(series, share > 0)) is not None:
        closures, share = replace(closures, idle=idle), share * (series.load != 0)
    if (share == 1).all() or not (known & (share > 0)).any():
        return series, closures
    if (shares < 1).any():
        moved = [_moved(days.dates, shares[0], by_weekday) for by_weekday in (False, True)]
        closures = replace(closures, days=days.dates, shares=shares, by_weekday=moved[1] < moved[0])
    return replace(series, load=series.load / np.where(share > 0, share, np.nan)), closures


def _slots(dates: pd.DatetimeIndex) -> pd.Index:
    return dates.day_of_week * Step.of(dates).per_day + dates.hour


def _closed_slots(series: Series) -> tuple[int, ...]:
    """Weeks without any load say nothing of the weekdays."""
    dates, known = series.dates, np.isfinite(series.load)
    week = (dates - dates[0].normalize()).days // 7
    live = known & np.isin(week, week[known & (series.load != 0)])
    live = live if live.any() else known
    live &= dates > dates[live][-1] - pd.DateOffset(years=1)
    shares = usual_share(series.load == 0, live, _slots(dates))
    return tuple(shares.index[shares >= MOSTLY].tolist())


def _closed_holidays(days: Series) -> dict[str, bool]:
    """Only days count on which the site was open a week earlier and later."""
    load, names = pd.Series(days.load), days.drivers.holiday
    telling = (names != "") & (load.notna() & (load.shift(7) != 0) & (load.shift(-7) != 0)).values
    shares = usual_share(days.load == 0, telling, pd.Index(names))
    found = {str(name): bool(share > 0.5) for name, share in shares.items()}
    return found | {"": bool(shares.mean() > 0.5)} if any(found.values()) else {}


def _idle(days: Series, unexplained: Flags) -> Floats | None:
    """The chances of `Closures.idle`, for a site that is either off or well on, by no calendar."""
    if not (zero := days.load == 0).any():
        return None
    dates = days.dates
    late = dates > dates[-1] - pd.DateOffset(years=CASES)
    among = unexplained & np.isfinite(days.load) & late
    if not 0 < zero[among].sum() < among.sum() or nears_zero(days.load[~zero]):
        return None
    usual = zero[among].mean()
    weekdays = usual_share(zero, among, dates.day_of_week).reindex(range(7), fill_value=usual)
    months = usual_share(zero, among, dates.month).reindex(range(1, 13), fill_value=usual)
    return np.outer(weekdays, months / usual).clip(0, 1)


def _even_draws(seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    return (rng.permutation(IDLE_CASES) + rng.random()) / IDLE_CASES


def _shutdowns(days: Series, regular: Flags) -> Floats:
    """The shares of `Closures`, which are NaN where the load is unknown and in no shutdown."""
    load, resting, known = days.load, days.drivers.resting, np.isfinite(days.load)
    shares = np.tile(np.where(known, 1.0, np.nan), (2, 1))
    found = []
    for start, end in runs_of((load == 0) | regular | ~known) if (load == 0).any() else ():
        if len(zeros := start + np.flatnonzero(((load == 0) & ~regular)[start:end])) >= SHORTEST:
            found.append((zeros[0], zeros[-1] + 1, 0.0, 0.0))
    working = np.flatnonzero((load > 0) & ~resting & ~regular)
    for first, last, share in _dips(load[working]) if not (load < 0).any() else ():
        start, end = working[first], working[last] + 1
        rest = np.where(resting & (load > 0), load, np.nan)
        inside = pd.Series(rest[start:end]).median()
        outside = pd.Series(np.r_[rest[max(start - 14, 0) : start], rest[end : end + 14]]).median()
        # The days of rest on both sides belong to it, if they were low too.
        while start > 0 and rest[start - 1] < LOW * outside:
            start -= 1
        while end < len(load) and rest[end] < LOW * outside:
            end += 1
        found.append((start, end, share, float(np.fmin(inside / outside, 1))))
    low = np.zeros(len(load), bool)
    for start, end, _, _ in found:
        low[start:end] = True
    for start, end, share, rest_share in found:
        # Zeros that the reader has kept are real, even if no other year can confirm them.
        if (again := recurs(start, end, low, known)) or (again is None and share == 0):
            shares[:, start:end] = [[share], [rest_share]]
    return shares


def _dips(load: Floats) -> list[tuple[int, int, float]]:
    """The first, the last and the share of each run between a sudden fall and a sudden rise."""
    if len(load) <= BESIDE:
        return []
    level = np.sort(sliding_window_view(load, BESIDE))[:, BESIDE // 2]  # from each day on
    top = np.max([load[day : len(load) - SHORTEST + 1 + day] for day in range(SHORTEST)], axis=0)
    unknown = np.full(BESIDE, np.nan)
    before, after = np.r_[unknown, level[:-1]], np.r_[level[1:], unknown]
    falls = np.flatnonzero(top < LOW * before[: len(top)])
    rises = SHORTEST - 1 + np.flatnonzero(top < LOW * after[SHORTEST - 1 :])
    rises = rises[~np.isin(rises + 1, rises)]  # the last low day of each
    found, done = [], -1
    for first in falls.tolist():
        last = next((int(rise) for rise in rises if rise > first), len(load) - 1)
        usual = np.array([before[first], after[last]])
        inside = np.median(load[first : last + 1])
        if first > done and last - first < LONGEST and inside < LOW * np.nanmin(usual):
            found.append((first, done := last, float(inside / np.nanmean(usual))))
    return found


def _earlier(days: pd.DatetimeIndex, years: int, by_weekday: bool) -> pd.DatetimeIndex:
    if by_weekday:
        return days - pd.Timedelta(weeks=round(years * (YEAR + 0.25) / 7))
    return days - pd.DateOffset(years=years)


def _moved(days: pd.DatetimeIndex, shares: Floats, by_weekday: bool) -> float:
    """How much the shares differ from those a year earlier."""
    earlier = pd.Series(shares, days).reindex(_earlier(days, 1, by_weekday)).to_numpy()
    return float(np.nansum(np.abs(shares - earlier)))
