"""`nax-sweep forecast`."""

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import MOST_ROWS, say, some_rows, table
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import CHART, TABLES, latest_forecast
from nax_sweep.workflow.forecast import forecast
from nax_sweep.workflow.outlook import Outlooks


def run(call: Invocation) -> int:
    """Forecast, and print the months or the daily peaks."""
    return show(forecast(*call.asked), call.store)


def show(outlooks: Outlooks, store: Store) -> int:
    """Print a forecast in short, or a row for each, and where the files are. Return the status."""
    if outlook := outlooks.lone:
        title = f"Forecast from {outlook.origin}, {outlook.issued.record.data}, in {outlook.unit}"
        say(
            "", title, *table(*outlook.summary()), *[f"  {outlook.weather}"] * bool(outlook.weather)
        )
        files = [name for name in (*TABLES.values(), CHART) if (outlook.folder / name).exists()]
        if latest_forecast(store) == outlook.issued:
            say("", f"In {store.shown}: {', '.join(files)}, report.html")
        say(f"Kept in {store.shown / 'issued' / outlook.folder.name}")
    else:
        names, rows = sorted(outlooks.issued, key=lambda name: not outlooks.issued[name].parts), []
        for name, one in ((name, outlooks[name]) for name in names[:MOST_ROWS]):
            whole = one.summary()[1][len(one.months) if len(one.total) else 0]
            rows.append([name, one.origin, *whole, one.unit])
        counts = f"{len(names):,} series, {len(outlooks.failures):,} failed"
        header = ["series", "from", "period", "5%", "median", "95%", "unit"]
        say("", f"Forecasts, {outlooks.label}: {counts}", *some_rows(header, rows, len(names), 3))
        say("", f"In {store.shown}: forecast*.csv, report.html")
    if outlooks.registered:
        say(f"Registered in MLflow as {outlooks.registered}")
    return 1 if outlooks.failures else 0
