"""Read a column of dates, deciding the order of day, month and year from all of it."""

from datetime import date

import numpy as np
import pandas as pd

from nax_sweep.data.reading.spellings import ORDERS, readings
from nax_sweep.data.reading.tables import Table
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

MOST_YEARS = 100


class AmbiguousOrder(InputError):
    """Every date of a file reads with the day first, and also with the month first."""


def settled_order(files: list[pd.Series]) -> bool | None:
    """Return whether the day comes first, if some of these files show it and none contradicts."""
    options = [readings(text) for texts in files for text in texts.unique()]
    day, month = (all(option[position] for option in options) for position in (0, 1))
    return day if day != month else None


def parse_days(
    table: Table, column: str, texts: pd.Series, dayfirst: bool | None
) -> pd.DatetimeIndex:
    """Return the date in each of a column's texts, or refuse an order that is not plain."""
    codes, spellings = pd.factorize(texts)
    options = dict(zip(ORDERS, zip(*map(readings, spellings), strict=True), strict=True))
    if dayfirst is not None:
        del options["mdy" if dayfirst else "dmy"]
    valid = {order: days for order, days in options.items() if all(days)}
    if not valid:
        best = min(options.values(), key=lambda days: days.count(None))
        line = texts.index[np.argmax(codes == best.index(None))]
        if any(readings(spellings[best.index(None)])):
            remedy = Fact("Write all dates one way, or correct `data.dayfirst`.")
            raise table.error(line, column, "has day and month the other way round", remedy)
        raise table.error(
            line,
            column,
            "is not a date",
            Fact("Correct it, or set `data.date` or `data.date_format`."),
        )
    if "ymd" in valid and len(set(valid.values())) > 1:
        # 15-01-02 may start with its year. The wrong reading scatters the days over decades.
        others = {order: days for order, days in valid.items() if order != "ymd"}
        spread = min(map(_spread, others.values()))
        valid = {"ymd": valid["ymd"]} if _spread(valid["ymd"]) < spread else others
    if len(set(valid.values())) > 1:
        at = next(i for i, day in enumerate(valid["dmy"]) if day != valid["mdy"][i])
        one, other = (f"{valid[order][at].day} {valid[order][at]:%B}" for order in ("dmy", "mdy"))
        text = (
            "{}: every date reads both ways ({} is {} or {}). Set `data.dayfirst=true` or "
            "`data.dayfirst=false`."
        )
        raise AmbiguousOrder(text, table.name, spellings[at], one, other)
    days = next(iter(valid.values()))
    if _spread(days) > 366 * MOST_YEARS:
        raise InputError(
            f"{table.name} runs from {min(days)} to {max(days)}, past the limit of {MOST_YEARS} "
            "years. Look for a mistyped year."
        )
    return pd.DatetimeIndex(np.array(days, "datetime64[us]")[codes])


def _spread(days: tuple[date, ...]) -> int:
    return (max(days) - min(days)).days
