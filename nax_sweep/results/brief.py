"""One series' forecast for people who did not run it: what the summary and the workbook show."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nax_sweep.results.outline import Outline, peak_hours
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store

ALL = "All"


@dataclass(frozen=True, eq=False)
class Brief:
    """The issued forecast beside the one before it, its what-ifs, and the record so far."""

    id: str
    store: Store
    now: Outline

    @cached_property
    def earlier(self) -> Outline | None:
        """The forecast before it."""
        found = kept.earlier_than(self.store, self.now.issued)
        return Outline(found) if found else None

    @cached_property
    def _every_what_if(self) -> list[kept.Issued]:
        return kept.every_forecast(self.store, kept.WHAT_IF)

    @cached_property
    def what_ifs(self) -> list[Outline]:
        """Those from the same origin, in the order in which they were made."""
        return [Outline(one) for one in self._every_what_if if one.as_of == self.now.issued.as_of]

    @property
    def outdated(self) -> list[str]:
        """The names of the what-ifs from other origins."""
        return [one.name for one in self._every_what_if if one.as_of != self.now.issued.as_of]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Each month and all of them, or each day's highest hour, with the mean `before`."""
        return self._own.assign(before=self._on_rows(self.earlier))

    @cached_property
    def _own(self) -> pd.DataFrame:
        return _rows(self.now)

    def what_if_rows(self, what_if: Outline) -> pd.DataFrame:
        """Return the `rows`, with the issued means as `before` and a what-if's as `mean`."""
        return self.rows.assign(before=self.rows["mean"], mean=self._on_rows(what_if))

    def _on_rows(self, other: Outline | None) -> np.ndarray:
        """Another forecast's means, where it has the same dates."""
        keys = self._own[["label", "first", "last"]]
        if other is None:
            return np.full(len(keys), np.nan)
        if self.now.months.empty:
            hours = other.days.drop_duplicates("date").set_index("date")
            return np.asarray(hours["mean"].reindex(keys["first"]))
        return np.asarray(keys.merge(_rows(other), how="left", on=list(keys))["mean"])

    def assumption(self, what_if: Outline) -> str:
        """Return in words how a what-if differs from the issued forecast."""
        ours, its = (one.issued.record.settings for one in (self.now, what_if))
        found = [words for words in its["adjustments"] if words not in ours.get("adjustments", [])]
        found += its.get("differs", [])
        if its["beside"] != self.now.issued.name:
            found.append("made before this forecast, so more may differ")
        return "; ".join(found) or "the same assumptions"

    @cached_property
    def causes(self) -> pd.DataFrame:
        """`changes.csv`, if `explain` has written it for this forecast."""
        return self.store.table(kept.EXPLAINED["changes"])

    @cached_property
    def record(self) -> pd.DataFrame:
        """Each month that has been scored, as the last forecast before it had it."""
        months = self.store.table(kept.SCORE_FILES["months"])
        if "mean" not in months:
            return pd.DataFrame()
        whole = months["days"] == pd.PeriodIndex(months["month"], freq="M").days_in_month
        return months[whole].drop_duplicates("month", keep="last").sort_values("month")

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The forecasts of which any day has been scored."""
        scores = self.store.table(kept.SCORE_FILES["forecasts"])
        return scores[scores["days"] > 0] if len(scores) else scores

    def backtest(self, name: str) -> pd.DataFrame:
        """Return the rows of `backtest_NAME.csv` for the model that is issued."""
        table = self.store.table(f"backtest_{name}.csv")
        return table[table["model"] == self.now.model] if len(table) else table


def _rows(outline: Outline) -> pd.DataFrame:
    columns = ["label", "first", "last", "mean", "point", "q05", "q95"]
    if outline.months.empty:
        hours = peak_hours(outline.days)
        keys = {"label": hours["date"].dt.strftime("%a %d %b, %H:%M"), "first": hours["date"]}
        return hours.assign(**keys, last=hours["date"])[columns].reset_index(drop=True)
    months, dates = outline.months, outline.days["date"]
    start, end = dates.iloc[0], dates.iloc[-1].normalize()
    firsts = pd.to_datetime(months["month"])
    lasts = firsts + pd.offsets.MonthEnd()
    part = (firsts < start) | (lasts > end)
    labels = firsts.dt.strftime("%b %Y") + months["days"].map(" ({} days)".format).where(part, "")
    months = months.assign(label=labels, first=firsts.clip(lower=start), last=lasts.clip(upper=end))
    if outline.total.empty:  # as in a forecast of release 0.1.0
        return months[columns]
    whole = outline.total.assign(label=ALL, first=start, last=end)
    return pd.concat([months[columns], whole[columns]], ignore_index=True)
