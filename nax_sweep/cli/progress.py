"""Show progress in a terminal, a log file or a notebook."""

import html
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from nax_sweep.cli.console import say
from nax_sweep.messages.listener import Advance

FEW = 40  # pieces of work, which get one line in a log


@contextmanager
def bar(label: str, total: int, stream: TextIO) -> Iterator[Advance]:
    """A bar on a terminal."""
    from rich import console, progress

    shown = progress.Progress(
        progress.TextColumn(label),
        progress.BarColumn(24),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(file=stream),
        refresh_per_second=4,
    )
    with shown:
        task = shown.add_task("", total=total)
        yield lambda done, remark: shown.update(task, completed=done, description=remark)


@contextmanager
def lines(label: str, total: int) -> Iterator[Advance]:
    """A line for each quarter of the work."""
    quarters_shown = 0
    first_seen: dict[int, float] = {}  # the time, by count

    def advance(done: int, remark: str) -> None:
        nonlocal quarters_shown
        now = time.monotonic()
        first_seen.setdefault(done, now)
        quarters = 4 * done // max(total, 1)
        if quarters <= quarters_shown or (total <= FEW and done < total):
            return
        quarters_shown = quarters
        parts = [f"{label} {done:,}/{total:,}"]
        # The time to the first result goes on imports, and says nothing of the pace.
        if len(first_seen) > 2 and done < total:
            first, then = list(first_seen.items())[1]
            parts.append(f"about {(total - done) * (now - then) / (done - first):.0f} s left")
        if remark:
            parts.append(remark)
        say(", ".join(parts))

    yield advance


@contextmanager
def notebook_bar(label: str, total: int) -> Iterator[Advance]:
    """A bar in a notebook's cell. It is plain HTML, so it needs no widgets."""
    from IPython.display import display

    def content(done: int, remark: str) -> dict[str, str]:
        text = f"{label} {done:,}/{total:,} {remark}".strip()
        meter = f'<progress value="{done}" max="{total}"></progress>'
        return {"text/plain": text, "text/html": f"{meter} {html.escape(text)}"}

    shown = content(0, "")
    handle = display(shown, raw=True, display_id=True)

    def advance(done: int, remark: str) -> None:
        nonlocal shown
        if (latest := content(done, remark)) != shown:
            handle.update(shown := latest, raw=True)

    yield advance
