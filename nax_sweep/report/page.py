"""`report.html`."""

from pathlib import Path

from nax_sweep.report import (
    backtest_part,
    ex_ante_part,
    hourly_part,
    papers_part,
    sweep_part,
    verdict_part,
)
from nax_sweep.report.layout import write_page
from nax_sweep.report.study import Study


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
