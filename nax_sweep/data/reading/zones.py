"""The time zone that a file declares above its header, or beside its stamps."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.config.timezones import zone_named, zone_names
from nax_sweep.data.reading.header import Rows
from nax_sweep.data.series import Floats

KEY = r"(?i)(time.?zone|tz|zeitzone|fuseau( horaire)?|utc.?offset)([ _(]*(seconds|hours?)\)?)?"
IN_PROSE = (
    r"(?i)(?:time|stamp|date|zeit|heure|hora)[^,;]*?\b((?:UTC|GMT)(?: ?[+-]\d[\d:]*)?)(?![\w/])"
)
OFFSET = r"\s*(?:Z|UTC|GMT|(?:UTC|GMT)?\s?([+-])(\d\d?):?(\d\d)?)"
# Hours ahead of UTC. Alone, such a name may be a loose label, or mean another part of the world.
WINTER = {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "GMT": 0, "WET": 0, "CET": 1, "EET": 2}
SUMMER = {"EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "BST": 1, "WEST": 1, "CEST": 2, "EEST": 3}
SEASONAL = WINTER | SUMMER | {"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}


@dataclass(frozen=True)
class Declared:
    """The clock of a file's stamps: a named zone, a fixed offset, or both."""

    name: str | None = None
    minutes: float | None = None  # ahead of UTC

    def __str__(self) -> str:
        return self.name or (f"UTC{self.minutes / 60:+g}" if self.minutes else "UTC")

    def offsets(self, stamps: pd.DatetimeIndex, groups: np.ndarray) -> Floats:
        """Return how many minutes each stamp is ahead of UTC. Each group has its own repeats."""
        if self.name is None:
            return np.full(len(stamps), self.minutes or 0.0)
        first = ~pd.MultiIndex.from_arrays([groups, stamps]).duplicated()
        aware = stamps.tz_localize(zone_named(self.name), ambiguous=first, nonexistent="NaT")
        if aware.hasnans and self.minutes is not None:
            return np.full(len(stamps), self.minutes)  # it names a zone, and ignores its changes
        aware = stamps.tz_localize(
            zone_named(self.name), ambiguous=first, nonexistent="shift_forward"
        )
        return (stamps - aware.tz_convert(None)).total_seconds().to_numpy() / 60


def declared_in(rows: Rows) -> Declared | None:
    """Return the zone that the rows above a header state, if any."""
    found = [_value(key, value) for key, value in _pairs(rows) if re.fullmatch(KEY, key)]
    for row in rows:
        text = " ".join(row)
        # "Exported at time 10:00 UTC" says when the file was made.
        if (match := re.search(IN_PROSE, text)) and not re.search(
            r"\d:\d\d", text[: match.start(1)]
        ):
            found.append(_value("", match[1]))
    name = next((zone.name for zone in found if zone.name), None)
    minutes = next((zone.minutes for zone in found if zone.minutes is not None), None)
    return None if name is None and minutes is None else Declared(name, minutes)


def offsets_in(rests: pd.Series) -> Floats | None:
    """Minutes ahead of UTC, if every stamp states them. `00:00-01:00` is an interval instead."""
    codes, spellings = pd.factorize(rests)
    names = [text.strip(" ()") for text in spellings[:5]]
    if len(names) == 2 and set(names) <= SEASONAL.keys():
        return 60.0 * np.array([SEASONAL[name] for name in names])[codes]
    found = [_offset(text) for text in spellings[:5]]
    return None if None in found or len(found) > 4 else np.array(found, float)[codes]


def _pairs(rows: Rows) -> list[tuple[str, str]]:
    """Each cell with what could be its value: after a colon, beside it, or below it."""
    pairs = []
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        cells = [cell.strip(" #\t") for cell in row]
        pairs += [tuple(re.split(r"\s*[:=]\s*", cell, maxsplit=1)) for cell in cells]
        if len(below) == len(row) and sum(map(bool, cells)) > 2:
            pairs += zip(cells, below, strict=True)
        else:
            pairs += zip([cell.rstrip(":=") for cell in cells], cells[1:], strict=False)
    return [(pair[0], pair[1].strip()) for pair in pairs if len(pair) == 2]


def _value(key: str, text: str) -> Declared:
    if (minutes := _offset(text.upper())) is not None and "seconds" not in key:
        return Declared(minutes=minutes)
    if re.fullmatch(r"[-+]?\d+(\.\d+)?", text):
        minutes = float(text) / 60 if "seconds" in key else float(text) * 60
        return Declared(minutes=minutes if abs(minutes) <= 14 * 60 else None)
    if text in ("Etc/UTC", "Etc/GMT"):
        return Declared(minutes=0)
    return Declared(text if text in zone_names() else None)


def _offset(text: str) -> float | None:
    if (match := re.fullmatch(OFFSET, text)) is None:
        return None
    return (-1 if match[1] == "-" else 1) * (60 * int(match[2] or 0) + int(match[3] or 0))
