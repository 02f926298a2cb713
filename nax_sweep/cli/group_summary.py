"""The closing lines of a command on several series. They fit one screen, however many those are."""

from nax_sweep.cli.console import say, table
from nax_sweep.cli.summary import mlflow_lines
from nax_sweep.report.standing import HEADER
from nax_sweep.report.words import score_rows
from nax_sweep.store.folder import Store
from nax_sweep.workflow.many.conclusion import GroupConclusion
from nax_sweep.workflow.many.forecast import Outlooks
from nax_sweep.workflow.many.score import GroupScores

MOST_ROWS, LONGEST_ID = 10, 24


def show(concluded: GroupConclusion) -> int:
    """Print the worst series, and return the command's exit status."""
    group, store = concluded.group, concluded.store
    ordered = sorted(concluded.standings, key=lambda standing: standing.order)
    failed = sum(standing.error is not None for standing in ordered)
    kind = next((f"{own.weather} backtest" for own in ordered if own.weather), "no backtest")
    say("", f"{group.label}: {len(ordered):,} series, {failed:,} failed; {kind}, the worst first")
    say(*_some(HEADER, [standing.cells() for standing in ordered[:MOST_ROWS]], len(ordered), 2))
    say("", f"Results:   {store.shown}", f"Report:    {store.shown / 'report.html'}")
    say(f"Forecast:  nax-sweep forecast {store.argument}")
    if group.settings.tracking.enabled:
        say(*mlflow_lines(store, group.address))
    return 0 if concluded.complete else 1


def show_forecasts(outlooks: Outlooks, store: Store) -> int:
    """Print some series' forecasts in short, the totals first. Return the exit status."""
    names = sorted(
        outlooks.issued, key=lambda name: "parts" not in outlooks.issued[name].record.settings
    )
    rows = []
    for name in names[:MOST_ROWS]:
        own = outlooks[name]
        lines = own.summary()[1]
        rows.append([name, own.origin, *lines[len(own.months) if len(own.total) else 0], own.unit])
    header = ["series", "from", "period", "5%", "median", "95%", "unit"]
    say(
        "", f"Forecasts, {outlooks.label}: {len(names):,} series, {len(outlooks.failures):,} failed"
    )
    say(*_some(header, rows, len(names), 3), "", f"In {store.shown}: forecast*.csv, report.html")
    if outlooks.registered:
        say(f"Registered in MLflow as {outlooks.registered}")
    return 1 if outlooks.failures else 0


def show_scores(scores: GroupScores, store: Store) -> int:
    """Print each series' latest scored forecast, the worst first. Return the exit status."""
    ordered = scores.forecasts.assign(any=scores.forecasts["days"] > 0).sort_values(
        "any", kind="stable"
    )
    latest = ordered.groupby("series").tail(1).sort_values("mape", ascending=False)
    header, rows = score_rows(latest.head(MOST_ROWS))
    rows = [[name, row[0], *row[2:]] for name, row in zip(latest["series"], rows, strict=False)]
    say(f"Scores on {scores.label}: the latest forecast of each series, the worst first")
    say(*_some(["series", header[0], *header[2:]], rows, len(latest), 2))
    say("", f"In {store.shown}: scores*.csv, report.html")
    return 1 if scores.failures else 0


def _some(header: list[str], rows: list[list[str]], count: int, left: int) -> list[str]:
    short = [[" ".join(row[0].split())[:LONGEST_ID], *row[1:]] for row in rows]
    more = [f"  and {count - len(rows):,} more"] if count > len(rows) else []
    return [*table(header, short, left), *more]
