"""`nax-sweep backtest`."""

from nax_sweep.cli import summary
from nax_sweep.cli.commands import Invocation
from nax_sweep.workflow.revision import conclude_again


def run(call: Invocation) -> int:
    """Backtest the latest selection on the newest data, and report."""
    return summary.show(conclude_again(*call.asked, reread=True))
