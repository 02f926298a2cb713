"""Tell which unit a column of load is in."""

import re
from collections.abc import Collection

import numpy as np

from nax_sweep.data.reading.tables import Table
from nax_sweep.data.series import Flags, Floats
from nax_sweep.data.units import Unit, unit_in
from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

UNIT_WORDS = (
    r"(.*[ _-])?(units?|uom|einheit|unite|unidad|unita|eenheid)([ _]?of[ _]?measure(ment)?)?"
)
NO_LOAD = (
    r"therms?|[cm]cf|m3|gal(lons?)?|[kmg]?varh?|[kmg]?vah?|[kmg]j"  # gas, water, reactive power
)
# "Consumption in MWh" and "Unit: kWh" give a unit, and "Contract: 500 kW" does not.
IN_TITLE = r"(?:\b(?:in|en|units?|uom|einheit|unite)\W+|[\[(])([kmg]wh?)(?![\w/])"


def unit_column(table: Table, taken: Collection[str | None]) -> str | None:
    """Return the column that gives each row's unit, by its cells or else by its name."""
    texts = {name: set(table.sample(name)) for name in table.columns[:200] if name not in taken}
    units = [name for name, cells in texts.items() if cells and all(map(_unit_of_cell, cells))]
    named = [
        name
        for name, cells in texts.items()
        if re.fullmatch(UNIT_WORDS, plain(name))
        and any(_unit_of_cell(cell) or re.fullmatch(NO_LOAD, plain(cell)) for cell in cells)
    ]
    return next(iter(units or named), None)


def _unit_of_cell(cell: str) -> Unit | None:
    spelt = plain(cell).replace("kilo", "k").replace("mega", "m").replace("giga", "g")
    spelt = re.sub(r"watts?", "w", re.sub(r"[ .·-]?(hours?|h)$", "h", spelt))
    return unit_in(spelt) if re.fullmatch(r"[kmgt]?wh?", spelt) else None


def units_by_row(table: Table, column: str, known: Flags) -> tuple[Unit, Floats]:
    """Return the commonest unit of the rows whose load is `known`, and each row's factor to it."""
    cells = table.cells[column]
    units = {cell: _unit_of_cell(cell) for cell in cells[known].value_counts().index}
    usual = next((unit for unit in units.values() if unit), None)
    for cell, unit in units.items():
        if usual is None or unit is None or unit.energy != usual.energy:
            remedy = Fact("Correct it, or keep one kind of row with `data.id` and `data.only`.")
            problem = "is not the kind of unit that the other rows have"
            if usual is None:
                problem, remedy = "is no unit of electric load", Fact("Export kWh or kW.")
            raise table.error(cells.index[known & (cells == cell)][0], column, problem, remedy)
    usual = usual or Unit("units", 1.0, True)
    factors = {cell: unit.mega / usual.mega for cell, unit in units.items() if unit}
    return usual, np.asarray(cells.map(factors), float)


def load_unit(given: str | None, column: str, minutes: float, table: Table) -> tuple[Unit, str]:
    """Return the unit of a load column, and where it is known from."""
    daily, file = minutes >= 1440, table.name
    if given is not None:
        if (unit := unit_in(given)) is None and not daily:
            raise InputError("`data.unit={}` is unknown. Use kW, MW, GW, kWh, MWh or GWh.", given)
        return unit or Unit(given, 1.0, True), Fact("from `data.unit`")
    if (unit := unit_in(column)) is not None:
        return unit, "from the header"
    if len(stated := set(re.findall(IN_TITLE, plain(table.title)))) == 1:
        if (unit := unit_in(stated.pop())) is not None:
            return unit, Fact("from the lines above the header; `data.unit` changes it")
    if daily:
        return Unit("units", 1.0, True), Fact("not stated; `data.unit` names them")
    if minutes == 60:
        return Unit("MW", 1.0, False, True), Fact(
            "assumed, as the header has none; `data.unit` changes it"
        )
    text = (
        "{}: {!r} has no unit, and {:g}-minute rows add up differently as power and as energy. Set "
        "`data.unit`, such as `data.unit=MW` or `data.unit=MWh`."
    )
    raise InputError(text, file, column, minutes)
