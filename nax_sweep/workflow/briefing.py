"""Write what a sweep's latest forecasts are for their readers: the summary and the workbook."""

from nax_sweep.files.archive import write_atomically
from nax_sweep.messages.listener import Listener
from nax_sweep.results.brief import Brief
from nax_sweep.results.outline import Outline
from nax_sweep.storage import issued as kept
from nax_sweep.storage.roster import Roster
from nax_sweep.workflow.trials import SIMULATED

MOST_SERIES, LARGEST = 100, 20  # that anyone would read; and how many are shown of more


def write_briefing(roster: Roster, pages: dict[str, str], listener: Listener) -> None:
    """Bring both files up to date, and open the page of several series with their forecasts."""
    briefs, count = _briefs(roster)
    if not briefs:
        return
    from nax_sweep.report import forecast_part, page, summary_page, workbook

    out, title = roster.store.root, f"Load forecast: {roster.label}"
    remark = f"These are the totals and the largest of {count:,} series; the CSV files have all."
    remark *= count > len(briefs)
    if roster.parts:
        section = forecast_part.overview(briefs, pages, remark)
        page.add_forecasts(section, roster.label, roster.simulated, out)
    summary_page.write_summary(out / kept.SUMMARY, title, [SIMULATED] * roster.simulated, briefs)
    try:
        write_atomically(out / kept.WORKBOOK, workbook.workbook(title, remark, briefs))
    except PermissionError:  # on Windows, while Excel has it open
        listener.warn(
            f"{kept.WORKBOOK} is in use, and so out of date. Close it, and run this again."
        )


def _briefs(roster: Roster) -> tuple[list[Brief], int]:
    """Those of the totals and of the largest series, and how many have a forecast."""
    entries = roster.entries
    if roster.parts:
        tables = (roster.store.table(kept.TABLES[name]) for name in ("total", "days"))
        table = next((table for table in tables if len(table)), None)
        sizes = {} if table is None else table.groupby("series")["mean"].sum().to_dict()
        entries = [entry for entry in entries if entry.id in sizes]
        entries.sort(key=lambda entry: (not entry.parts, -sizes[entry.id]))
    shown = entries if len(entries) <= MOST_SERIES else entries[:LARGEST]
    latest = [(entry, kept.latest_forecast(entry.store)) for entry in shown]
    briefs = [Brief(entry.id, entry.store, Outline(issued)) for entry, issued in latest if issued]
    # Release 0.1.0 gave no total of the months.
    return [brief for brief in briefs if len(brief.now.total) or brief.now.months.empty], len(
        entries
    )
