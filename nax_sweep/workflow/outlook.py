"""A forecast of the coming year or week, as a user gets it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import pandas as pd

from nax_sweep.data.series import Series
from nax_sweep.report.outline import Outline
from nax_sweep.store.issued import TABLES, Issued

if TYPE_CHECKING:
    from nax_sweep.report.canvas import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Outlook(Outline):
    """A forecast's tables. Each has `point` (the median), `mean` and `q01` … `q99`.

    `days` has a row a day, `months` one for each month's total, `total` one for all the days, and
    `peak` one for the highest day. From an hourly model, `days` has a row an hour. A forecast of
    the coming week has no other tables, and one by `grid=profile` adds `month_peaks`, `blocks` and
    `duration`.
    """

    history: Series  # what it was fitted on
    folder: Path  # where it is kept
    registered: str | None = None  # the model's URI in MLflow

    @classmethod
    def of(cls, issued: Issued, history: Series, registered: str | None) -> Self:
        """Return a kept forecast, which was made from that history."""
        kept = vars(outline_of(issued))
        return cls(**kept, history=history, folder=issued.folder, registered=registered)

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the latest load and the forecast's bands."""
        from nax_sweep.report.bands import fan_chart
        from nax_sweep.report.canvas import draw

        chart = fan_chart(self.days, self.history, self.unit, self.model, self.scenarios_from)
        return draw(chart, self.history.simulated)

    def __repr__(self) -> str:
        first, last = self.days["date"].iloc[[0, -1]]
        span = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
        return f"<Outlook of {self.history.label} by {self.model}: {span}, in {self.unit}>"


def outline_of(issued: Issued) -> Outline:
    """Return what the terminal and the report show of a kept forecast."""
    record = issued.record
    tables: dict[str, pd.DataFrame] = {name: issued.table(name) for name in TABLES}
    return Outline(
        model=record.model,
        origin=record.origin,
        unit=record.unit,
        scenarios_from=record.scenarios_from,
        warnings=record.warnings,
        **tables,
    )
