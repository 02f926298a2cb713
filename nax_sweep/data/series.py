"""Load by date, and the drivers that a forecast may see."""

import functools
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nax_sweep.data.scale import Scale
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import DAY, Step
from nax_sweep.files.archive import Stored
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact, indented, of_kind
from nax_sweep.messages.plural import counted

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Date: TypeAlias = str | pd.Timestamp
STATISTICS = {"energy": "sum", "peak": "max", "mean": "mean"}  # of days, by what the load is
LONE = ""  # the id of a series that its data do not name
LOSSES = ("loss", "doubt")  # the kinds of note that may tell why days were lost


@dataclass(frozen=True)
class Span(Stored):
    """A run of days, both ends included."""

    first: str
    last: str

    @classmethod
    def of(cls, dates: pd.DatetimeIndex) -> Self:
        """Return the span from the first to the last of some dates."""
        return cls(f"{dates[0]:%Y-%m-%d}", f"{dates[-1]:%Y-%m-%d}")

    def __str__(self) -> str:
        return f"{self.first}/{self.last}"


def within(dates: pd.DatetimeIndex, spans: Iterable[Span]) -> Flags:
    """Return which of the dates lie in any of the spans."""
    flags = np.zeros(len(dates), bool)
    for span in spans:
        flags |= (dates >= span.first) & (dates < pd.Timestamp(span.last) + DAY)
    return flags


@dataclass(frozen=True, eq=False)
class Drivers(Stored):
    """Calendar, weather and known inputs. They hold no load, so a forecast cannot leak."""

    dates: pd.DatetimeIndex
    weather: Floats  # (paths, dates, columns): one path if observed, many if scenarios
    columns: tuple[str, ...]
    holiday: NDArray[np.str_]  # the holiday's name, or "" on an ordinary day
    timezone: str | None = None
    inputs: dict[str, Floats] = field(default_factory=dict)  # known ahead, by name

    def __repr__(self) -> str:
        weather = (
            f"{counted(len(self.weather), 'path')} of {', '.join(self.columns) or 'no weather'}"
        )
        return f"<Drivers of {_span(self.dates)}: {weather}>"

    @cached_property
    def calendar(self) -> "Drivers":
        """The dates alone, which more series have in common."""
        return Drivers(
            self.dates, np.empty((1, len(self.dates), 0)), (), self.holiday, self.timezone
        )

    @cached_property
    def resting(self) -> Flags:
        """Weekends and holidays."""
        return (self.dates.day_of_week >= 5) | (self.holiday != "")

    @cached_property
    def leap_day(self) -> Flags:
        """29 February."""
        return _leap_days(self.dates)

    @property
    def holidays_seen(self) -> tuple[str, ...]:
        """The names of the holidays on these dates, in order."""
        return tuple(sorted(set(self.holiday[self.holiday != ""].tolist())))

    @property
    def real_rows(self) -> Ints:
        """The dates' positions: none for an hour that the clock skips, a repeated one twice."""
        counts = Step.of(self.dates).counts(self.dates, self.timezone)
        return np.arange(len(self.dates)).repeat(counts)

    def take(self, rows: Flags | Ints | slice) -> Self:
        """Return the dates at these positions."""
        return replace(
            self,
            dates=self.dates[rows],
            weather=self.weather[:, rows],
            holiday=self.holiday[rows],
            inputs={name: values[rows] for name, values in self.inputs.items()},
        )

    def filled(self) -> Self:
        """Interpolate missing weather and inputs from these dates alone."""
        if not self.inputs and not np.isnan(self.weather).any():
            return self
        weather = np.stack([interpolate(path) for path in self.weather])
        inputs = {name: interpolate(values[:, None])[:, 0] for name, values in self.inputs.items()}
        return replace(self, weather=weather, inputs=inputs)


@dataclass(frozen=True)
class Site(Stored):
    """A series' row of `data.series_path`."""

    holidays: str | None = None
    timezone: str | None = None
    station: str | None = None
    breaks: tuple[str, ...] = ()
    excluded: tuple[Span, ...] = ()
    ends: str | None = None  # its last day


@dataclass(frozen=True, eq=False)
class Loan(Stored):
    """What a short series borrows: the mean weather and log load of others, over a year."""

    lenders: tuple[str, ...]
    drivers: Drivers
    shape: Floats
    doubt: float  # how far the lenders differ


@dataclass(frozen=True, eq=False)
class Series(Stored):
    """Load on an unbroken run of days or wall-clock hours. Unknown load is NaN, never filled."""

    drivers: Drivers
    load: Floats
    unit: str
    name: str
    step: Step = Step.DAY
    simulated: bool = False
    calendar: str | None = None  # country and region code, for holidays past the last date
    quantity: str = "energy"  # or "peak" or "mean": decides whether days add up
    notes: tuple[str, ...] = ()  # what the reader understood
    excluded: tuple[Span, ...] = ()  # scored, but not learnt from
    breaks: tuple[str, ...] = ()  # days from which the level is another for good
    last_row: str | None = None  # the day of the file's last row, if that has no load
    year_ahead: bool = False  # whether hours are forecast for months, and not for a week
    site: Site = Site()
    coming_holidays: dict[str, str] = field(default_factory=dict)  # marked after the load, by day
    loan: Loan | None = None
    earlier: Drivers | None = None  # weather from before the first load, for scenarios alone
    stations: tuple[str, ...] = ()  # those that `data.stations=best` chose
    scale: Scale | None = None  # in a model's history: what `load` has been put on
    # In a saved model: all holidays of the years ahead, by day, whatever `holidays` says later.
    fixed_holidays: dict[str, str] | None = None
    # The `data` settings that read exactly this series. One that is derived from it has none.
    source: dict[str, Any] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "step", Step(self.step))

    def __repr__(self) -> str:
        weather = ", ".join(self.drivers.columns) or "no weather"
        return (
            f"<Series {self.label} by the {self.step}, {_span(self.dates)}, {self.unit}; {weather}>"
        )

    def read_with(self, settings: dict[str, Any]) -> Self:
        """Return the series with its `source`."""
        series = replace(self)
        object.__setattr__(series, "source", settings)
        return series

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The start of each day or hour."""
        return self.drivers.dates

    @property
    def label(self) -> str:
        """The name, which says so if the data are simulated."""
        return f"{self.name} (simulated)" if self.simulated else self.name

    @property
    def peak_unit(self) -> str:
        """The unit of a single value. An hour's energy is its mean power."""
        return peak_unit(self.unit, self.step)

    @property
    def week_ahead(self) -> bool:
        """Whether it is forecast a week ahead from every midnight, from its latest load."""
        return self.step == "hour" and not self.year_ahead

    weekly = week_ahead  # its name in release 0.2.0

    @property
    def origin(self) -> str:
        """The day, or for hourly load the hour, that follows the last."""
        return format(self.dates[-1] + self.step.length, self.step.stamp)

    @property
    def last_known(self) -> pd.Timestamp:
        """The last date that has load."""
        return self.dates[np.flatnonzero(np.isfinite(self.load))[-1]]

    @property
    def all_weather(self) -> Drivers:
        """The drivers, led by any earlier weather that reaches up to them."""
        own, earlier = self.drivers, self.earlier
        if earlier is None or earlier.columns != own.columns:
            return own
        if not earlier.dates[0] < own.dates[0] <= earlier.dates[-1] + self.step.length:
            return own
        earlier = earlier.take(earlier.dates < own.dates[0])
        weather, holiday = (
            np.hstack([earlier.weather, own.weather]),
            np.r_[earlier.holiday, own.holiday],
        )
        return Drivers(earlier.dates.append(own.dates), weather, own.columns, holiday, own.timezone)

    @property
    def doubts(self) -> list[Fact]:
        """Where the reader may have misunderstood the files."""
        return of_kind(self.notes, "doubt")

    @property
    def understood(self) -> list[str]:
        """The reader's other notes."""
        return [note for note in self.notes if note not in self.doubts]

    @property
    def losses(self) -> Fact:
        """Why the reader lost days, as sentences to follow a refusal for lack of data."""
        return indented(of_kind(self.notes, *LOSSES))

    @cached_property
    def digest(self) -> str:
        """A hash of all the content that can shape a result."""
        drivers = self.drivers
        words: list[Any] = [self.unit, self.step, drivers.columns, drivers.timezone]
        if self.excluded or self.breaks or drivers.inputs:
            words += [[*map(str, self.excluded)], self.breaks, [*drivers.inputs]]
        words += ["year ahead"] if self.year_ahead else []
        words += [self.site.ends] if self.site.ends else []
        words += [self.loan.shape.round(9).tolist()] if self.loan else []
        digest = _hash_begun(words, drivers.holiday, self.dates).copy()
        for values in (self.load, drivers.weather, *drivers.inputs.values()):
            plain = values if np.isfinite(values).all() else np.nan_to_num(values, nan=np.inf)
            digest.update(plain.astype("<f8").tobytes())
        return digest.hexdigest()[:16]

    def take(self, rows: Flags | Ints | slice) -> Self:
        """Return the dates at these positions."""
        return replace(self, drivers=self.drivers.take(rows), load=self.load[rows], last_row=None)

    def between(self, first: Date, last: Date) -> Self:
        """The days from `first` to `last`, both included, ready for a model.

        A daily series loses 29 February. Weather gaps are interpolated inside these dates; where
        the first weather column is missing, the load is hidden, so it is not learnt or scored.
        """
        rows, drivers, blind = _between(self.drivers, first, last, self.step)
        load = np.where(blind, np.nan, self.load[rows])
        return replace(self, drivers=drivers, load=load, last_row=None)

    def grid_of(self, first: Date, last: Date) -> pd.DatetimeIndex:
        """Return the days from `first` to `last`, or for hourly load all their hours."""
        end = pd.Timestamp(last).normalize() + DAY
        return _grid(first, end, self.step)

    def known_between(self, first: Date, last: Date) -> int:
        """Count the dates whose load `between` would give."""
        start, end = _positions(self.dates, first, last)
        return int(self._known_before[end] - self._known_before[start])

    @cached_property
    def _known_before(self) -> Ints:
        known = np.isfinite(self.load) & ~np.isnan(self.drivers.weather[0, :, :1]).any(axis=1)
        return np.r_[0, (known & (self.step.keeps_leap_day | ~self.drivers.leap_day)).cumsum()]

    def frame(self) -> pd.DataFrame:
        """The series as a table: date, load, the weather and inputs, holiday, any `excluded`."""
        weather = dict(zip(self.drivers.columns, self.drivers.weather[0].T, strict=True))
        table = pd.DataFrame({"date": self.dates, "load": self.load, **weather})
        table = table.assign(**self.drivers.inputs, holiday=self.drivers.holiday != "")
        return table.assign(excluded=within(self.dates, self.excluded)) if self.excluded else table


Item: TypeAlias = tuple[str, Series | InputError]  # an id, and its series or why there is none


def peak_unit(unit: str, step: Step) -> str:
    """Return the unit of one day's or hour's load, given the unit in which they add up."""
    return unit[:-1] if step.per_day > 1 and unit.endswith("Wh") else unit


@shared(16)
def _between(drivers: Drivers, first: Date, last: Date, step: Step) -> tuple[Ints, Drivers, Flags]:
    """The positions of some days, their drivers, and which of them lack the temperature."""
    rows = np.arange(*_positions(drivers.dates, first, last))
    part = drivers.take(rows := rows if step.keeps_leap_day else rows[~drivers.leap_day[rows]])
    return rows, part.filled(), np.asarray(np.isnan(part.weather[0, :, :1]).any(axis=1))


@shared(16)
def _leap_days(dates: pd.DatetimeIndex) -> Flags:
    return (dates.month == 2) & (dates.day == 29)


@shared(4)
def _hash_begun(words: list[Any], holiday: NDArray[np.str_], dates: pd.DatetimeIndex) -> Any:
    digest = hashlib.sha256(json.dumps([*words[:4], holiday.tolist(), *words[4:]]).encode())
    digest.update(dates.to_numpy("datetime64[s]").tobytes())
    return digest


@functools.lru_cache(maxsize=16)
def _grid(first: Date, end: pd.Timestamp, step: Step) -> pd.DatetimeIndex:
    return pd.date_range(first, end, freq=step.freq, inclusive="left")


def _positions(dates: pd.DatetimeIndex, first: Date, last: Date) -> list[int]:
    """Where some days start and end among the dates."""
    return list(dates.asi8.searchsorted(_ends(first, last, dates.unit)))


@functools.lru_cache(maxsize=256)
def _ends(first: Date, last: Date, unit: str) -> Ints:
    ends = np.array([pd.Timestamp(first), pd.Timestamp(last) + DAY], f"datetime64[{unit}]")
    return ends.view(np.int64)


def _span(dates: pd.DatetimeIndex) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}" if len(dates) else "no dates"


def interpolate(columns: Floats) -> Floats:
    """Fill each column's NaNs linearly, and with the nearest value at the ends."""
    result = columns.copy()
    rows = np.arange(len(columns))
    for column in result.T:
        known = np.isfinite(column)
        if known.any():
            column[~known] = np.interp(rows[~known], rows[known], column[known])
    return result
