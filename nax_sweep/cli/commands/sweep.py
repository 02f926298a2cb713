"""`nax-sweep [-m] OVERRIDE ...`: one trial, or a sweep."""

from contextlib import closing

from nax_sweep.cli import summary
from nax_sweep.cli.commands import Invocation, forecast
from nax_sweep.cli.console import say
from nax_sweep.config.grid import Grid
from nax_sweep.messages.errors import InputError
from nax_sweep.results.conclusion import Conclusion, Pending
from nax_sweep.workflow.sweep import sweep


def run(call: Invocation) -> int:
    """Train, summarise, and forecast if that was asked for."""
    grid, status = Grid(call.composer, call.arguments), 0
    if not (multirun := call.flags.multirun or grid.name is not None) and grid.axes:
        raise InputError(f"{grid.axes[0].input_line} has several values. Add -m to sweep them.")
    with closing(sweep(grid, call.listener, multirun=multirun)) as results:
        for result in results:
            if isinstance(result, Pending):
                _show_pending(result)
            elif isinstance(result, Conclusion):
                status, store = summary.show(result), result.roster.store
            else:
                status = max(status, forecast.show(result, store))
    return status


def _show_pending(pending: Pending) -> None:
    if pending.jobs:
        jobs = ", ".join(pending.jobs)
        say(f"Queued on Slurm: {jobs}. The last job selects, backtests and reports.")
        say(f"You can log out. Follow it with: nax-sweep status {pending.store.argument}")
    else:
        say(f"This was a dry run: nothing was trained, or written to {pending.store.root}.")
