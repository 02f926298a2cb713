"""`nax-sweep report`."""

from nax_sweep.cli.commands import Invocation, again


def run(call: Invocation) -> int:
    """Write the report of the latest selection and backtest again."""
    return again.conclude(call)
