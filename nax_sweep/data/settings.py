"""The `data`, `split` and `scenarios` settings."""

import zoneinfo
from typing import Annotated, Literal, TypeVar

from pydantic import Field, field_validator

from nax_sweep.errors import suggestion
from nax_sweep.schema import Count, Schema, Whole

T = TypeVar("T")
Names = str | tuple[str, ...] | None
Year = Annotated[int, Field(ge=1900, le=2200, strict=True)]
IsoDate = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")]
AN_ISO_DATE = "a date such as 2017-09-01"


class DataSettings(Schema):
    """`data.*`: which series to read, and what its files leave open."""

    name: Literal["demo", "gefcom2017", "isone", "file"] = "file"
    path: Names = Field(default=None, description="a file, a folder, a glob or a list of them")
    date: Names = Field(default=None, description="a column, or a date and a time column as a list")
    load: str | None = Field(default=None, description="one column")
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
    zone: str | None = None
    aggregate: Literal["energy", "peak", "mean"] = "energy"
    extremes: bool = False
    seed: Whole = 0

    @property
    def needs_path(self) -> bool:
        """Whether these settings are for files, and name none."""
        return self.name in ("file", "isone") and not self.path

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in (zones := zoneinfo.available_timezones()):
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
    validation_start: IsoDate | None = Field(default=None, description=AN_ISO_DATE)
    test_start: IsoDate | None = Field(default=None, description=AN_ISO_DATE)
    test_end: IsoDate | None = Field(default=None, description=AN_ISO_DATE)


class ScenarioSettings(Schema):
    """`scenarios.*`: how weather is drawn from earlier years."""

    method: Literal["anomalies", "bootstrap", "shifted"] = "anomalies"
    paths: Annotated[Count, Field(le=20_000)] = 2000
    years: Count = 10
    shift: Annotated[Whole, Field(le=90)] | None = None

    @property
    def reach(self) -> int:
        """The days by which weather may move in the year. Anomalies keep well over a season."""
        if self.shift is not None:
            return self.shift
        return 45 if self.method == "anomalies" else 3


def as_tuple(value: T | tuple[T, ...] | None) -> tuple[T, ...]:
    """A setting that takes one value or a list, as a tuple."""
    return () if value is None else value if isinstance(value, tuple) else (value,)
