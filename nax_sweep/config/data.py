"""The `data`, `split` and `scenarios` settings."""

import datetime
import os
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, ValidationInfo, field_validator

from nax_sweep.config.schema import Count, Schema, Whole
from nax_sweep.config.timezones import zone_names
from nax_sweep.messages.errors import suggestion

T = TypeVar("T")
Names = str | tuple[str, ...] | None
Totals = dict[str, str | tuple[str, ...]] | None
MOST_SERIES = 10_000
REACH = {"day": (3, 45), "hour": (15, 30)}  # of real weather, and of departures from normal
Year = Annotated[int, Field(ge=1900, le=2200, strict=True)]
IsoDate = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")]
IsoHour = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d([T ]\d\d(:00){0,2})?$")]
AN_ISO_DATE = "a date such as 2017-09-01"
Separator = Annotated[str, Field(pattern="^(comma|semicolon|tab|bar|space)$")]
A_SEPARATOR = "comma, semicolon, tab, bar or space"
A_FORMAT = "a format such as %d.%m.%Y %H:%M"
Interval = Literal[1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720]
AN_INTERVAL = "minutes that divide a day, such as 15 or 60"
FILE_SETTINGS = (
    *("date_format", "date", "id", "only", "header", "separator", "hour_columns", "interval"),
    *("missing", "stamp_zone", "utc", "stamps", "dayfirst", "decimal", "encoding", "sheet"),
)
PATHS = ("path", "weather_path", "series_path")
INHERITED = ("dayfirst", "decimal", "encoding", "missing")  # from the load's, unless they are set


class DataSettings(Schema):
    """`data.*`: which series to read, and what its files leave open."""

    name: Literal["demo", "gefcom2017", "isone", "file"] = "file"
    path: Names = Field(default=None, description="a file, a folder, a glob or a list of them")
    date: Names = Field(default=None, description="a column, or a date and a time column as a list")
    load: Names = Field(default=None, description="a column, a list of columns, or all")
    temperature: str | None = Field(default=None, description="one column")
    id: Names = Field(default=None, description="a column, or a list of columns")
    only: Names = Field(default=None, description="an id or a list of ids")
    sum: bool = False
    header: Count | None = Field(default=None, description="the header's line, counted from 1")
    separator: Separator | None = Field(default=None, description=A_SEPARATOR)
    date_format: str | None = Field(default=None, description=A_FORMAT)
    hour_columns: bool | None = None
    interval: Interval | None = Field(default=None, description=AN_INTERVAL)
    missing: Names = Field(default=None, description="a mark or a list of marks")
    stamp_zone: str | None = None
    weather: Names = Field(default=None, description="a column or a list of columns")
    weather_path: Names = Field(
        default=None, description="a file, a folder, a glob or a list of them"
    )
    holidays: str | None = Field(
        default=None, description="a column, or a code such as FR or AU-VIC"
    )
    unit: str | None = None
    timezone: str | None = None
    utc: bool | None = None
    stamps: Literal["auto", "start", "end"] = "auto"
    dayfirst: bool | None = None
    decimal: Literal["auto", "point", "comma"] = "auto"
    encoding: str | None = None
    sheet: str | None = None
    zone: Names = Field(default=None, description="a zone, a list of zones, or all")
    count: Annotated[Count, Field(le=MOST_SERIES)] | None = Field(
        default=None, description=f"a number of series, up to the limit of {MOST_SERIES:,}"
    )
    totals: Totals = Field(default=None, description="sums such as {TOTAL:all,MA:[NEMA,SEMA]}")
    aggregate: Literal["energy", "peak", "mean"] = "energy"
    extremes: bool = False
    seed: Whole = 0
    inputs: Names = Field(default=None, description="a column or a list of columns")
    exclude: Names = Field(
        default=None, description="spans, each in order, such as [2020-03-15/2020-06-15]"
    )
    breaks: Names = Field(default=None, description="dates such as [2019-11-15]")
    zeros: Literal["auto", "load", "gap"] = "auto"
    cumulative: bool | Literal["auto"] = Field(default="auto", description="auto, true or false")
    series_path: str | None = Field(default=None, description="a table with a row a series")
    stations: Literal["mean", "best"] = "mean"
    weather_match: bool | None = None
    # Weather files have each of FILE_SETTINGS of their own.
    weather_date: Names = None
    weather_id: Names = None
    weather_only: Names = None
    weather_header: Count | None = None
    weather_separator: Separator | None = Field(default=None, description=A_SEPARATOR)
    weather_date_format: str | None = None
    weather_hour_columns: bool | None = None
    weather_interval: Interval | None = Field(default=None, description=AN_INTERVAL)
    weather_missing: Names = None
    weather_stamp_zone: str | None = None
    weather_utc: bool | None = None
    weather_stamps: Literal["auto", "start", "end"] = "auto"
    weather_dayfirst: bool | None = None
    weather_decimal: Literal["auto", "point", "comma"] = "auto"
    weather_encoding: str | None = None
    weather_sheet: str | None = None

    def for_weather(self, timezone: str | None) -> Self:
        """Return the settings by which weather files are read, beside load in that zone."""
        twins = {name: getattr(self, f"weather_{name}") for name in FILE_SETTINGS}
        for name in INHERITED:
            if twins[name] in (None, "auto"):
                del twins[name]
        return self.model_copy(update=twins | {"timezone": timezone, "load": None, "sum": False})

    def pinned(self) -> dict[str, Any]:
        """Return the settings that were given, with paths that mean the same from any folder."""
        given = self.model_dump(mode="json", exclude_defaults=True) | {"name": self.name}
        for key in PATHS:
            if key in given:
                given[key] = absolute(given[key])
        return given

    @field_validator("exclude", "breaks", mode="before")
    @classmethod
    def _iso_dates(cls, value: object, info: ValidationInfo) -> tuple[str, ...] | None:
        if value is None:
            return None
        items = []
        for item in value if isinstance(value, list | tuple) else [value]:
            ends = item if isinstance(item, list | tuple) else str(item).split("/")
            days = [datetime.datetime.fromisoformat(str(end)).date() for end in ends]
            if days != sorted(days) or not 1 <= len(days) <= 1 + (info.field_name == "exclude"):
                raise ValueError("not a date or a span")
            items.append("/".join(map(str, days)))
        return tuple(items)

    @property
    def needs_path(self) -> bool:
        """Whether these settings are for files, and name none."""
        return self.name in ("file", "isone") and not self.path

    @field_validator("timezone", "stamp_zone", "weather_stamp_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in (zones := zone_names()):
            raise ValueError(f"No time zone has that name. {suggestion(name, zones).rstrip('.')}")
        return name


class SplitSettings(Schema):
    """`split.*`: which years are learnt from, validated on and tested."""

    window_years: Annotated[Count, Field(le=50)] | None = None
    validation_year: Year | None = None
    validation_span: Annotated[Count, Field(le=20)] = 1
    test_years: Year | tuple[Year, ...] | None = Field(
        default=None, description="a list of years such as [2012,2013]"
    )
    year_start: str = Field(
        default="01-01",
        pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])$",
        description="a month and a day up to 28, such as 07-01",
    )
    origins: Literal["yearly", "quarterly", "monthly"] = "yearly"
    origin_hour: Annotated[Whole, Field(le=23)] = 0
    validation_start: IsoDate | None = Field(default=None, description=AN_ISO_DATE)
    test_start: IsoDate | None = Field(default=None, description=AN_ISO_DATE)
    test_end: IsoDate | None = Field(default=None, description=AN_ISO_DATE)

    @property
    def has_dates(self) -> bool:
        """Whether the periods are given as dates, and not as years."""
        return bool(self.validation_start or self.test_start or self.test_end)


class ScenarioSettings(Schema):
    """`scenarios.*`: how weather is drawn from earlier years."""

    method: Literal["anomalies", "bootstrap", "shifted"] = "anomalies"
    paths: Annotated[Count, Field(le=20_000)] = 2000
    years: Count = 10
    shift: Annotated[Whole, Field(le=90)] | None = None

    def reach_for(self, step: str) -> int:
        """The days by which weather may move in the year. Hours keep their season's daylight."""
        return REACH[step][self.method == "anomalies"] if self.shift is None else self.shift

    @property
    def reach(self) -> int:
        """The same for daily weather."""
        return self.reach_for("day")


def absolute(names: object) -> Any:
    """Return a path, or a list of them, as text that means the same from any folder."""
    if isinstance(names, list | tuple):
        return [absolute(name) for name in names]
    return os.path.abspath(os.path.expanduser(str(names)))


def as_tuple(value: T | tuple[T, ...] | None) -> tuple[T, ...]:
    """A setting that takes one value or a list, as a tuple."""
    return () if value is None else value if isinstance(value, tuple) else (value,)
