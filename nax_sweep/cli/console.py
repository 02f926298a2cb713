"""What the user reads in the terminal. Text is never read as markup."""

import re
import sys
from collections.abc import Iterable, Sequence

MOST_ROWS, LONGEST_ID = 10, 24  # so that any number of series fit one screen


def say(*lines: str) -> None:
    """Print lines."""
    print(*map(_printable, lines), sep="\n", flush=True)


def warn(message: str) -> None:
    """Print a warning on standard error."""
    print(f"Warning: {_printable(message)}", file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> list[str]:
    """Lines of aligned columns: the first `left` to the left, the rest to the right."""
    lines = [header, *rows]
    widths = [max(len(line[i]) for line in lines) for i in range(len(header))]
    aligned = [
        [
            cell.ljust(widths[i]) if i < left else cell.rjust(widths[i])
            for i, cell in enumerate(line)
        ]
        for line in lines
    ]
    return ["  " + "  ".join(cells).rstrip() for cells in aligned]


def some_rows(header: list[str], rows: list[list[str]], count: int, left: int) -> list[str]:
    """A `table` of the first of `count` series, whose ids are in its first column."""
    short = [[" ".join(row[0].split())[:LONGEST_ID], *row[1:]] for row in rows]
    more = [f"  and {count - len(rows):,} more"] if count > len(rows) else []
    return [*table(header, short, left), *more]


def _printable(text: str) -> str:
    # A column's name must not be able to steer the terminal.
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
