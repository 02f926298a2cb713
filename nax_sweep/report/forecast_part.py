"""The latest forecast, and how the earlier ones did."""

from pathlib import Path

import pandas as pd

from nax_sweep.report import profile_part
from nax_sweep.report.layout import Alert, Drawn, Part, Section, Table
from nax_sweep.report.sketch import Sketch
from nax_sweep.results.outline import Outline
from nax_sweep.results.words import month_rows, score_rows

PARTS = (
    "Bias is how far the forecast was above the load, in per cent. It is the sum of two parts: the "
    "weather's, which would have vanished had the weather been known, and the model's."
)


def section(latest: Outline, chart: Path, scored: list[Part]) -> Section:
    """Return the latest forecast with its chart, followed by the `scored` parts."""
    lead = f"Issued by {latest.model}, knowing the load before {latest.origin}. {latest.weather}"
    parts: list[Part] = [lead, *map(Alert, latest.warnings)]
    if chart.exists():
        parts.append(Drawn(chart, "The latest load, and the forecast."))
    else:
        frame = latest.days.rename(columns={"q05": "lower", "q95": "upper"})
        caption = f"The median and the 90% band, in {latest.unit}."
        parts.append(Sketch(caption, frame[["date", "lower", "point", "upper"]]))
    header, rows = latest.summary()
    last = len(rows) - len(latest.total) - len(latest.peak)
    caption = f"The median and the 90% interval, in {latest.unit}"
    parts.append(Table(caption, header, rows, marked=tuple(range(last, len(rows)))))
    parts += profile_part.parts(latest, figures=chart.exists())
    return Section("The latest forecast", [*parts, *scored])


def scores(table: pd.DataFrame, months: pd.DataFrame, warnings: list[str]) -> list[Part]:
    """Return the parts that show what `score` found."""
    if table.empty:
        return []
    parts: list[Part] = [Table("How the issued forecasts did", *score_rows(table), 2), PARTS]
    if not months.empty:
        parts.append(Table("Their months", *month_rows(months), 2, id="months"))
    return [*parts, *map(Alert, warnings)]
