"""`nax-sweep describe`."""

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say, table
from nax_sweep.config.grid import Grid
from nax_sweep.results.words import number
from nax_sweep.workflow.describe import describe


def run(call: Invocation) -> int:
    """Read the data, and print its statistics."""
    found = describe(Grid(call.composer, call.arguments), call.listener)
    statistics, folder = found.statistics, found.store.shown
    if "series" in statistics:
        rows = [
            [*row[:4], str(row[4]), *map(number, row[5:])] for row in statistics.head(10).values
        ]
        say("", *table(list(statistics.columns), rows, 4), "")
        say(f"All {len(statistics):,} series: {folder / 'statistics.csv'}")
        say("For one series' page and figures, add data.only=ID.")
        return 0
    rows = [[name, *map(number, values)] for name, *values in statistics.itertuples(index=False)]
    say("", *table(list(statistics.columns), rows), "")
    say(f"Page:    {folder / 'describe.html'}", f"Series:  {folder / 'daily.csv'}")
    return 0
