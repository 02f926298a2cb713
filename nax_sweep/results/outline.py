"""An issued forecast in short, the same for the terminal and the report."""

from functools import cached_property

import pandas as pd

from nax_sweep.data.steps import Step
from nax_sweep.results.words import number
from nax_sweep.storage.issued import Issued

LEVELS = {"5%": "q05", "median": "point", "95%": "q95"}
BANDS = (90, 50)  # per cent, in the chart; the wider is the one between the LEVELS


def _table(name: str) -> cached_property[pd.DataFrame]:
    return cached_property(lambda outline: outline.issued.table(name))


class Outline:
    """A kept forecast's tables, which are read when asked for, and what to know of them."""

    days, months, total, peak = map(_table, ("days", "months", "total", "peak"))
    month_peaks, blocks, duration = map(_table, ("month_peaks", "blocks", "duration"))

    def __init__(self, issued: Issued) -> None:
        self.issued, self.folder, record = issued, issued.folder, issued.record
        self.model, self.origin, self.unit = record.model, record.origin, record.unit
        self.scenarios_from, self.warnings = record.scenarios_from, record.warnings

    @property
    def weather(self) -> str:
        """A sentence on where its weather came from, if it was not all given."""
        if self.scenarios_from is None:
            return ""
        if self.days["date"].iloc[0] < pd.Timestamp(self.scenarios_from):
            return f"Your weather is continued with scenarios from {self.scenarios_from}."
        return "The weather is drawn from earlier years."

    def summary(self) -> tuple[list[str], list[list[str]]]:
        """Return a header and rows: the months, the year and the peak, or each day's peak hour."""
        title, rows = (
            ("peak hour", self._hours()) if self.months.empty else ("month", self._months())
        )
        cells = [[label, *(number(row[name]) for name in LEVELS.values())] for label, row in rows]
        return [title, *LEVELS], cells

    def _hours(self) -> list[tuple[str, pd.Series]]:
        peaks = self.days.loc[self.days.groupby(self.days["date"].dt.date)["point"].idxmax()]
        return [(f"{row['date']:%Y-%m-%d %H:%M}", row) for _, row in peaks.iterrows()]

    def _months(self) -> list[tuple[str, pd.Series]]:
        def counted(name: str, row: pd.Series) -> tuple[str, pd.Series]:
            return f"{name} ({row['statistic']} of {row['days']} days)", row

        rows = [counted(row["month"], row) for _, row in self.months.iterrows()]
        for _, row in self.total.iterrows():
            name = "the year" if row["days"] in (365, 366) else "all"
            rows.append(counted("part year" if row["days"] < 365 else name, row))
        highest = f"highest {Step.of(pd.DatetimeIndex(self.days['date']))}"
        return [*rows, *((highest, row) for _, row in self.peak.iterrows())]
