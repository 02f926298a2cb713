"""Forecasts of the coming year or week, as a user gets them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from nax_sweep.data.collection import stacked
from nax_sweep.data.series import LONE, Series
from nax_sweep.forecasting.sums import shared_span
from nax_sweep.launch.devices import limited_threads
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.keywords import keyword_errors
from nax_sweep.results.outline import Outline
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import Issued, find
from nax_sweep.storage.roster import Entry
from nax_sweep.workflow.outputs import sample_paths
from nax_sweep.workflow.total_forecast import sum_of

if TYPE_CHECKING:
    from nax_sweep.report.canvas import Figure


class Outlook(Outline):
    """A forecast's tables. Each has `point` (the median), `mean` and `q01` … `q99`.

    `days` has a row a day, `months` one for each month's total, `total` one for all the days, and
    `peak` one for the highest day. From an hourly model, `days` has a row an hour. A forecast of
    the coming week has no other tables, and one by `grid=profile` adds `month_peaks`, `blocks` and
    `duration`. `periods` has the seasons and years, and for a total `coincident` has its parts at
    its peaks. Add up `mean`, never `point`. It is kept in `folder`, and `registered` is its model's
    URI in MLflow.
    """

    def __init__(self, issued: Issued, simulated: bool, registered: str | None = None) -> None:
        super().__init__(issued)
        self.simulated, self.registered = simulated, registered

    @cached_property
    def history(self) -> Series | None:
        """What it was fitted on. A total has only its parts."""
        return None if self.issued.parts else self.issued.model().history

    @keyword_errors()
    def paths(self, n: int = 100) -> pd.DataFrame:
        """Return `n` of the sample paths behind the tables, as `path`, `date` and `load`."""
        with limited_threads(blas=1):
            if parts := _parts(self.issued):
                return sample_paths(sum_of(parts, shared_span(one.span for one in parts)), n)
            return sample_paths(self.issued.projection(), n)

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the latest load and the forecast's bands."""
        from nax_sweep.report.bands import fan_chart
        from nax_sweep.report.canvas import draw

        chart = fan_chart(self.days, self.history, self.peak_unit, self.model, self.scenarios_from)
        return draw(chart, self.simulated)

    def __repr__(self) -> str:
        first, last = self.days["date"].iloc[[0, -1]]
        span = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
        return f"<Outlook of {self.issued.record.data} by {self.model}: {span}, in {self.unit}>"


def _parts(total: Issued) -> list[Issued]:
    """The forecasts that a total adds up."""
    home, among, found = Store(total.store.home), total.among, []
    for part, name in total.parts.items():
        if (issued := find(Entry(part, home).store, name, among)) is None:
            raise InputError(f"The forecast {name} of its part {part!r} is gone. Forecast again.")
        found.append(issued)
    return found


def _table(name: str) -> cached_property[pd.DataFrame]:
    def stack(outlooks: "Outlooks") -> pd.DataFrame:
        return stacked({key: one.table(name) for key, one in outlooks.issued.items()}, "series")

    return cached_property(stack)


@dataclass(frozen=True, repr=False, eq=False)
class Outlooks:
    """The forecasts of a sweep's series. The tables are an `Outlook`'s, with a column `series`."""

    label: str
    simulated: bool
    issued: dict[str, Issued]  # by id
    failures: dict[str, str]  # why a series has no forecast
    registered: str | None = None  # the URI of the model that serves them all

    days, months, total, peak = map(_table, ("days", "months", "total", "peak"))
    month_peaks, blocks, duration = map(_table, ("month_peaks", "blocks", "duration"))
    periods = _table("periods")

    @cached_property
    def coincident(self) -> pd.DataFrame:
        """Each part's load when its total peaks."""
        tables = [one.table("coincident") for one in self.issued.values() if one.parts]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

    def paths(self, n: int = 100) -> pd.DataFrame:
        """Return `n` sample paths of every series. Those with one number happen together."""
        return stacked({name: self[name].paths(n) for name in self.issued}, "series")

    def __getitem__(self, series: str) -> Outlook:
        if series not in self.issued:
            why = self.failures.get(series) or suggestion(series, self.issued)
            raise InputError("{!r} has no forecast. {}", series, why)
        return Outlook(self.issued[series], self.simulated, self.registered)

    @property
    def lone(self) -> Outlook | None:
        """The forecast of a series that has no id."""
        return self[LONE] if LONE in self.issued else None

    def plot(self, series: str | None = None) -> "Figure":
        """Return a matplotlib figure of one series' forecast: by default the last, or its total."""
        name = list(self.issued)[-1] if series is None else series
        (figure := self[name].plot()).axes[0].set_title(name, loc="right", parse_math=False)
        return figure

    def __repr__(self) -> str:
        return f"<Outlooks of {self.label}: {len(self.issued):,} series>"
