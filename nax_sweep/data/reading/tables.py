"""A table of text cells under its header, whichever file they came from."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any, Self

import pandas as pd

from nax_sweep.data.reading.spellings import is_date, is_number
from nax_sweep.data.reading.zones import Declared
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.plural import counted


@dataclass(frozen=True)
class Table:
    """Cells of text under a header, and where they came from."""

    name: str
    cells: pd.DataFrame  # text, indexed by line number
    form: str  # for the user: "utf-8, commas"
    separator: str = ""
    row_word: str = "line"
    typed: frozenset[str] = frozenset()  # columns that were numbers, so their mark is a point
    timezone: str | None = None  # where the stamps' type declares one
    declared: Declared | None = None  # the zone that the lines above the header state
    melted: str = ""  # the header of the first column of hours, which may have their unit
    title: str = ""  # the lines above the header, which may have the unit too
    notes: tuple[str, ...] = ()  # what its reader assumed

    @property
    def stem(self) -> str:
        """The file's name without folders and suffixes."""
        return PurePosixPath(self.name).name.split(".")[0]

    def take(self, rows: Any) -> Self:
        """Return the table with the flagged rows."""
        return replace(self, cells=self.cells[rows])

    def preview(self) -> str:
        """Return the header and the first rows, cell by cell."""
        head = self.cells.iloc[:3, :8]
        lines = [
            ("header", head.columns),
            *((f"{self.row_word} {n}", row) for n, row in head.iterrows()),
        ]
        more = " | …" if len(self.columns) > 8 else ""
        shown = [
            f"  {place}: {' | '.join(cell[:30] for cell in row)}{more}" for place, row in lines
        ]
        return "\n".join([f"{self.name} was understood as ({self.form}):", *shown])

    @property
    def columns(self) -> list[str]:
        """The names in the header."""
        return list(self.cells.columns)

    def sample(self, column: str) -> list[str]:
        """Filled cells from all over a column."""
        cells = self.cells[column]
        return [cell for cell in cells.iloc[:: len(cells) // 199 + 1].tolist() if cell]

    def error(self, line: Any, column: str, problem: str, remedy: str = "Correct it.") -> Exception:
        """Return an InputError that quotes the cell at a line and column."""
        value = str(self.cells.loc[[line], column].iloc[0])[:60]
        place = f"{self.name}, {self.row_word} {line}"
        return InputError("{}: {!r} in {!r} {}. {}", place, value, column, problem, remedy)

    def dated(self, column: str, notes: list[str]) -> Self:
        """Drop footers, totals and repeated headers. Any other row must have a date."""
        cells = self.cells[column]
        undated = ~cells.str.contains(r"\d+\D+\d|\d{5}")
        for back, cell in enumerate(cells.iloc[:-30:-1], start=1):
            # A footer may hold digits, but it holds words too.
            words = re.search(r"[^\W\d]{3}", cell)
            if not undated.iloc[-back] and (is_date(cell) or not words):
                break
            undated.iloc[-back] = True
        if not undated.any() or undated.all():
            return self
        last = cells.index[~undated][-1]
        for line, row in self.cells[undated].head(1000).iterrows():
            summary = re.search(r"(?i)total|sum|average|mean", row[column])
            if line < last and not summary and any(map(is_number, row)):
                raise self.error(
                    line, column, "is not a date", Fact("Correct it, or set `data.date_format`.")
                )
        first = undated.idxmax()
        notes.append(
            f"Skipped {counted(undated.sum(), 'line')} without a date, such as line {first}."
        )
        return replace(self, cells=self.cells[~undated])


def tidied(table: Table) -> Table:
    """Return the table with its cells trimmed, and without empty rows."""
    cells = table.cells.fillna("").apply(_trimmed)
    cells = cells[(cells != "").any(axis=1)]
    if cells.empty:
        raise InputError(f"{table.name} has no rows under its header. Check that it is complete.")
    return replace(table, cells=cells)


def _trimmed(cells: pd.Series) -> pd.Series:
    if cells.str.contains("[０-９]").any():
        cells = cells.str.normalize("NFKC")
    return cells.str.strip(" \t\xa0\u200b\ufeff'")
