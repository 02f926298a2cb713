"""`nax-sweep forecast`."""

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import MOST_ROWS, say, some_rows, table
from nax_sweep.results.words import ADD_THE_MEAN
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import (
    CHART,
    PATHS,
    SUMMARY,
    TABLES,
    WHAT_IF,
    WORKBOOK,
    latest_forecast,
)
from nax_sweep.workflow.forecast import forecast
from nax_sweep.workflow.outlook import Outlook, Outlooks


def run(call: Invocation) -> int:
    """Forecast, and print the months or the daily peaks."""
    return show(forecast(*call.asked), call.store)


def show(outlooks: Outlooks, store: Store) -> int:
    """Print a forecast in short, or a row for each, and where the files are. Return the status."""
    if outlook := outlooks.lone:
        _show_one(outlook, store)
    else:
        names, rows = sorted(outlooks.issued, key=lambda name: not outlooks.issued[name].parts), []
        for name, one in ((name, outlooks[name]) for name in names[:MOST_ROWS]):
            whole = one.summary()[1][len(one.months) if len(one.total) else 0]
            rows.append([name, one.origin, *whole, one.row_unit])
        counts = f"{len(names):,} series, {len(outlooks.failures):,} failed"
        header = ["series", "from", "period", "5%", "median", "95%", "unit"]
        say("", f"Forecasts, {outlooks.label}: {counts}", *some_rows(header, rows, len(names), 3))
        what_if = next((one.name for one in outlooks.issued.values() if one.is_what_if), None)
        tables = f"{WHAT_IF}/{what_if}/" * bool(what_if) + "forecast*.csv"
        say("", f"In {store.shown}: {tables}, {SUMMARY}, {WORKBOOK}, report.html")
    if outlooks.registered:
        say(f"Registered in MLflow as {outlooks.registered}")
    return 1 if outlooks.failures else 0


def _show_one(outlook: Outlook, store: Store) -> None:
    issued, latest = outlook.issued, latest_forecast(store)
    kind = f"What-if {issued.name!r}" if issued.is_what_if else "Forecast"
    title = f"{kind} from {outlook.origin}, {issued.record.data}, in {outlook.row_unit}"
    say("", title, *table(*outlook.summary()), *[f"  {outlook.weather}"] * bool(outlook.weather))
    if len(outlook.seasons):
        say("", "Seasons and years", *table(*outlook.season_summary()))
    say("", ADD_THE_MEAN)
    if issued.is_what_if and latest:
        say(f"{store.shown / SUMMARY} and {WORKBOOK} compare it with the issued forecast.")
    elif latest == issued:
        files = [
            name for name in (*TABLES.values(), PATHS, CHART) if (issued.folder / name).exists()
        ]
        say(f"In {store.shown}: {', '.join(files)}, report.html")
        say(f"To send on: {store.shown / SUMMARY}, {WORKBOOK}")
    say(f"Kept in {store.shown / issued.folder.relative_to(store.root)}")
