"""`nax-sweep explain`."""

import math

import pandas as pd

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say, table
from nax_sweep.results.words import number
from nax_sweep.storage.issued import EXPLAINED
from nax_sweep.workflow.explain import explain

MONTHS = 12
TITLES = {
    "normalised": "The last months under normal weather",
    "contributions": "The forecast by its causes",
    "changes": "Its change since the forecast before",
}


def run(call: Invocation) -> int:
    """Explain, and print the tables of one series: of several, the last, which is any total."""
    found = explain(*call.asked)
    name, unit = list(found.units.items())[-1]
    for key, title in TITLES.items():
        rows = getattr(found, key)
        rows = rows[rows["series"] == name] if "series" in rows else rows
        rows = rows.drop(columns=["series", "note", "growth"], errors="ignore")
        rows = rows.tail(MONTHS) if key == "normalised" else rows.head(MONTHS)
        if len(rows):
            header = [column.replace("growth_per_day", "growth a day, %") for column in rows]
            whose = f"{name} of {found.label}" if name else found.label
            say("", f"{title}, {whose}, in {unit}", *table(header, _cells(rows)))
    say("", f"In {call.store.shown}: {', '.join(EXPLAINED.values())}")
    return 1 if found.failures else 0


def _cells(rows: pd.DataFrame) -> list[list[str]]:
    """Each load has the decimals of the largest, so that the parts of a row can be added up."""
    decimals = len(number(rows.iloc[:, 1:].abs().max().max()).partition(".")[2])

    def cell(column: str, value: float) -> str:
        digits = 1 if column == "growth_per_day" else decimals
        return f"{value:z,.{digits}f}" if math.isfinite(value) else "–"

    return [
        [row.pop("month"), *(cell(*item) for item in row.items())]
        for row in rows.to_dict("records")
    ]
