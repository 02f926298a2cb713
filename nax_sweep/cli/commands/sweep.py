"""`nax-sweep [-m] OVERRIDE ...`: one trial, or a sweep."""

from nax_sweep.cli import group_summary, summary
from nax_sweep.cli.commands import Invocation, forecast
from nax_sweep.cli.console import say
from nax_sweep.config.grid import Grid
from nax_sweep.errors import InputError
from nax_sweep.workflow.forecast import forecast_after
from nax_sweep.workflow.many.conclusion import GroupConclusion
from nax_sweep.workflow.many.forecast import forecast_group_after
from nax_sweep.workflow.sweep import Pending, single_trial, sweep


def run(call: Invocation) -> int:
    """Train, summarise, and forecast if that was asked for."""
    grid = Grid(call.composer, call.arguments)
    if call.flags.multirun or grid.name is not None:
        result = sweep(grid, call.listener)
    elif grid.axes:
        raise InputError(f"{grid.axes[0].input_line} has several values. Add -m to sweep them.")
    else:
        result = single_trial(grid, call.listener)
    if isinstance(result, Pending):
        _show_pending(result)
        return 0
    if isinstance(result, GroupConclusion):
        status = group_summary.show(result)
        outlooks = forecast_group_after(result, call.composer, call.listener)
        return (
            max(status, group_summary.show_forecasts(outlooks, result.store))
            if outlooks
            else status
        )
    status = summary.show(result)
    if (outlook := forecast_after(result, call.listener)) is not None:
        forecast.show(outlook, result.store)
    return status


def _show_pending(pending: Pending) -> None:
    if pending.jobs:
        jobs = ", ".join(pending.jobs)
        say(f"Queued on Slurm: {jobs}. The last job selects, backtests and reports.")
        say(f"You can log out. Follow it with: nax-sweep status {pending.store.argument}")
    else:
        say(f"This was a dry run: nothing was trained, or written to {pending.store.root}.")
