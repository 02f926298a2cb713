"""Match a user's name for a column, and recognise load columns."""

import re
from collections.abc import Sequence

from nax_sweep.data.weather import plain
from nax_sweep.errors import InputError, suggestion

LOAD_WORDS = (
    r"load|demand[ae]?|consumption|consommation|consumo|conso|verbrauch|netzlast|\blast\b|carga"
    r"|usage|energy|verbruik|zuzycie|нагрузка|потребление|実績|需要|负荷|負載|부하|수요"
)
FEW = 3  # a lone load-like name among more numeric columns than this may be just a component


def matches(name: str, columns: Sequence[str]) -> list[str]:
    """Columns by full name, else by the name before any bracket, else by any part."""
    wanted = plain(name)
    for found in (
        [column for column in columns if column == name],
        [column for column in columns if plain(column) == wanted],
        [column for column in columns if _stem(column) == wanted],
    ):
        if found:
            return found
    return [column for column in columns if wanted in plain(column)]


def choose(name: str, columns: Sequence[str], setting: str, file: str) -> str:
    """Return the one column that a setting's value names, or refuse."""
    found = matches(name, columns)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{setting}={name} fits {_quoted(found)} in {file}. Give more of the name."
        )
    raise InputError(f"{setting}={name} is not in {file}. {suggestion(name, columns)}")


def plain_load(numeric: Sequence[str], file: str) -> str:
    """The one column that is plainly the load."""
    named = [column for column in numeric if re.search(LOAD_WORDS, plain(column))]
    exact = [c for c in named if re.fullmatch(rf"({LOAD_WORDS})([ _]*[kmg]wh?)?", plain(c))]
    exact += [c for c in named if re.fullmatch(rf"({LOAD_WORDS}) ?[\[(][^\[(]*[\])]", plain(c))]
    for found in (numeric, exact, named if len(numeric) <= 1 + FEW else []):
        if len(found) == 1:
            return found[0]
    if not numeric:
        raise InputError(f"{file} has no column of numbers that could be the load. Set data.load.")
    raise InputError(f"{file}: the load could be any of {_quoted(numeric)}. Set data.load.")


def _stem(column: str) -> str:
    return re.split(r"[\[(]", plain(column))[0].strip()


def _quoted(columns: Sequence[str]) -> str:
    return ", ".join(map(repr, columns[:20]))
