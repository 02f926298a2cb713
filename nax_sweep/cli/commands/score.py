"""`nax-sweep score`."""

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import MOST_ROWS, say, some_rows, table
from nax_sweep.results.words import month_rows, score_rows
from nax_sweep.storage.issued import SCORE_FILES
from nax_sweep.workflow.score import score


def run(call: Invocation) -> int:
    """Score the issued forecasts. Print each with its last whole month, or each series' last."""
    scores = score(*call.asked, daily=False)
    if series := scores.series:
        title = f"Scores on {series.label} to {series.dates[-1]:%F}, in {series.unit}"
        say(title, *table(*score_rows(scores.forecasts), 2))
        if len(months := scores.months.groupby("forecast").tail(1)):
            say("", "The latest whole month of each", *table(*month_rows(months), 2))
    else:
        ordered = scores.forecasts.sort_values("days", key=lambda days: days > 0, kind="stable")
        last = ordered.groupby("series").tail(1).sort_values("wape", ascending=False)
        header, rows = score_rows(last.head(MOST_ROWS))
        rows = [[name, row[0], *row[2:]] for name, row in zip(last["series"], rows, strict=False)]
        say(f"Scores on {scores.label}: the latest forecast of each series, the worst first")
        say(*some_rows(["series", header[0], *header[2:]], rows, len(last), 2))
    say("", f"In {call.store.shown}: {', '.join(SCORE_FILES.values())}, report.html")
    return 1 if scores.failures else 0
