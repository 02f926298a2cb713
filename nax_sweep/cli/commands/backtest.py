"""`nax-sweep backtest`."""

from nax_sweep.cli.commands import Invocation, again


def run(call: Invocation) -> int:
    """Backtest the latest selection on the newest data, and report."""
    return again.conclude(call, reread=True)
