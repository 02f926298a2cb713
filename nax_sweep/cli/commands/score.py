"""`nax-sweep score`."""

from nax_sweep.cli import group_summary
from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say, table
from nax_sweep.report.words import month_rows, score_rows
from nax_sweep.store.group import is_group
from nax_sweep.workflow.many.score import score_group
from nax_sweep.workflow.outputs import SCORE_FILES
from nax_sweep.workflow.score import score


def run(call: Invocation) -> int:
    """Score the issued forecasts, and print each with its latest whole month."""
    asked = call.store, call.composer, call.arguments, call.listener
    if is_group(call.store):
        return group_summary.show_scores(score_group(*asked), call.store)
    scores = score(*asked)
    series = scores.series
    title = f"Scores on {series.label} to {series.dates[-1]:%F}, in {series.unit}"
    say(title, *table(*score_rows(scores.forecasts), 2))
    if not scores.months.empty:
        latest = scores.months.groupby("forecast").tail(1)
        say("", "The latest whole month of each", *table(*month_rows(latest), 2))
    say("", f"In {call.store.shown}: {', '.join(SCORE_FILES.values())}, report.html")
    return 0
