"""Match a user's name for a column, and recognise load columns."""

import re
from collections.abc import Sequence

from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact

LOAD_WORDS = (
    r"load|demand[ae]?|consumption|consommation|consumo|conso|verbrauch|netzlast|\blast\b|carga"
    r"|usage|energy|verbruik|zuzycie|нагрузка|потребление|実績|需要|负荷|負載|부하|수요"
)
HOLIDAY_WORDS = r"(is|public|bank)?[ _]?(holidays?|feiertag|(jour )?ferie|festivo|祝日)"
COUNTER_WORDS = r"column \d+|unnamed.*|id|index|year|month|day|week(day)?|hour|day.?of.?week"
ID_WORDS = (
    r"(?<![a-z])((pt|station|meter|site)?id|stations?|stn|sta|zone|region|area|meter|site|name|code"
    r"|series|feeder|substation|customer)(?![a-z])"
)
# Whole names of numbers that say where or how well something was measured.
LABELS = (
    r"(.*[ _])?((pt|station|meter|site)?id|stn|sta|code|flag|quality|qc|status|attributes)"
    r"|(station|zone|meter|site)s?([ _]?(no|nr|number))?|q[cn]?_.*|quality.*"
    r"|lat(itude)?|lon(gitude)?|elevation|altitude"
)
FEW = 3  # a lone load-like name among more numeric columns than this may be just a component


def matches(name: str, columns: Sequence[str]) -> list[str]:
    """Columns by full name, else by the name before any bracket, else by any part."""
    if name in columns:
        return [name]
    wanted = plain(name)
    for found in (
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
        text = "`{}={}` fits {} in {}. Give more of the name."
        raise InputError(text, setting, name, quoted(found), file)
    raise InputError("`{}={}` is not in {}. {}", setting, name, file, suggestion(name, columns))


def plain_load(numeric: Sequence[str], file: str) -> str:
    """The one column that is plainly the load."""
    named = [column for column in numeric if re.search(LOAD_WORDS, plain(column))]
    exact = [c for c in named if re.fullmatch(rf"({LOAD_WORDS})([ _]*[kmg]wh?)?", plain(c))]
    exact += [c for c in named if re.fullmatch(rf"({LOAD_WORDS}) ?[\[(][^\[(]*[\])]", plain(c))]
    for found in (numeric, exact, named if len(numeric) <= 1 + FEW else []):
        if len(found) == 1:
            return found[0]
    hours = Fact(" If each is an hour, set `data.hour_columns=true`.") if len(numeric) >= 23 else ""
    if not numeric:
        text = "{} has no column of numbers that could be the load. Set `data.load`."
        raise InputError(text, file)
    text = "{}: the load could be any of {}. Set `data.load`.{}"
    raise InputError(text, file, quoted(numeric), hours)


def is_label(column: str) -> bool:
    """Whether a column is named like an id, a place or a quality flag, and not like a measure."""
    return re.fullmatch(LABELS, _stem(column)) is not None


def _stem(column: str) -> str:
    return re.split(r"[\[(]", plain(column))[0].strip()


def quoted(names: Sequence[str], most: int = 20) -> str:
    """Return the first of some names, for a message."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest
