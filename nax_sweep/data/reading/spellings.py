"""How dates, times and numbers are spelt in one cell."""

import functools
import re
from datetime import date

from nax_sweep.data.weather import plain

MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|dic",
)
FILLER = r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|de|er|年|月|日|년|월|일"
# 20210613000000, 20210613T0000, 20210613:0010 and 2021061300.
COMPACT = (
    r"^((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)[T:_ ]?([0-2]\d)([0-5]\d)?([0-5]\d)?"
    r"(Z|[+-]\d\d:?\d\d)?$"
)
# The day, the time, and what follows it: a zone's offset or the end of an interval.
STAMP = (
    r"^(?P<day>.*?)(?:(?:^|[T\s,_]+)(?P<clock>\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?"
    r"(?:\s*[AaPp]\.?[Mm]\.?)?|\d{1,2}\s*[AaPp]\.?[Mm]\b\.?)(?P<rest>.*))?$"
)
# For a time in a cell or a header of its own: 13:30, 1:00 PM, 13:00-14:00, HE 14, h14, 14.
TIME = re.compile(
    r"(?i)(?:h|he|hr|hour|p|period|sp)?[ _]?(?P<hour>\d{1,4})(?:[.,]0+)?"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?(?P<until>\s*(?:-|–|to|bis)\s*\d.*)?"
    r"\s*(?:dst|uhr|hrs?|o'clock|[xab*h時时点시ч])?"
)
NUMBER = re.compile(r"[-+−]?(\d[\d.,'’ \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
ORDERS = ("dmy", "mdy", "ymd")


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with any decimal and thousands marks."""
    return NUMBER.fullmatch(cell.strip()) is not None


def in_full(cell: str) -> str:
    """Return a stamp without separators with those of its time, and any other cell as it is."""
    if (match := re.match(COMPACT, cell)) is None:
        return cell
    return f"{match[1]} {match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5] or ''}"


def is_date(cell: str) -> bool:
    """Whether a cell starts with a date, in any order."""
    if compact := re.match(COMPACT, cell.strip()):
        return any(readings(compact[1]))
    match = re.match(STAMP, cell.strip(" \t\xa0'")) if len(cell) < 90 else None
    if match is None or re.search(r"[;|\t]|,\s*\d", match["rest"] or ""):
        return False
    return any(readings(match["day"]))


@functools.lru_cache(maxsize=100_000)
def readings(text: str) -> tuple[date | None, ...]:
    """The date that a text means in each of ORDERS, or None. A plain date reads alike in all."""
    tokens = re.findall(r"\d+|[^\W\d_]+", plain(text))
    tokens = [token for token in tokens if not re.fullmatch(FILLER, token)]
    if re.fullmatch(r"(19|20)\d{6}", text.strip()):
        tokens = [tokens[0][:4], tokens[0][4:6], tokens[0][6:]]
    # 1.234,5 has three groups of digits too.
    if len(tokens) != 3 or (re.search(r"[;|\t:]|\d,\d", text) and not re.search("[A-Za-z]", text)):
        return (None,) * 3
    words = [not token.isdecimal() for token in tokens]
    if len(tokens[0]) == 4 and not words[0]:
        return (_date(tokens, "ymd"),) * 3
    if words[0]:
        return (_date(tokens, "mdy"),) * 3
    first = _date(tokens, "dmy")
    second = first if words[1] else _date(tokens, "mdy")
    return first, second, first if len(tokens[2]) == 4 else _date(tokens, "ymd")


def _date(tokens: list[str], order: str) -> date | None:
    year, month, day = (tokens[order.index(part)] for part in "ymd")
    named = (str(i) for i, names in enumerate(MONTHS, start=1) if re.match(names, month))
    month = next(named, month)
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return found if 1900 <= found.year <= 2200 else None
