"""`nax-sweep select`, `backtest` and `report`."""

from nax_sweep.cli import summary
from nax_sweep.cli.commands import Invocation
from nax_sweep.workflow.revision import conclude_again


def run(call: Invocation) -> int:
    """Conclude again: `select` from the sweep's own rule, and `backtest` on the newest data."""
    name = call.flags.command
    return summary.show(conclude_again(*call.asked, name == "select", name == "backtest"))
