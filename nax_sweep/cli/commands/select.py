"""`nax-sweep select`."""

from nax_sweep.cli import summary
from nax_sweep.cli.commands import Invocation
from nax_sweep.workflow.revision import conclude_again


def run(call: Invocation) -> int:
    """Choose again, starting from the sweep's own rule; then backtest and report."""
    return summary.show(conclude_again(*call.asked, reselect=True))
