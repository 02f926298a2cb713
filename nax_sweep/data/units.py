"""Units of power and energy."""

import re
from dataclasses import dataclass

from nax_sweep.data.weather import plain

PATTERN = r"(?<![a-z])(万 ?|(?<![\d.])10+ ?)?([kmgt]w|(?<=[\[(_])w|^w)(h?)(?![a-z])"
SPACED = r"\b(?:([kmg]) wh|([kmg])w[ ·]h)\b(?! ?\d)"  # "k Wh" and "kW h"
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
    match = re.search(PATTERN, re.sub(SPACED, r"\1\2wh", plain(text)))
    if match is None:
        return None
    multiple, power, hours = (match[1] or "").strip(), match[2], match[3]
    factor = 10_000 if multiple == "万" else int(multiple or 1)
    label = power.upper().replace("K", "k") + hours
    return Unit(f"{factor} {label}" if multiple else label, factor * IN_MEGA[power], bool(hours))
