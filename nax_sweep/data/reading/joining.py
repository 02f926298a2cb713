"""Bring one series' rows into order, and add several series' rows up."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.reading import clock, resample
from nax_sweep.data.reading.irregular import on_the_step
from nax_sweep.data.reading.parts import INPUT, weather_in
from nax_sweep.data.reading.stamps import DAY_MINUTES
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

RARE = 0.01  # a series with fewer zeros than this has outages, and one with more is often idle


@dataclass(frozen=True)
class Joined:
    """A series' rows in order, one a stamp."""

    rows: pd.DataFrame
    timezone: str | None
    changes: str | None  # that zone again, if the rows follow its clock changes


def joined(rows: pd.DataFrame, timezone: str | None, notes: list[str]) -> Joined:
    """Return the rows without repeats, and with the zone whose clock changes they show."""
    rows, changes = on_the_step(rows, notes), None
    if rows["minutes"].min() < DAY_MINUTES:
        known = rows[_is_measured(rows["load"])] if "load" in rows else rows
        hours = clock.hours_a_day(known, timezone)
        timezone = timezone or clock.zone_of_day_lengths(
            hours, known.index[known.index.duplicated()]
        )
        if timezone is not None and clock.follows(hours, timezone):
            changes = timezone
            notes.append(f"Clock changes: days of 23 and 25 hours, as in {timezone}.")
    return Joined(resample.single_rows(rows, changes, notes), timezone, changes)


def added(series: dict[str, Joined], notes: list[str]) -> Joined:
    """Return the sum of the series, which is unknown wherever one of them is."""
    if len({part.rows["minutes"].median() for part in series.values()}) > 1:
        raise InputError(
            "The series have different steps, so their rows cannot be added. Set `data.interval` "
            "to the longest, in minutes."
        )
    # The hour that the clock repeats has its stamps twice.
    keyed = [
        part.rows.set_index(part.rows.groupby(level=0).cumcount(), append=True)
        for part in series.values()
    ]
    loads = pd.concat([rows["load"] for rows in keyed], axis=1, keys=series)
    every = pd.concat(keyed)
    grouped = every.groupby(level=[0, 1])
    rows = grouped.first().assign(load=loads.sum(axis=1, skipna=False))
    for name in weather_in(every):
        rows[name] = mean_of_stations([part[name] for part in keyed])
    for name in [name for name in every if name.startswith(INPUT)]:
        flag = every[name].dropna().isin([0, 1]).all()
        rows[name] = grouped[name].mean() if flag else grouped[name].sum(min_count=len(keyed))
    notes.append(f"Added up: {len(series):,} series. Where one lacks load, so does the sum.")
    notes += _own_total(loads.dropna())
    zoned = max(series.values(), key=lambda part: part.changes is not None)
    return Joined(rows.droplevel(1), zoned.timezone, zoned.changes)


def mean_of_stations(columns: list[pd.Series]) -> pd.Series:
    """Return the mean of several places. One that drops out for a while does not move it."""
    table = pd.concat(columns, axis=1, ignore_index=True, sort=True)
    whole = table.dropna(axis=1, how="all").dropna()
    usual = (whole.mean() - whole.mean().mean()).reindex(table.columns).fillna(0)
    return (table - usual).mean(axis=1)


def is_often_idle(load: pd.Series) -> bool:
    """Whether zeros are too common to be taken for outages without a closer look."""
    return bool((load == 0).mean() >= RARE)


def _is_measured(load: pd.Series) -> pd.Series:
    """Some files fill the hour that the clock skips with a zero."""
    return load.notna() & ((load != 0) | is_often_idle(load))


def _own_total(loads: pd.DataFrame) -> list[str]:
    if loads.shape[1] < 3 or loads.empty:
        return []
    largest = loads.sum().idxmax()
    rest = loads.sum(axis=1) - loads[largest]
    if not np.isclose(loads[largest], rest, rtol=0.01).mean() > 0.9:
        return []
    text = (
        "{!r} is the total of the other series, so the sum counts all load twice. Choose the "
        "series with `data.only`."
    )
    return [Fact(text, largest, kind="doubt")]
