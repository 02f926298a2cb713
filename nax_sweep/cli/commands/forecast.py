"""`nax-sweep forecast`."""

from nax_sweep.cli import group_summary
from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say, table
from nax_sweep.store.folder import Store
from nax_sweep.store.group import is_group
from nax_sweep.store.issued import CHART, TABLES
from nax_sweep.workflow.forecast import forecast
from nax_sweep.workflow.many.forecast import forecast_group
from nax_sweep.workflow.outlook import Outlook


def run(call: Invocation) -> int:
    """Forecast, and print the months or the daily peaks."""
    asked = call.store, call.composer, call.arguments, call.listener
    if is_group(call.store):
        return group_summary.show_forecasts(forecast_group(*asked), call.store)
    show(forecast(*asked), call.store)
    return 0


def show(outlook: Outlook, store: Store) -> None:
    """Print a forecast in short, and where its files are."""
    title = f"Forecast from {outlook.origin}, {outlook.history.label}, in {outlook.unit}"
    say("", title, *table(*outlook.summary()))
    if outlook.weather:
        say(f"  {outlook.weather}")
    files = [name for name in (*TABLES.values(), CHART) if (outlook.folder / name).exists()]
    say("", f"In {store.shown}: {', '.join(files)}, report.html")
    say(f"Kept in {store.shown / 'issued' / outlook.folder.name}")
    if outlook.registered:
        say(f"Registered in MLflow as {outlook.registered}")
