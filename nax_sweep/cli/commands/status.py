"""`nax-sweep status`."""

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say
from nax_sweep.messages.plural import counted
from nax_sweep.workflow.status import status


def run(call: Invocation) -> int:
    """Print how many trials are done, and what to do next."""
    found, root = status(call.store), call.store.root
    say(
        f"{root}: {counted(found.total, 'trial')} on {found.data}",
        f"  done     {found.done:,} ({found.diverged:,} diverged)",
        f"  running  {found.running:,}",
        f"  failed   {len(found.failed):,}",
        f"  left     {found.left:,}",
    )
    for result in found.failed[:3]:
        say(f"Trial {result.id} failed: {result.error}")
    if found.jobs:
        say(f"These Slurm jobs are queued or running: {', '.join(found.jobs)}.")
    elif found.active:
        say("It is running.")
    elif found.done < found.total:
        say("Nothing is running. The sweep's command trains what is missing.")
    elif found.reported:
        say(f"It is finished: {root / 'report.html'}")
    else:
        say("The trials are finished. nax-sweep backtest selects, backtests and reports.")
    return 0
