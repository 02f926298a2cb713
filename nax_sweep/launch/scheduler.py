"""Ask Slurm's own commands about its queue and its limits."""

import os
import re
import subprocess
from collections import Counter

# A user's own defaults for these commands would filter what they show and cancel.
DEFAULTS = ("SQUEUE_", "SCANCEL_", "SCONTROL_")


def queue(cluster: str | None = None) -> Counter[str] | None:
    """Count the user's waiting and running jobs by array. None if Slurm does not answer."""
    answer = _ask(cluster, "squeue", "--me", "--all", "--array", "-h", "-o", "%F")
    return None if answer is None else Counter(re.findall(r"(?m)^\s*(\d+)\s*$", answer))


def queued(jobs: list[str], cluster: str | None = None) -> list[str] | None:
    """Return those of the jobs that are waiting or running. None if Slurm does not answer."""
    if not jobs:
        return []
    found = queue(cluster)
    return None if found is None else sorted(found.keys() & set(jobs))


def cancel(jobs: list[str], cluster: str | None) -> None:
    """Cancel the jobs with these ids."""
    if jobs:
        _ask(cluster, "scancel", *jobs)


def array_limit(cluster: str | None) -> int:
    """Return the most jobs in one array."""
    config = _ask(cluster, "scontrol", "show", "config") or ""
    limits = re.findall(r"(?:MaxArraySize\s*= |max_array_tasks=)(\d+)", config)
    return max(min(map(int, limits), default=1000), 1)


def _ask(cluster: str | None, program: str, *arguments: str) -> str | None:
    command = [program, *[f"--clusters={cluster}"] * bool(cluster), *arguments]
    plain = {name: value for name, value in os.environ.items() if not name.startswith(DEFAULTS)}
    try:
        answer = subprocess.run(command, capture_output=True, text=True, env=plain)
    except OSError:
        return None
    return None if answer.returncode else answer.stdout
