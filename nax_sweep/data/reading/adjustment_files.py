"""`forecast.adjustments_path`: a table of load that will come or go, and its shapes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from nax_sweep.config.data import DataSettings
from nax_sweep.data.adjustments import PER_CENT, Adjustment
from nax_sweep.data.reading.ids import tidy_id
from nax_sweep.data.reading.listings import days_in, listings, numbers_in
from nax_sweep.data.reading.spellings import MONTHS
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.series import Floats
from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError

SETTING = "forecast.adjustments_path"
NEEDED = ("name", "start", "amount", "unit")
COLUMNS = (*NEEDED, "end", "full", "series", "shape")
SHAPE_COLUMNS = ("month", "hour", "factor")


def read_adjustments(
    source: str | pd.DataFrame, settings: DataSettings, warnings: list[str]
) -> tuple[Adjustment, ...]:
    """Return the rows of a table of adjustments. Its shapes are sought beside it."""
    folder = Path() if isinstance(source, pd.DataFrame) else Path(source).expanduser().parent
    found: dict[tuple[object, ...], Adjustment] = {}
    for table in listings(source, SETTING, COLUMNS, NEEDED, settings, warnings):
        table = _tidied(table)
        days = days_in(table, ["start", "end", "full"], settings.dayfirst)
        amounts = numbers_in(table, "amount", settings)
        for (line, row), amount in zip(table.cells.iterrows(), amounts, strict=True):
            if blank := [column for column in NEEDED if not row[column]]:
                raise table.error(line, blank[0], "is empty", "Fill it in.")
            start, end, full = days.loc[line]
            for column, day in (("end", end), ("full", full)):
                if day and day < start:
                    raise table.error(line, column, "is before the start")
            unit, series = _unit(row["unit"]), tidy_id(row.get("series", "")) or None
            if unit == PER_CENT and amount < -100:
                raise table.error(line, "amount", "takes away more than all the load")
            if unit == PER_CENT and 0 < abs(amount) < 1 and not table.separator:
                warnings.append(
                    f"{row['name']!r} is taken as {amount:g}%. If {100 * amount:g}% is meant, as "
                    f"in a cell that is formatted so, write {100 * amount:g}."
                )
            if (key := (row["name"], series, start)) in found:
                raise table.error(line, "name", "is listed twice with one start", "Join its rows.")
            shape = _shape(folder / row["shape"], settings) if row.get("shape") else None
            found[key] = Adjustment(
                row["name"], start, float(amount), unit, end, full, series, shape
            )
    return tuple(found.values())


def _unit(cell: str) -> str:
    if plain(cell) in ("%", "percent", "per cent", "pct"):
        return PER_CENT
    return " ".join(cell.split())


def _tidied(table: Table) -> Table:
    """An amount may repeat its unit, as in 50 MW or 3%."""
    pairs = zip(table.cells["amount"], table.cells["unit"], strict=True)
    bare = [re.sub(rf"(?i)\s*{re.escape(unit)}$", "", amount) for amount, unit in pairs]
    names = table.cells["name"].str.split().str.join(" ")  # as a what-if finds a row by its name
    return replace(table, cells=table.cells.assign(amount=bare, name=names))


def _shape(path: Path, settings: DataSettings) -> Floats:
    """Factors by `month`, by `hour` or by both, as (12, 24)."""
    remedy = "Give it a column factor, with a row for each month, each hour, or each pair of them."
    if not path.is_file():
        raise InputError("The shape {} is not a file. Correct it in `{}`.", path, SETTING)
    ignored: list[str] = []
    table = next(listings(str(path), SETTING, SHAPE_COLUMNS, [], settings, ignored))
    keys = [column for column in ("month", "hour") if column in table.columns]
    if ignored or "factor" not in table.columns:
        raise InputError("The shape {} has other columns. {}", path.name, remedy)
    factors = numbers_in(table, "factor", settings)
    if not keys and len(factors) in (12, 24):
        return np.ones((12, 24)) * (factors[:, None] if len(factors) == 12 else factors)
    places = {key: _places(table, key) for key in keys}
    shape = np.full((12, 24), np.nan)
    if "hour" in places and places["hour"].max() == 24:  # each is named by its end
        places["hour"] = places["hour"] - 1
    if all(places[key].isin(range(12 if key == "month" else 24)).all() for key in keys):
        for row, factor in enumerate(factors):
            month, hour = (
                places[key].iloc[row] if key in places else slice(None) for key in ("month", "hour")
            )
            shape[month, hour] = factor
    rows = (12 if "month" in keys else 1) * (24 if "hour" in keys else 1)
    if not keys or len(factors) != rows or np.isnan(shape).any():
        raise InputError("The shape {} lacks rows, or repeats some. {}", path.name, remedy)
    return shape


def _places(table: Table, column: str) -> pd.Series:
    """Each row's month, counted from 0, or its hour."""

    def place(line: int, cell: str) -> int:
        if number := re.fullmatch(r"(\d{1,2})(\.0+|(:00){1,2})?", cell):
            return int(number[1]) - (column == "month")
        named = [i for i, names in enumerate(MONTHS) if re.match(names, plain(cell))]
        if column != "month" or not named:
            raise table.error(line, column, "is not known", "Write it as a number.")
        return named[0]

    return pd.Series([place(line, cell) for line, cell in table.cells[column].items()])
