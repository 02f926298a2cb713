"""`nax-sweep risk`."""

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say, table
from nax_sweep.evaluation.risk import AMOUNTS
from nax_sweep.results.words import number, score_text
from nax_sweep.workflow.risk import risk


def run(call: Invocation) -> int:
    """Assess a delivery day, and print each criterion's risk and its record."""
    found, conclusion = risk(*call.asked)
    header = ["criterion", "contract value", "parametric VaR", "historical VaR", "CVaR"]
    rows = [
        [f"{row['criterion']} {row['rule']}", *(number(row[name]) for name in AMOUNTS)]
        for row in found.criteria.to_dict("records")
    ]
    title = f"Risk, {conclusion.roster.label}: {found.day} at {found.price}"
    say("", title, *table(header, rows))
    rows = [
        [f"{row.criterion} {row.method}", f"{row.rate:.1%}", score_text("uc_p", row.uc_p)]
        for row in found.backtest.itertuples()
    ]
    say("", "VaR over the test period", *table(["criterion", "exceeded", "Kupiec's p"], rows), "")
    say(f"In {call.store.shown}: risk.csv, risk_hours.csv, risk_backtest.csv, report.html")
    return 0 if conclusion.complete else 1
