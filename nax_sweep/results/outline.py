"""An issued forecast in short, the same for the terminal and the report."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from nax_sweep.data.series import peak_unit
from nax_sweep.data.steps import Step
from nax_sweep.results.words import number
from nax_sweep.storage.issued import Issued

LEVELS = {"5%": "q05", "median": "point", "95%": "q95"}
BANDS = (90, 50)  # per cent, in the chart; the wider is the one between the LEVELS


def _table(name: str) -> cached_property[pd.DataFrame]:
    return cached_property(lambda outline: outline.issued.table(name))


def peak_hours(hours: pd.DataFrame) -> pd.DataFrame:
    """Return each day's row with the highest median."""
    hours = hours.reset_index(drop=True)
    return hours.loc[hours.groupby(hours["date"].dt.normalize())["point"].idxmax()]


class Outline:
    """A kept forecast's tables, which are read when asked for, and what to know of them."""

    days, months, total, peak = map(_table, ("days", "months", "total", "peak"))
    month_peaks, blocks, duration = map(_table, ("month_peaks", "blocks", "duration"))
    periods, coincident = map(_table, ("periods", "coincident"))

    def __init__(self, issued: Issued) -> None:
        self.issued, record = issued, issued.record
        self.model, self.origin, self.unit = record.model, record.origin, record.unit
        self.scenarios_from, self.warnings = record.scenarios_from, record.warnings

    @cached_property
    def folder(self) -> Path:
        """Where its files are. Those of a packed series are written there now."""
        self.issued.store.export(self.issued.file(""))
        return self.issued.folder

    @cached_property
    def step(self) -> Step:
        """Whether it has days or hours."""
        return Step.of(pd.DatetimeIndex(self.days["date"]))

    @property
    def peak_unit(self) -> str:
        """The unit of a single day or hour. `unit` is that of their sums."""
        return peak_unit(self.unit, self.step)

    @property
    def row_unit(self) -> str:
        """The unit of the `summary`."""
        return self.peak_unit if self.months.empty else self.unit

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

    @cached_property
    def seasons(self) -> pd.DataFrame:
        """A row for each season and year: its `total`, `low` and `high`, peaks and minimum."""
        if self.periods.empty:
            return pd.DataFrame()
        wanted = {
            "total": {"mean": "total", "q05": "low", "q95": "high"},
            "peak": {"point": "peak50", "q90": "peak90"},
            "minimum": {"point": "minimum"},
        }
        keys, found = ["period", "first", "last", "known_days"], dict[str, dict[str, Any]]()
        values = ["target", "mean", "point", "q05", "q90", "q95"]
        for row in self.periods[keys + values].to_dict("records"):
            season = found.setdefault(row["period"], {key: row[key] for key in keys})
            season |= {name: row[column] for column, name in wanted[row["target"]].items()}
        for season in found.values():
            season["months"] = f"{season['first']:%b}–{season['last']:%b}"
        return pd.DataFrame(found.values())

    def season_summary(self) -> tuple[list[str], list[list[str]]]:
        """Return a header and rows for the seasons and years."""
        names = {"total": f"mean total ({self.unit})", "peak50": f"50/50 peak ({self.peak_unit})"}
        names |= {"peak90": "90/10 peak", "minimum": "minimum"}
        names = {key: name for key, name in names.items() if key in self.seasons}
        rows = [
            [
                f"{row['period']} ({row['months']})",
                str(row["known_days"]),
                *(number(row[key]) for key in names),
            ]
            for row in self.seasons.to_dict("records")
        ]
        return ["period", "known days", *names.values()], rows

    def _hours(self) -> list[tuple[str, pd.Series]]:
        return [
            (f"{row['date']:%Y-%m-%d %H:%M}", row) for _, row in peak_hours(self.days).iterrows()
        ]

    def _months(self) -> list[tuple[str, pd.Series]]:
        def counted(name: str, row: pd.Series) -> tuple[str, pd.Series]:
            return f"{name} ({row['statistic']} of {row['days']} days)", row

        rows = [counted(row["month"], row) for _, row in self.months.iterrows()]
        for _, row in self.total.iterrows():
            name = "the year" if row["days"] in (365, 366) else "all"
            rows.append(counted("part year" if row["days"] < 365 else name, row))
        highest = f"highest {self.step}" + f" ({self.peak_unit})" * (self.peak_unit != self.unit)
        return [*rows, *((highest, row) for _, row in self.peak.iterrows())]
