"""`nax-sweep report`."""

from nax_sweep.cli import summary
from nax_sweep.cli.commands import Invocation
from nax_sweep.workflow.revision import conclude_again


def run(call: Invocation) -> int:
    """Write the report of the latest selection and backtest again."""
    return summary.show(conclude_again(*call.asked))
