"""The channels of meters, as a standard format has them, become one long table."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.tables import Table
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

CONSUMPTION = "consumption"


@dataclass(frozen=True, eq=False)
class Channel:
    """What one register of one meter measured."""

    meter: str
    name: str
    consumed: bool  # and not exported, or net of that
    rows: pd.DataFrame  # `kwh` and `minutes`, by the moment at which each starts


def channels_table(
    file: str, form: str, channels: list[Channel], stamps: Callable[[pd.DatetimeIndex], Any]
) -> Table:
    """Return a row for each meter and time, with its consumption and each of its channels."""
    meters = defaultdict(list)
    for channel in channels:
        if len(channel.rows):
            meters[channel.meter].append(channel)
    if not meters:
        raise InputError(f"{file} has no readings of electric energy. Export those.")
    tables = {name: _of_meter(own) for name, own in meters.items()}
    table = pd.concat(tables, names=["meter", "time"]).reset_index()
    table["time"] = stamps(pd.DatetimeIndex(table["time"]))
    values = {name: f"{name} (kWh)" for name in table.columns[2:] if table[name].notna().any()}
    cells = table[["meter", "time", *values]].rename(columns=values).astype(str)
    taken, left = (
        sorted({one.name for own in meters.values() for one in own if one.consumed == consumed})
        for consumed in (True, False)
    )
    notes = [f"Channels: the consumption is the sum of {quoted(taken)}."] * bool(taken[1:])
    if left and taken:
        text = "Channels: {} is no consumption, and is left out. `data.load` names any channel."
        notes.append(Fact(text, quoted(left)))
    cells.index += 1
    return Table(file, cells, form, "", "reading", frozenset(values.values()), notes=tuple(notes))


def _of_meter(channels: list[Channel]) -> pd.DataFrame:
    """A column for each channel, at the longest step that any has on each day."""
    every = pd.concat([channel.rows["minutes"] for channel in channels])
    steps, columns = every.groupby(every.index.normalize()).max(), {}
    for channel in channels:
        rows = channel.rows[~channel.rows.index.duplicated(keep="last")].sort_index()  # revised
        step = steps.reindex(rows.index.normalize()).to_numpy()
        if (rows["minutes"] == step).all() or len(channels) == 1:
            columns[channel.name] = rows["kwh"]
            continue
        into = (rows.index - rows.index.normalize()).total_seconds() / 60 % step
        slots = (
            rows.assign(step=step)
            .dropna()
            .groupby((rows.index - pd.to_timedelta(into, unit="min"))[rows["kwh"].notna()])
        )
        columns[channel.name] = (
            slots["kwh"].sum().where(slots["minutes"].sum() == slots["step"].max())
        )
    table = pd.concat(columns, axis=1, sort=True)
    # A channel adds nothing before it is installed, or after it is removed.
    used = [
        table[one.name].where(
            table.index.to_series().between(one.rows.index.min(), one.rows.index.max()), 0
        )
        for one in channels
        if one.consumed
    ]
    if used:
        any_read = table[[one.name for one in channels if one.consumed]].notna().any(axis=1)
        total = pd.concat(used, axis=1).sum(axis=1, skipna=False).round(9).where(any_read)
        table.insert(0, CONSUMPTION, total)
    return table
