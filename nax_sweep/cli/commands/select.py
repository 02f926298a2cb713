"""`nax-sweep select`."""

from nax_sweep.cli.commands import Invocation, again


def run(call: Invocation) -> int:
    """Choose again, starting from the sweep's own rule; then backtest and report."""
    return again.conclude(call, reselect=True)
