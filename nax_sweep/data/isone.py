"""ISO New England's hourly files: a CSV file, or a workbook's sheet, for each zone and year."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data.public_holidays import holiday_names
from nax_sweep.data.reading import resample
from nax_sweep.data.reading.archives import opened
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.days import parse_days
from nax_sweep.data.reading.files import find_files
from nax_sweep.data.reading.formats import read_table, sheet_names
from nax_sweep.data.reading.layout import arrange
from nax_sweep.data.reading.numbers import parse_numbers
from nax_sweep.data.reading.stamps import split_stamps
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.reading.zeros import without_outages
from nax_sweep.data.series import Drivers, Item, Series
from nax_sweep.data.steps import HOUR, Step, hour_lengths
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact

TIMEZONE = "America/New_York"
ZONES = ("CT", "ME", "NEMA", "NH", "RI", "SEMA", "VT", "WCMA")
LONG_NAMES = {"NEMASSBOST": "NEMA", "SEMASS": "SEMA", "WCMASS": "WCMA"}
TOTALS = r"(?i)nepool|iso.?ne.?ca"  # the control area, which is no zone
HEADERS = {
    "date": ("date",),
    "hour": ("hour", "hrend"),
    "load": ("demand", "rtdemand"),
    "temperature": ("drybulb",),
    "dew_point": ("dewpnt", "dewpoint"),
}
LOAD_NOTE = "Load: {}, hour-ending. Temperature and dew point: the zones' mean, °F."
WEATHER = ["temperature", "dew_point"]


def read(settings: DataSettings, step: Step) -> Iterator[Item]:
    """Yield the sum of the eight zones, or each zone that `data.zone` names."""
    zones = _wanted(settings)
    if settings.zone is None or settings.sum or len(zones) == 1:
        yield "", _read(settings, step, zones)
        return
    find_files(settings.path, "data.path")
    for zone in zones:
        try:
            yield zone, _read(settings, step, (zone,))
        except InputError as error:
            yield zone, error


def _wanted(settings: DataSettings) -> tuple[str, ...]:
    names = [
        name for given in as_tuple(settings.only or settings.zone) for name in given.split(",")
    ]
    if [name.lower() for name in names] in ([], ["all"]):
        return ZONES
    if unknown := [name for name in names if _zone(name) is None]:
        text = "`data.zone={}` is not a zone. {}"
        raise InputError(text, unknown[0], suggestion(unknown[0], ZONES))
    return tuple(dict.fromkeys(str(_zone(name)) for name in names))


def _read(settings: DataSettings, step: Step, wanted: tuple[str, ...]) -> Series:
    parts, skipped = defaultdict(list), list[str]()
    for zone, table in _tables(find_files(settings.path, "data.path"), wanted, settings, skipped):
        parts[zone].append(_hours(table, settings))
    passed = f" Skipped, as their names end in no zone: {quoted(skipped, 6)}." if skipped else ""
    if missing := [zone for zone in wanted if zone not in parts]:
        text = (
            "`data.path` has no file or sheet named for {}, such as 2012_smd_hourly_{}.csv. Add "
            "them, or choose one zone with `data.zone`.{}"
        )
        raise InputError(text, ", ".join(missing), missing[0], passed)
    notes = [
        Fact(LOAD_NOTE, " + ".join(wanted), kind="load"),
        "Clock-change days have their real 23 or 25 hours. Holidays: US federal.",
    ]
    notes += [passed.strip()] if skipped else []
    notes += _missing_years(parts, skipped)
    zones = [resample.single_rows(pd.concat(parts[zone]), None, notes) for zone in wanted]
    # A sum is NaN wherever one zone is, so part of the region never passes for all of it.
    rows = sum(zones[1:], zones[0]).assign(minutes=60.0)
    rows[WEATHER] /= len(wanted)
    rows = rows.iloc[np.repeat(range(len(rows)), hour_lengths(rows.index, TIMEZONE).astype(int))]
    rows = without_outages(rows, "gap", None, notes)
    load = resample.load_by(step, rows, TIMEZONE, settings.aggregate, notes)
    weather = resample.weather_by(step, rows, WEATHER, settings.extremes).reindex(load.index)
    holiday = holiday_names("US", load.index)
    drivers = Drivers(load.index, weather.to_numpy()[None], (*weather,), holiday, TIMEZONE)
    quantity = settings.aggregate if step == "day" else "energy"
    scale, unit = (1, "MWh") if step == "hour" else (1000, "GWh" if quantity == "energy" else "GW")
    name = "isone" if wanted == ZONES else f"isone-{'-'.join(wanted)}"
    values, unique = load.to_numpy() / scale, tuple(dict.fromkeys(notes))
    return Series(drivers, values, unit, name, step, calendar="US", quantity=quantity, notes=unique)


def _zone(name: str) -> str | None:
    last = re.split(r"[_\s-]", name.strip().upper())[-1]
    last = LONG_NAMES.get(last, last)
    return last if last in ZONES else None


def _tables(
    paths: list[Path], wanted: tuple[str, ...], settings: DataSettings, skipped: list[str]
) -> Iterator[tuple[str, Table]]:
    # A file that is named for another zone need not be unpacked.
    paths = [path for path in paths if _zone(path.name.split(".")[0]) in (None, *wanted)]
    for file in opened(paths, []):
        sheets = sheet_names(file) if file.kind == "workbook" else [None]
        zones = {sheet: _zone(sheet or file.stem) for sheet in sheets}
        if not any(zones.values()) and not re.search(TOTALS, file.stem):
            skipped.append(file.name)
        for sheet, zone in zones.items():
            if zone is not None and zone in wanted:
                yield zone, read_table(file, settings.model_copy(update={"sheet": sheet}))


def _missing_years(parts: dict[str, list[pd.DataFrame]], skipped: list[str]) -> list[str]:
    years = {
        zone: {year for rows in tables for year in rows.index.year.unique()}
        for zone, tables in parts.items()
    }
    every = set().union(*years.values())
    hint = f" Is it among the skipped files, {quoted(skipped, 6)}?" if skipped else ""
    text = "The zone {} has no rows for {}. Add its file, with a name that ends in _{}.{}"
    return [
        Fact(text, zone, ", ".join(map(str, lacking)), zone, hint, kind="doubt")
        for zone in years
        if (lacking := sorted(set(range(min(every), max(every) + 1)) - years[zone]))
    ]


def _hours(table: Table, settings: DataSettings) -> pd.DataFrame:
    """One zone's mean MW and weather for each wall-clock hour."""
    headers = {re.sub("[^a-z]", "", column.lower()): column for column in table.columns}
    names = {
        role: next((headers[name] for name in spellings if name in headers), "")
        for role, spellings in HEADERS.items()
    }
    if missing := [role for role, name in names.items() if not name]:
        text = (
            "{} has no {} column, so it is not one of ISO New England's hourly files. Use "
            "`data=file` for other layouts."
        )
        raise InputError(text, table.name, missing[0])
    table = arrange(table, settings.model_copy(update={"date": names["date"]}))[0]
    table = table.dated(names["date"], [])
    hour = pd.to_numeric(table.cells[names["hour"]].str.rstrip("Xx*"), errors="coerce")
    if not (valid := hour.between(1, 24)).all():
        raise table.error(valid.idxmin(), names["hour"], "is not an hour from 1 to 24")
    days = parse_days(
        table, names["date"], split_stamps(table.cells[names["date"]])["day"], settings.dayfirst
    )
    values = {role: parse_numbers(table, names[role], settings) for role in ("load", *WEATHER)}
    rows = pd.DataFrame(values, index=days + (hour.to_numpy() - 1) * HOUR.to_numpy())
    rows = rows.groupby(level=0).mean()  # the newest files list the repeated hour twice
    hours = pd.date_range(days.min(), days.max() + 23 * HOUR, freq="h")
    rows, lengths = rows.reindex(hours), hour_lengths(hours, TIMEZONE)
    load = rows["load"].to_numpy(copy=True)
    for at in np.flatnonzero(lengths == 0):
        # The hour before the jump is labelled 3. Hour 2 is a filler: zero, or an average.
        load[at - 1] = load[at] if load[at] > 0 else load[at - 1]
    for at in np.flatnonzero(lengths == 2):
        # To 2015 the repeated hour holds the sum of both; later, their mean.
        load[at] /= 2 if load[at] > 1.5 * load[at - 1] else 1
    return rows.assign(load=load, minutes=60.0).dropna(subset="load")
