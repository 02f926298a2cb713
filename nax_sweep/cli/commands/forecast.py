"""`nax-sweep forecast`."""

import pandas as pd

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say, table
from nax_sweep.report.words import number
from nax_sweep.store.folder import Store
from nax_sweep.workflow.forecast import forecast
from nax_sweep.workflow.outlook import Outlook

LEVELS = {"5%": "q05", "median": "point", "95%": "q95"}


def run(call: Invocation) -> int:
    """Forecast, and print the months or the daily peaks."""
    show(forecast(call.store, call.composer, call.arguments, call.listener), call.store)
    return 0


def show(outlook: Outlook, store: Store) -> None:
    """Print a forecast in short, and where its files are."""
    history = outlook.history
    if history.step == "hour":
        title, rows = "peak hour", _peak_hours(outlook.days)
    else:
        title, rows = "month", _months(outlook)
    cells = [[label, *(number(row[name]) for name in LEVELS.values())] for label, row in rows]
    say("", f"Forecast, {history.label}, in {history.unit}", *table([title, *LEVELS], cells))
    say("", f"In {store.shown}: {', '.join(outlook.files)}, forecast.png")
    if outlook.registered:
        say(f"Registered in MLflow as {outlook.registered}")


def _peak_hours(hours: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    peaks = hours.loc[hours.groupby(hours["date"].dt.date)["point"].idxmax()]
    return [(f"{row['date']:%Y-%m-%d %H:%M}", row) for _, row in peaks.iterrows()]


def _months(outlook: Outlook) -> list[tuple[str, pd.Series]]:
    rows = [
        (f"{row['month']} ({row['statistic']} of {row['days']} days)", row)
        for _, row in outlook.months.iterrows()
    ]
    return [*rows, ("highest day", outlook.peak.iloc[0])]
