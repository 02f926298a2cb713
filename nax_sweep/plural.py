"""Counts in messages."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return "1 trial" or "2,816 trials". `plural` is for a noun that does not just add an s."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
