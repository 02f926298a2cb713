"""An issued forecast in short, the same for the terminal and the report."""

from dataclasses import dataclass

import pandas as pd

from nax_sweep.report.words import number

LEVELS = {"5%": "q05", "median": "point", "95%": "q95"}
BANDS = (90, 50)  # per cent, in the chart; the wider is the one between the LEVELS


@dataclass(frozen=True, repr=False, eq=False)
class Outline:
    """A forecast's tables, and what a reader must know of them."""

    model: str
    origin: str  # the first day or hour whose load it did not know
    unit: str
    scenarios_from: str | None  # the first day whose weather was drawn
    warnings: list[str]
    days: pd.DataFrame
    months: pd.DataFrame
    total: pd.DataFrame
    peak: pd.DataFrame
    month_peaks: pd.DataFrame  # these three are empty unless hours are forecast for months
    blocks: pd.DataFrame
    duration: pd.DataFrame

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
        highest = "highest day" if self.blocks.empty else "highest hour"
        return [*rows, *((highest, row) for _, row in self.peak.iterrows())]
