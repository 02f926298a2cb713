"""NEM12, Australia's format of interval meter data."""

import csv
import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.data.reading import spellings
from nax_sweep.data.reading.channels import Channel, channels_table
from nax_sweep.data.reading.files import require_size
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.reading.zones import Declared
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

IN_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
IN_KW = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
MARKET_TIME = Declared(minutes=600)  # all year, wherever the meter is
FIELDS_BESIDE = 7  # of a record 300, at most, beside its readings


def holds(text: str) -> bool:
    """Whether a text starts as such a file does. Some lack their header."""
    return bool(re.match(r'\s*("?100"?[,;\t] *"?NEM1[23]|200,\w+,.*\n300,\d{8},)', text[:2000]))


def read(name: str, text: str) -> Table:
    """Return each meter's energy. The channels E1, E2 and so on are its consumption."""
    from nemreader.nem_reader import parse_nem12_rows

    if "NEM13" in text[:30]:
        raise InputError(f"{name} is NEM13, which has only readings of months. Ask for NEM12.")
    rows = _checked(name, text)
    try:
        found = parse_nem12_rows(rows).readings
    except (ValueError, AttributeError, ArithmeticError) as error:
        raise InputError("{} is damaged ({}). Fetch it again.", name, error) from None
    channels = [
        Channel(meter, suffix, suffix[:1] == "E", _rows(readings))
        for meter, own in found.items()
        for suffix, readings in own.items()
    ]
    table = channels_table(name, "NEM12", channels, lambda times: times.strftime("%F %H:%M"))
    note = Fact("NEM12 is in UTC+10 all year. `data.timezone` gives the days of the local clock.")
    return replace(table, declared=MARKET_TIME, notes=(*table.notes, note))


def _checked(name: str, text: str) -> list[list[str]]:
    """The library would pass over a day with too few readings, and cut one with too many."""
    mark = next((mark for mark in ";\t" if mark in text.lstrip()[:8]), ",")
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=mark))
    except csv.Error as error:
        raise InputError("{} is damaged ({}). Fetch it again.", name, error) from None
    count = readings = 0
    for line, row in enumerate(rows, start=1):
        row[:] = [cell.strip() for cell in row] if "".join(row).strip() else []
        if row[:1] == ["100"]:
            row.clear()
        elif row[:1] == ["200"]:
            minutes = int(row[8]) if len(row) > 8 and re.fullmatch("[0-9]{1,4}", row[8]) else 0
            count = 1440 // minutes if minutes and not 1440 % minutes else 0
        elif row[:1] == ["300"]:
            values, flag = row[2 : 2 + count], "".join(row[2 + count : 3 + count])
            numbers = all(
                re.fullmatch(r"-?[0-9]*\.?[0-9]*([eE][-+]?[0-9]{1,2})?", v) for v in values
            )
            if not (count and numbers and flag[:1].isalpha() and any(spellings.readings(row[1]))):
                text = (
                    "{}, line {}, is not a day with the readings that its record 200 asks for. {}"
                )
                raise InputError(text, name, line, "Fetch it again, and do not save it in Excel.")
            row += [""] * (count + FIELDS_BESIDE - len(row))
            require_size(name, rows=(readings := readings + count))
    if [row[0] for row in rows if row][-1:] != ["900"]:
        raise InputError(f"{name} is cut off: it lacks its last line, 900. Fetch it again.")
    return rows


def _rows(readings: list[Any]) -> pd.DataFrame:
    """A channel's energy. Reactive power has none, and a reading of the quality N is no reading."""
    rows = []
    for one in readings:
        minutes, unit = (one.t_end - one.t_start).total_seconds() / 60, one.uom.lower()
        if factor := IN_KWH.get(unit) or IN_KW.get(unit, 0) * minutes / 60:
            lacking = one.read_value is None or one.quality_method.startswith("N")
            rows.append((one.t_start, np.nan if lacking else one.read_value * factor, minutes))
    return pd.DataFrame(rows, columns=["time", "kwh", "minutes"]).set_index("time")
