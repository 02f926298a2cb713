"""`report.html`."""

import re
from pathlib import Path

from nax_sweep.files.archive import write_atomically
from nax_sweep.report import (
    backtest_part,
    ex_ante_part,
    hourly_part,
    papers_part,
    sweep_part,
    verdict_part,
)
from nax_sweep.report.layout import Section, section_html, write_page
from nax_sweep.results.study import Study

# Users' text is escaped, so it cannot imitate these tags.
FORECASTS = re.compile(
    r'<section id="forecasts">.*?</section>|<a href="#forecasts">.*?</a> ', re.DOTALL
)


def write_report(study: Study, out: Path) -> list[str]:
    """Write the page into `out`, and return its figures' files."""
    series = study.series
    sections = [verdict_part.section(study)]
    if study.outcomes:
        sections.append(ex_ante_part.section(study))
    sections.append(sweep_part.section(study))
    if study.outcomes:
        sections.append(backtest_part.section(study))
        sections += [hourly_part.risk_section(study), papers_part.section(study)]
    title, lead = f"Load forecast sweep: {series.label}", f"{study.split}. Load in {series.unit}."
    return write_page(out / "report.html", title, lead, study.warnings, sections, series.simulated)


def add_forecasts(section: Section, label: str, simulated: bool, out: Path) -> None:
    """Open the page with a section, in place of any earlier one. Nothing else is redrawn."""
    path = out / "report.html"
    if not path.exists():
        untested = Section("Verdict", ["There is no backtest yet: nax-sweep backtest makes one."])
        write_page(path, f"Load forecast: {label}", "", [], [untested], simulated)
    html = section_html(section, "forecasts", out, simulated)
    page = FORECASTS.sub("", path.read_text(encoding="utf-8"))
    page = page.replace("<nav>", f'<nav><a href="#forecasts">{section.title}</a> ', 1)
    write_atomically(path, page.replace("<section ", f"{html}<section ", 1))
