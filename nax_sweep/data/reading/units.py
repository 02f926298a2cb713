"""Units of power and energy."""

import re
from dataclasses import dataclass

from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

PATTERN = r"(?<![a-z])(万 ?|(?<![\d.])10+ ?)?([kmgt]w|(?<=[\[(_])w|^w)(h?)(?![a-z])"
IN_MEGA = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3, "tw": 1e6}


@dataclass(frozen=True)
class Unit:
    """A unit of power or of energy."""

    label: str
    mega: float  # MW or MWh in one unit
    energy: bool
    assumed: bool = False


def unit_in(text: str) -> Unit | None:
    """Return the unit that a header or a setting names, if any."""
    match = re.search(PATTERN, plain(text))
    if match is None:
        return None
    multiple, power, hours = (match[1] or "").strip(), match[2], match[3]
    factor = 10_000 if multiple == "万" else int(multiple or 1)
    label = power.upper().replace("K", "k") + hours
    return Unit(f"{factor} {label}" if multiple else label, factor * IN_MEGA[power], bool(hours))


def load_unit(given: str | None, column: str, minutes: float, file: str) -> tuple[Unit, str]:
    """The unit of a load column, and where it is known from."""
    daily = minutes >= 1440
    if given is not None:
        if (unit := unit_in(given)) is None and not daily:
            raise InputError("`data.unit={}` is unknown. Use kW, MW, GW, kWh, MWh or GWh.", given)
        return unit or Unit(given, 1.0, True), Fact("from `data.unit`")
    if (unit := unit_in(column)) is not None:
        return unit, "from the header"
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
