"""Green Button, North America's XML format of meter data: an Atom feed of NAESB's ESPI."""

import functools
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.data.reading.channels import Channel, channels_table
from nax_sweep.data.reading.clock import zone_of_offsets
from nax_sweep.data.reading.markup import parse_xml
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.series import Ints
from nax_sweep.data.steps import DAY
from nax_sweep.messages.errors import InputError

FLOWS = {1: "delivered", 19: "exported", 4: "net"}
WATT_HOURS, WATTS = 72, 38
NO_SUMMER_TIME = 0xFFFFFFFF
Offsets = Callable[[pd.DatetimeIndex], Ints]  # the seconds by which local time is ahead of UTC
LATEST = 7e9  # seconds since 1970


@dataclass(frozen=True)
class _Entry:
    """One resource of the feed, and its links by their `rel`."""

    content: Any
    title: str
    links: dict[str, set[str]]

    def number(self, tag: str, default: int | None = None) -> int:
        """Return the whole number in one of its elements."""
        text = self.content.findtext(f"{{*}}{tag}")
        return default if not text and default is not None else int(text)

    def owner(self, others: list["_Entry"]) -> "_Entry":
        """Return the one of the others that it belongs to, by their links or as the only one."""
        ours = self.links["self"] | self.links["up"]
        for related in (
            lambda other: (
                other.links["related"] & ours or other.links["self"] & self.links["related"]
            ),
            lambda other: any(a.startswith(f"{b}/") for a in ours for b in other.links["self"]),
            lambda other: True,
        ):
            if len(found := list(filter(related, others))) == 1:
                return found[0]
        raise ValueError("its links do not say which meter and unit each reading has")


def read(name: str, content: bytes) -> Table:
    """Return each meter's energy, with stamps in the local time that the feed states."""
    entries = _entries(parse_xml(name, content))
    if not entries["IntervalBlock"]:
        raise InputError(f"{name} is XML, but has no Green Button readings. Save it as CSV.")
    try:
        channels, ahead = _channels(entries), _offsets(entries["LocalTimeParameters"])
        table = channels_table(name, "Green Button", channels, functools.partial(_stamps, ahead))
        first, last = (end(end(one.rows.index[[0, -1]]) for one in channels) for end in (min, max))
        hours = pd.date_range(max(first, last - 3000 * DAY), last, freq="h")
        if ahead is None or not np.ptp(ahead(hours)):
            return table
        return replace(table, timezone=zone_of_offsets(hours, ahead(hours)))
    except (ValueError, TypeError, ArithmeticError) as error:
        text = "{} is not Green Button data that can be read ({}). Fetch it again, or as CSV."
        raise InputError(text, name, str(error)[:120]) from None


def _entries(root: Any) -> dict[str, list[_Entry]]:
    found = defaultdict(list)
    for entry in root.iter("{*}entry"):
        links, title = defaultdict(set), (entry.findtext("{*}title") or "").strip()
        for link in entry.iterfind("{*}link"):
            links[link.get("rel")].add((link.get("href") or "").rstrip("/"))
        for content in entry.iterfind("{*}content/*"):
            found[content.tag.rpartition("}")[2]].append(_Entry(content, title, links))
    return found


def _channels(entries: dict[str, list[_Entry]]) -> list[Channel]:
    points, readings, kinds = (entries[k] for k in ("UsagePoint", "MeterReading", "ReadingType"))
    titles, found = Counter(point.title for point in points), defaultdict(list)
    for block in entries["IntervalBlock"]:
        reading = block.owner(readings) if readings else block
        point, kind = reading.owner(points) if points else block, reading.owner(kinds)
        flow = FLOWS.get(kind.number("flowDirection", 1))
        electric = point.content.findtext("{*}ServiceCategory/{*}kind", "0").strip() == "0"
        if electric and flow and kind.number("uom") in (WATT_HOURS, WATTS):
            meter = (
                point.title if titles[point.title] == 1 else min(point.links["self"], default="")
            )
            found[meter or "meter", flow, id(kind)].append(_rows(block, kind))
    # A meter may have the same flow by the day and by the hour, and as power beside energy.
    ways = defaultdict(list)
    for (meter, flow, _), blocks in found.items():
        if len(rows := pd.concat(blocks)):
            ways[meter, flow].append(rows)
    return [
        Channel(meter, flow, flow == FLOWS[1], _finest(each))
        for (meter, flow), each in ways.items()
    ]


def _finest(ways: list[pd.DataFrame]) -> pd.DataFrame:
    def rank(rows: pd.DataFrame) -> tuple[bool, float]:
        return bool(rows["power"].any()), float(rows["minutes"].median())

    best = min(map(rank, ways))
    return (
        pd.concat([rows for rows in ways if rank(rows) == best])
        .drop(columns="power")
        .sort_index(kind="stable")
    )


def _rows(block: _Entry, kind: _Entry) -> pd.DataFrame:
    paths = "{*}timePeriod/{*}start", "{*}timePeriod/{*}duration", "{*}value"
    readings = block.content.iterfind("{*}IntervalReading")
    cells = [[float(one.findtext(path) or "nan") for path in paths] for one in readings]
    starts, seconds, values = np.reshape(cells, (-1, 3)).T
    if not ((starts >= 0) & (starts < LATEST) & (seconds > 0) & (seconds < LATEST)).all():
        raise ValueError("a reading lacks its time")
    kwh = values * 10.0 ** kind.number("powerOfTenMultiplier", 0) / 1000
    power = kind.number("uom") == WATTS
    columns = {"kwh": kwh * (seconds / 3600 if power else 1), "minutes": seconds / 60}
    return pd.DataFrame(columns | {"power": power}, starts.astype("datetime64[s]"))


def _stamps(offsets: Offsets | None, moments: pd.DatetimeIndex) -> Any:
    """Moments as text: in the stated local time, or else in UTC."""
    if offsets is None:
        return moments.strftime("%F %H:%M:%SZ")
    ahead = offsets(moments)
    marks = [f"{'-' if s < 0 else '+'}{abs(s) // 3600:02}:{abs(s) // 60 % 60:02}" for s in ahead]
    return (moments + pd.to_timedelta(ahead, unit="s")).strftime("%F %H:%M:%S") + np.array(marks)


def _offsets(stated: list[_Entry]) -> Offsets | None:
    if not stated:
        return None
    tags = "tzOffset", "dstOffset", "dstStartRule", "dstEndRule"
    clocks = {
        tuple((one.content.findtext(f"{{*}}{tag}") or "0").strip() for tag in tags)
        for one in stated
    }
    if len(clocks) > 1:
        raise ValueError("its meters are in different time zones")
    offset, summer, start, end = map(int, clocks.pop(), (10, 10, 16, 16))
    if max(abs(offset), abs(summer)) > 14 * 3600:
        raise ValueError("its time zone is not on Earth")

    def offsets(moments: pd.DatetimeIndex) -> Ints:
        standard, ahead = moments + pd.Timedelta(seconds=offset), np.full(len(moments), offset)
        for year in standard.year.unique() if {start, end}.isdisjoint({0, NO_SUMMER_TIME}) else ():
            first, last = _change(start, year), _change(end, year) - pd.Timedelta(seconds=summer)
            after, before = standard >= first, standard < last
            ahead += summer * (
                (standard.year == year) & (after & before if first < last else after | before)
            )
        return ahead

    return offsets


def _change(rule: int, year: int) -> pd.Timestamp:
    """When the clock changes. The rule's bits hold a month, a way to find the day, and a time."""
    month, way, day, weekday = rule >> 28, rule >> 25 & 7, rule >> 20 & 31, rule >> 17 & 7
    first = pd.Timestamp(year, month, day if way < 2 else 1)
    if way > 1:  # the first to the fifth such weekday, or the last
        first += DAY * (7 * (way - 2) if way < 7 else first.days_in_month - 7)
    first += DAY * ((weekday - first.isoweekday()) % 7 if way else 0)
    return first + pd.Timedelta(hours=rule >> 12 & 31, seconds=rule & 4095)
