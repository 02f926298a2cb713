"""Tell which unit a column of load is in."""

from nax_sweep.data.units import Unit, unit_in
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact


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
