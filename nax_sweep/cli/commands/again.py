"""What `select`, `backtest` and `report` share."""

from nax_sweep.cli import group_summary, summary
from nax_sweep.cli.commands import Invocation
from nax_sweep.store.group import is_group
from nax_sweep.workflow.conclusion import conclude_again
from nax_sweep.workflow.many.conclusion import conclude_group_again


def conclude(call: Invocation, reselect: bool = False, reread: bool = False) -> int:
    """Conclude the sweep again, and print its summary."""
    asked = call.store, call.composer, call.arguments, call.listener, reselect, reread
    if is_group(call.store):
        return group_summary.show(conclude_group_again(*asked))
    return summary.show(conclude_again(*asked))
