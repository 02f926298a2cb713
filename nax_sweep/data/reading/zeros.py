"""Tell a real zero from a meter's outage: a real one recurs, or the load nears it."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.data.reading.resample import loss
from nax_sweep.data.reading.stamps import DAY_MINUTES
from nax_sweep.data.runs import recurs, runs_of
from nax_sweep.data.series import Flags
from nax_sweep.messages.facts import Fact

Holidays: TypeAlias = Callable[[pd.DatetimeIndex], Flags]
NEAR, OFTEN = 0.1, 0.01  # load nears zero if that share of its mean is passed this often
SHORT = 3 * DAY_MINUTES  # the longest run of zeros that may come back each week
IDLE, IDLE_RUNS = 0.1, 12  # with such a share of zeros, in so many runs, a site is often idle
LONG = 7  # days of zeros that are worth a warning, if no other year tells what they are


def without_outages(
    rows: pd.DataFrame, zeros: str, holidays: Holidays | None, notes: list[str]
) -> pd.DataFrame:
    """Return one series' rows, in order, with its outages as gaps. `zeros` is `data.zeros`."""
    if not (zero := (rows["load"] == 0).to_numpy()).any():
        return rows
    real = zero & (zeros == "load")
    if zeros == "auto":
        known = rows["load"].notna().to_numpy()
        real[known] = _real(rows[known], holidays, notes)
    if real.any():
        text = "Zeros: {} of exactly zero, taken as load: {}."
        why = " They recur, or the load nears zero. If they are outages, set `data.zeros=gap`."
        notes.append(loss(text + why * (zeros == "auto"), rows.index[real], "row", "zeros"))
    if (outage := zero & ~real).any():
        text = "Zeros: {} of exactly zero, taken as gaps: {}."
        why = " If the load was really zero, set `data.zeros=load`."
        notes.append(loss(text + why * (zeros == "auto"), rows.index[outage], "row"))
    return rows.assign(load=rows["load"].mask(outage))


def _real(rows: pd.DataFrame, holidays: Holidays | None, notes: list[str]) -> Flags:
    load, days = rows["load"].to_numpy(), rows.index.normalize()
    if (zero := load == 0).all():
        return ~zero
    starts, ends = np.array(runs_of(zero)).T
    run = np.cumsum(np.isin(np.arange(len(load)), starts)) - 1
    elapsed = np.r_[0, rows["minutes"].cumsum()]
    minutes = elapsed[ends] - elapsed[starts]
    short = zero & (minutes <= SHORT)[run]
    real = days.isin(days[load < 0]) | _weekly(rows.index, short)

    near = (load < NEAR * np.abs(load[~zero]).mean()) & ~zero
    if near.mean() >= OFTEN:
        beside = np.r_[False, near, False]
        # Net load passes through zero, and does not stay there.
        stays = (beside[starts] | beside[ends + 1]) & (load.min() >= 0)
        real |= ((minutes < max(DAY_MINUTES, 2 * rows["minutes"].max())) | stays)[run]
    idle = short & ~real
    if idle.mean() >= IDLE and len(runs_of(idle)) >= IDLE_RUNS:
        real |= idle

    shut = pd.Series(zero).groupby(days.to_numpy()).all().asfreq("D")
    closed = _closed_days(shut, days[zero & ~real].unique(), holidays, notes)
    # The hours on both sides of closed days belong to the closure.
    in_closure = np.bincount(run[zero], days.isin(closed)[zero]) > 0
    lost = shut[days].to_numpy(bool) & ~days.isin(closed) & ~real
    in_outage = np.bincount(run[zero], lost[zero])
    return np.asarray(zero & (real | days.isin(closed) | (in_closure & (in_outage == 0))[run]))


def _weekly(stamps: pd.DatetimeIndex, short: Flags) -> Flags:
    """Whether half of the same times, in the three weeks before or after, lie in short runs."""
    flags = pd.Series(1.0 * short, stamps)[~stamps.duplicated()]
    found = np.zeros(len(stamps), bool)
    for weeks in ((-3, -2, -1), (1, 2, 3), (-1, 1)):
        others = [flags.reindex(stamps + pd.Timedelta(weeks=week)).to_numpy() for week in weeks]
        found |= np.nansum(others, axis=0) >= 2
    return found


def _closed_days(
    shut: pd.Series, open_questions: pd.DatetimeIndex, holidays: Holidays | None, notes: list[str]
) -> pd.DatetimeIndex:
    """The days without any load that come back each year, or that are holidays like others."""
    days, known, flags = shut.index, shut.notna().to_numpy(), (shut == 1).to_numpy()
    asked = flags & days.isin(open_questions)
    closed = np.zeros(len(days), bool)
    if holidays is not None and asked.any():
        telling = holidays(days) & known & (asked | ~flags)
        closed = telling & asked & ((telling & asked).sum() >= max(telling.sum() / 2, 2))
    asked &= ~closed
    for first, last in runs_of(flags | ~known):
        if not len(inside := first + np.flatnonzero(asked[first:last])):
            continue
        start, end = int(inside[0]), int(inside[-1]) + 1
        # Closed weekends do not confirm an outage of a few days.
        again = recurs(start, end, flags if end - start > 2 * LONG else asked, known)
        closed[first:last] |= bool(again) & flags[first:last]
        if again is None and end - start >= LONG:
            text = (
                "The load is zero from {:%F} to {:%F}, and no other year tells why. That is taken "
                "as an outage. If the site was closed, set `data.zeros=load`."
            )
            notes.append(Fact(text, days[start], days[end - 1], kind="doubt"))
    return days[closed]
