"""The latest forecast, and how the earlier ones did."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from nax_sweep.report import profile_part
from nax_sweep.report.layout import Alert, Drawn, Part, Section, Table
from nax_sweep.report.sketch import Sketch
from nax_sweep.results.brief import Brief
from nax_sweep.results.outline import Outline
from nax_sweep.results.words import ADD_THE_MEAN, month_rows, number, score_rows

TITLE = "The latest forecast"
PARTS = (
    "Bias is how far the forecast's means were above the load, in per cent. It has two parts: the "
    "weather's, which would have vanished had the weather been known, and the model's."
)


def section(latest: Outline, chart: Path, scored: list[Part]) -> Section:
    """Return the latest forecast with its chart, followed by the `scored` parts."""
    lead = f"Issued by {latest.model}, knowing the load before {latest.origin}. {latest.weather}"
    parts: list[Part] = [lead, *map(Alert, latest.warnings)]
    drawn = Drawn(chart, "The latest load, and the forecast.") if chart.exists() else sketch(latest)
    parts.append(drawn)
    header, rows = latest.summary()
    last = len(rows) - len(latest.total) - len(latest.peak)
    caption = f"The median and the 90% interval, in {latest.row_unit}"
    parts.append(Table(caption, header, rows, marked=tuple(range(last, len(rows)))))
    if len(latest.seasons):
        parts.append(Table("Seasons and years", *latest.season_summary()))
    parts.append(f"forecast.csv has each {latest.step}. {ADD_THE_MEAN}")
    parts += profile_part.parts(latest, figures=chart.exists())
    return Section(TITLE, [*parts, *scored])


def sketch(latest: Outline) -> Sketch:
    """Return a forecast's band through time."""
    frame = latest.days.rename(columns={"q05": "lower", "q95": "upper"})
    caption = f"The middle forecast, in {latest.peak_unit}. Nine in ten should lie in the band."
    return Sketch(caption, frame[["date", "lower", "point", "upper"]])


def overview(briefs: list[Brief], pages: dict[str, str], remark: str) -> Section:
    """Return the forecast of the first of several series, and a row for each."""
    first, links = briefs[0], tuple(pages.get(brief.id, "") for brief in briefs)
    lead = f"{first.id}, from {first.now.issued.as_of}. {first.now.weather}"
    table = replace(
        series_table(briefs), sortable=True, links=links, id="each" * (len(briefs) > 15)
    )
    return Section(TITLE, [lead, sketch(first.now), table, f"{ADD_THE_MEAN} {remark}"])


def series_table(briefs: list[Brief], longest: int | None = None) -> Table:
    """Return each series' whole forecast in a row, or else its highest hour."""
    rows = []
    for brief in briefs:
        now, both = brief.now, brief.rows
        whole = both.loc[both["mean"].idxmax()] if now.months.empty else both.iloc[-1]
        loads = [number(whole[name]) for name in ("mean", "q05", "q95")]
        peaks = [
            number(peak) for peak in now.peak.reindex(columns=["point", "q90"]).to_numpy().flat
        ]
        units = dict.fromkeys([now.row_unit, now.peak_unit])
        rows.append([brief.id[:longest], "; peak in ".join(units), *loads, *peaks])
    if briefs[0].now.months.empty:
        return Table("", ["Series", "Unit", "Highest hour", "Low", "High"], rows, 2)
    return Table(
        "",
        ["Series", "Unit", "Expected in all", "Low", "High", "50/50 peak", "90/10 peak"],
        rows,
        2,
    )


def scores(table: pd.DataFrame, months: pd.DataFrame, warnings: list[str]) -> list[Part]:
    """Return the parts that show what `score` found."""
    if table.empty:
        return []
    parts: list[Part] = [Table("How the issued forecasts did", *score_rows(table), 2), PARTS]
    if not months.empty:
        parts.append(Table("Their months", *month_rows(months), 2, id="months"))
    return [*parts, *map(Alert, warnings)]
