"""Counts in messages."""

from typing import SupportsInt


def counted(count: SupportsInt, noun: str, plural: str | None = None) -> str:
    """Return "1 trial" or "2,816 trials". `plural` is for a noun that does not just add an s."""
    count = int(count)
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
