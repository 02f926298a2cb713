"""The pages of a sweep of several series: one table of them all, and a brief page for each."""

from collections import Counter
from pathlib import Path

import pandas as pd

from nax_sweep.messages.plural import counted
from nax_sweep.report import backtest_part, verdict_part
from nax_sweep.report.layout import Link, Part, Section, Table, write_page
from nax_sweep.report.sketch import Sketch
from nax_sweep.results.standing import HEADER, Standing
from nax_sweep.results.study import Study
from nax_sweep.results.words import FORECAST_KINDS

TERMS = (
    "MAPE is the mean error in per cent of the load. Near zero WAPE stands in: the sum of the "
    "errors in per cent of all load. APL is the average pinball loss, in the unit of load. Skill "
    "is how far the APL is below that of the best benchmark. Coverage is how often the 95% "
    "interval held."
)


def write_standings(
    out: Path, label: str, standings: list[Standing], pages: dict[str, str], warnings: list[str]
) -> None:
    """Write the sweep's `report.html`. `pages` has the link of each series that has one."""
    ordered = sorted(standings, key=lambda standing: standing.order)
    kind = Counter(row.weather for row in ordered if row.weather).most_common(1)
    caption = f"The {kind[0][0]} backtest of each series" if kind else "The series"
    links = tuple(pages.get(row.series, "") for row in ordered)
    rows = [row.cells() for row in ordered]
    table = Table(f"{caption}, the worst first", HEADER, rows, 2, sortable=True, links=links)
    sections = [Section("Series", [table, TERMS])]
    failed = [[row.series, row.error] for row in ordered if row.error is not None]
    warned = [[row.series, warning] for row in ordered for warning in row.warnings]
    for title, found in (("Failures", failed), ("Warnings", warned)):
        notes = Table("", ["series", "what is wrong"], found, 2, id=title.lower(), wraps=True)
        sections.append(Section(title, [notes] if found else []))
    lead = f"{counted(len(ordered), 'series', 'series')}. Each name leads to its own page."
    if any(row.error is None and row.series not in pages for row in ordered):
        lead = (
            f"{len(ordered):,} series. The worst and the totals have a page. For that of another, "
            "run nax-sweep report with its folder in parts as out."
        )
    write_page(
        out / "report.html", f"Load forecast sweep: {label}", lead, warnings, sections, False
    )


def write_brief(study: Study, out: Path, command: str | None) -> None:
    """Write one series' page. `command` writes the full one, if the series has trials."""
    series = study.series
    parts: list[Part] = [Link("All series", "../../report.html")]
    if command is None:
        parts.append(
            "This total is the sum of its parts' forecasts, with their errors' correlation."
        )
    else:
        parts += [*verdict_part.section(study).parts, f"For every figure, run: {command}"]
    sections = [Section("Verdict", parts), Section("Backtest", _backtest(study))]
    title, lead = f"Load forecast: {series.label}", f"{study.split}. Load in {series.unit}."
    write_page(out / "report.html", title, lead, study.warnings, sections, series.simulated)


def _backtest(study: Study) -> list[Part]:
    if not study.outcomes:
        return []
    model = study.lead_model
    weather = "scenarios" if study.of(model, "scenarios") else "observed"
    frame = pd.concat(outcome.frame() for outcome in study.of(model, weather))
    frame = frame.drop_duplicates("date", keep="last")  # each from its nearest origin
    frame = frame.rename(columns={"lower95": "lower", "upper95": "upper"})
    caption = (
        f"The {FORECAST_KINDS[weather]} forecast by {model} with its 95% band, and the load that "
        f"came (dots), in {study.series.peak_unit}."
    )
    sketch = Sketch(caption, frame[["date", "lower", "point", "upper", "actual"]])
    return [sketch, backtest_part.score_table(study, weather)]
