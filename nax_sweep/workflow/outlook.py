"""A forecast of the coming year or week, as a user gets it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from nax_sweep.data.series import Series

if TYPE_CHECKING:
    from nax_sweep.report.canvas import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Outlook:
    """A forecast's tables. Each has `point` (the median), `mean` and `q01` … `q99`.

    `days` has a row a day, `months` one for each month's total, and `peak` one for the highest
    day. From an hourly model, `days` has a row an hour, and the other two are empty.
    """

    model: str  # its name
    history: Series  # what it was fitted on
    days: pd.DataFrame
    months: pd.DataFrame = field(default_factory=pd.DataFrame)
    peak: pd.DataFrame = field(default_factory=pd.DataFrame)
    registered: str | None = None  # the model's URI in MLflow

    @property
    def files(self) -> dict[str, pd.DataFrame]:
        """The tables that are not empty, by the names of their files."""
        tables = {
            "forecast.csv": self.days,
            "forecast_months.csv": self.months,
            "forecast_peak.csv": self.peak,
        }
        return {name: table for name, table in tables.items() if not table.empty}

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the latest load and the forecast's bands."""
        from nax_sweep.report.bands import fan_chart
        from nax_sweep.report.canvas import draw

        return draw(fan_chart(self.days, self.history, self.model), self.history.simulated)

    def __repr__(self) -> str:
        first, last = self.days["date"].iloc[[0, -1]]
        return (
            f"<Outlook of {self.history.label} by {self.model}: {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}, in {self.history.unit}>"
        )
