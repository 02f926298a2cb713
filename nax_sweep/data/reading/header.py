"""Find the header among a file's first rows, below any titles."""

import re
from collections import Counter

from nax_sweep.data.reading.spellings import TIME, is_date, is_number
from nax_sweep.messages.errors import InputError

Rows = list[list[str]]


def fitness(rows: Rows) -> tuple[int, int]:
    """How well a separator splits: rows with a date and a number, then rows as wide as usual."""
    rows = [row for row in rows if len(row) > 1]
    rows = rows[:40] + rows[40:][-40:]
    dated = sum(any(map(is_date, row)) and any(map(is_number, row)) for row in rows)
    return dated, max(Counter(map(len, rows)).values(), default=0)


class NoRows(InputError):
    """None of the lines that were looked at holds data."""


def find_header(name: str, rows: Rows, any_date: bool = False) -> tuple[list[str], int]:
    """Return the column names, and how many lines come before the first row of data.

    With `any_date`, the dates may be in a format that is not recognised.
    """
    filled = [(i, row) for i, row in enumerate(rows) if any(cell.strip() for cell in row)]
    places = [next((j for j, cell in enumerate(row) if is_date(cell)), None) for _, row in filled]
    if dated := Counter(place for place in places if place is not None):
        is_data = [place == dated.most_common(1)[0][0] for place in places]
    else:
        is_data = [sum(map(is_number, row)) > (not any_date) for _, row in filled]
    # A title may hold a date too, so the data start where such rows follow each other.
    first = next((i for i in range(len(filled)) if all(is_data[i : i + 2])), None)
    if first is None:
        raise NoRows(
            "{} has no rows with a date and a number. It needs a header, then rows such as "
            "2019-04-03,1250.5 with commas, semicolons or tabs between the cells. Otherwise set "
            "`data.separator`, `data.date_format` or `data.header`.",
            name,
        )
    above = [(i, row) for i, row in filled[:first] if _could_name_columns(row)]
    # Prose and comments seldom have as many cells as the data.
    width = len(filled[first][1]) if first < len(filled) else 0
    above = [(i, row) for i, row in above if abs(len(row) - width) <= 1] or above
    above = [(i, row) for i, row in above if not row[0].startswith("#")] or above
    if not above:
        raise InputError(
            "{} has no header. Add a first line that names the columns, or give its line with "
            "`data.header`.",
            name,
        )
    line, header = above[-1]
    below = next(((i, row) for i, row in filled[:first] if i > line), None)
    if below and len(below[1]) == len(header) and all(map(_is_unit, below[1])):
        line, header = below[0], _with_units(header, below[1])
    return unique_names(header), line + 1


def _could_name_columns(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.strip()]
    hours = sum(bool(TIME.fullmatch(cell)) for cell in cells) >= 23
    numbers = 2 * sum(map(is_number, cells)) >= len(cells)
    units = all(map(_is_unit, row[1:])) and _is_unit(row[0])
    return len(cells) > 1 and (hours or not numbers) and not units


def _is_unit(cell: str) -> bool:
    return re.fullmatch(r"[\[(].*[\])]|[kMG]?Wh?|°.|%|-|[ymd./-]{6,}|", cell.strip()) is not None


def _with_units(header: list[str], units: list[str]) -> list[str]:
    return [f"{name} {unit.strip(' -')}" for name, unit in zip(header, units, strict=True)]


def unique_names(header: list[str]) -> list[str]:
    """Return a header's cells as tidy names, none of them empty or repeated."""
    names: list[str] = []
    for position, cell in enumerate(header, start=1):
        cell = re.sub(r"^\s*#+\s*(?=\w)", "", cell) if position == 1 else cell
        name = " ".join(cell.replace("\ufeff", "").split()) or f"column {position}"
        names.append(f"{name} #{position}" if name in names else name)
    return names
