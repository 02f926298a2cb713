"""Bring a group's page up to date, and sum its series' warnings up."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from nax_sweep.data.reading.columns import quoted
from nax_sweep.listener import Listener
from nax_sweep.report.standing import Standing
from nax_sweep.store.folder import PARTS
from nax_sweep.workflow.many.shared import Shared
from nax_sweep.workflow.trials import SIMULATED

STANDINGS = "standings.json"
MOST_TOLD = 4  # warnings and failures in the terminal; the page has them all


def show_standings(
    shared: Shared, later: dict[str, list[str]], failures: dict[str, str] | None = None
) -> None:
    """Write the page, and warn. A command that follows the sweep adds its warnings and failures."""
    from nax_sweep.report.group_pages import write_overview

    group, store, standings = shared.group, shared.store, []
    for stored in store.read(STANDINGS, []):
        own = Standing(**stored)
        warnings = dict.fromkeys([*later.get(own.series, []), *own.warnings])
        error = own.error or (failures or {}).get(own.series)
        kept = [text for text in warnings if text != SIMULATED]
        standings.append(replace(own, warnings=kept, error=error))
    pages = {
        member.id: f"{PARTS}/{member.folder}/report.html"
        for member in group.members
        if member.error is None and (member.store(store).root / "report.html").exists()
    }
    general = [SIMULATED] if group.simulated else []
    write_overview(store.root, group.label, standings, pages, general)
    for warning in general:
        shared.listener.warn(warning)
    told = later or {own.series: own.warnings for own in standings}
    pairs = [(name, text) for name, own in told.items() for text in own if text != SIMULATED]
    tell(shared.listener, pairs, "")
    if not later:
        failed = [(own.series, own.error) for own in standings if own.error is not None]
        tell(shared.listener, failed, " failed")


def tell(
    listener: Listener,
    pairs: Iterable[tuple[str, str]],
    verb: str,
    where: str = "report.html lists",
) -> None:
    """Warn of what each named series has to say, with like sentences said once."""
    names = defaultdict(list)
    for name, text in pairs:
        names[text].append(name)
    for text, own in list(names.items())[:MOST_TOLD]:
        listener.warn(f"{quoted(own, 3)}{verb}: {text}")
    if rest := {name for own in list(names.values())[MOST_TOLD:] for name in own}:
        what = "failures" if verb else "warnings"
        listener.warn(f"{where} more {what}, for {quoted(sorted(rest), 5)}.")
