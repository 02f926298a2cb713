"""Several series that are swept together, and the sums that are forecast beside them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.config.data import Totals, as_tuple
from nax_sweep.data.calendar import YEAR, holidays_for
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.ids import kept_ids
from nax_sweep.data.series import LONE, Drivers, Item, Series, Site
from nax_sweep.data.steps import DAY
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import as_fact


@dataclass(frozen=True, eq=False)
class SeriesSet(Mapping[str, Series]):
    """Series by their ids. `failures` says why any others in the data cannot be used."""

    series: dict[str, Series]
    name: str
    failures: Mapping[str, str] = field(default_factory=dict)
    source: dict[str, Any] = field(default_factory=dict)  # the `data` settings that read it

    def __getitem__(self, key: str) -> Series:
        return self.series[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.series)

    def __len__(self) -> int:
        return len(self.series)

    def __repr__(self) -> str:
        return f"<SeriesSet {self.name}, {len(self):,} series: {quoted(list(self), 5)}>"

    def each(self) -> Iterator[Item]:
        """Yield every id, with its series or the reason why it has none."""
        yield from self.series.items()
        yield from ((name, InputError(as_fact(why))) for name, why in self.failures.items())

    def frame(self) -> pd.DataFrame:
        """Return the series as one long table, with their ids in a first column `series`."""
        return stacked({name: series.frame() for name, series in self.items()}, "series")


def each_of(data: Series | SeriesSet) -> Iterator[Item]:
    """Yield the ids and the series of what `nax.read` gave."""
    return data.each() if isinstance(data, SeriesSet) else iter([(LONE, data)])


def parts_of(totals: Totals, ids: list[str]) -> dict[str, list[str]]:
    """Return the ids that each of `data.totals` adds up."""
    found = {}
    for name, parts in (totals or {}).items():
        if LONE in ids:
            raise InputError(
                "`data.totals` adds up several series, and these data are one. Name several, with "
                "`data.id`, `data.load=[a,b]` or `data.zone=all`."
            )
        if name in ids:
            raise InputError("`data.totals` names {!r}, which is a series. Use another name.", name)
        if not parts:
            raise InputError("`data.totals` gives {!r} no series. List some, or write all.", name)
        found[name] = ids if parts == "all" else kept_ids(ids, as_tuple(parts), "data.totals")
    return found


def added_up(parts: Iterable[Series], name: str, until: pd.Timestamp | None = None) -> Series:
    """Return the sum of series on the dates that they share. It has no weather.

    `until` is the last date of any further parts, which will be added to it.
    """
    total, last = None, until or pd.Timestamp.min
    for part in parts:
        part, last = _zero_after_its_end(part), max(last, part.dates[-1])
        if total is None:
            bare = replace(
                part.drivers, weather=part.drivers.weather[..., :0], columns=(), inputs={}
            )
            total = replace(part, drivers=bare, name=name, notes=(), breaks=(), site=Site())
            total = replace(total, last_row=None, loan=None, earlier=None)
            continue
        if part.unit != total.unit:
            raise InputError(f"Its parts are in {total.unit} and {part.unit}. Convert them to one.")
        if not total.dates.equals(part.dates):
            total = total.take(total.dates.isin(part.dates))
            part = part.take(part.dates.isin(total.dates))
        total = replace(total, load=total.load + part.load)
    if total is None or not np.isfinite(total.load).any():
        raise InputError(
            "Its parts have no day of load in common. Leave some out of `data.totals`."
        )
    return total.take(total.dates <= last)


def _zero_after_its_end(part: Series) -> Series:
    if (ends := part.site.ends) is None:
        return part
    dates = part.grid_of(part.dates[0], max(pd.Timestamp(ends), part.dates[-1]) + 2 * YEAR * DAY)
    load = pd.Series(part.load, part.dates).reindex(dates).mask(dates.normalize() > ends, 0.0)
    drivers = Drivers(dates, np.empty((1, len(dates), 0)), (), holidays_for(part, dates))
    drivers = replace(drivers, timezone=part.drivers.timezone)
    return replace(part, drivers=drivers, load=load.to_numpy())


def stacked(tables: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """Return tables as one, with their keys in a first column."""
    if not tables:
        return pd.DataFrame()
    whole = pd.concat(tables.values(), ignore_index=True)
    whole.insert(0, column, np.repeat(np.array([*tables], object), [*map(len, tables.values())]))
    return whole
