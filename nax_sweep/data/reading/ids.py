"""Long tables: find the column that says which series a row belongs to, and choose among them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from nax_sweep.config.data import MOST_SERIES, DataSettings, as_tuple
from nax_sweep.data.reading.columns import ID_WORDS, choose, quoted
from nax_sweep.data.reading.layout import MELTED, MELTED_TIME, When
from nax_sweep.data.reading.numbers import is_numeric
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.weather import plain
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact

BY_FILE = "file"  # as `data.id`, it takes each file's name for an id
REPEATS = 0.02  # the share of rows that may share a stamp, as when the clock goes back

Arranged = tuple[Table, When]


def id_columns(tables: Sequence[Arranged], settings: DataSettings) -> tuple[str, ...]:
    """Return the columns that name the series: the user's, or the one that plainly does."""
    first, when = tables[0]
    if settings.id == ():
        return ()
    if settings.id == BY_FILE and BY_FILE not in first.columns:
        return (BY_FILE,)
    if settings.id is not None:
        names = as_tuple(settings.id)
        return tuple(choose(name, first.columns, "data.id", first.name) for name in names)
    of_time = (when.date, when.time, MELTED, MELTED_TIME, *when.others)
    shared = [name for name in first.columns if all(name in table.columns for table, _ in tables)]
    named = [name for name in shared if name not in of_time and re.search(ID_WORDS, plain(name))]
    texts = [name for name in shared if name not in of_time and not is_numeric(first, name)]
    if not named and not texts:
        return ()
    stamps = pd.concat([_stamp_texts(table, when) for table, when in tables], ignore_index=True)
    several = stamps.duplicated().mean() > REPEATS
    for name in dict.fromkeys([*(text for text in texts if text in named), *texts, *named]):
        ids = pd.concat([table.cells[name] for table, _ in tables], ignore_index=True)
        if several and _parts_them(stamps, ids):
            return (name,)
        wanted = set(as_tuple(settings.only))
        if not several and wanted and wanted <= set(ids.unique()):
            return (name,)
    return ()


def ids_in(table: Table, columns: tuple[str, ...]) -> pd.Series:
    """Return each row's id. Those of several columns are joined by a slash."""
    if not columns or (columns == (BY_FILE,) and BY_FILE not in table.columns):
        return pd.Series(table.stem if columns else "", table.cells.index, dtype=str)
    found = [table.cells[choose(name, table.columns, "data.id", table.name)] for name in columns]
    found = [cells.map({name: tidy_id(name) for name in cells.unique()}) for cells in found]
    if (blank := found[0] == "").any():
        raise table.error(blank.idxmax(), columns[0], "names no series", "Fill it in.")
    return found[0].str.cat(found[1:], sep="/") if found[1:] else found[0]


def tidy_id(name: str) -> str:
    """Return an id without the differences that no reader sees, such as in the kind of space."""
    seen = re.sub("[\u200b\u200e\u200f\u2060\ufeff\xad]", "", unicodedata.normalize("NFC", name))
    return " ".join(seen.split())


def lookalikes(names: Sequence[str]) -> list[Fact]:
    """Return a doubt if ids differ only in their case or leading zeros, as a spreadsheet's may."""
    alike = defaultdict(list)
    for name in names:
        alike[_loose(name)].append(name)
    text = "The ids {} are taken as different series. If they are one, write them alike."
    return [Fact(text, quoted(same), kind="doubt") for same in alike.values() if same[1:]][:3]


def kept_ids(ids: Sequence[str], only: Sequence[str], setting: str) -> list[str]:
    """Return the ids that a setting names: exactly, or else whatever their case or zeros."""
    if len(only) == 1 and only[0] not in ids:
        only = only[0].split(",")  # a list that lacks its brackets
    known, loosely = set(ids), dict[str, list[str]]()
    for name in ids:
        loosely.setdefault(_loose(name), []).append(name)
    kept = []
    for name in only:
        alike = [name] if name in known else loosely.get(_loose(name), [])
        if len(alike) != 1:
            text = "`{}={}` is not one of the series. {}"
            raise InputError(text, setting, name, suggestion(name, ids))
        kept.append(alike[0])
    return list(dict.fromkeys(kept))


def require_count(count: int) -> None:
    """Refuse more series than a sweep takes."""
    if count > MOST_SERIES:
        text = (
            "There are {:,} series, past the limit of {:,} in one sweep. Choose some with "
            "`data.only`, split the file, or add them up with `data.sum=true`."
        )
        raise InputError(text, count, MOST_SERIES)


def _stamp_texts(table: Table, when: When) -> pd.Series:
    dates = table.cells[when.date]
    return dates if when.time is None else dates + " " + table.cells[when.time]


def _parts_them(stamps: pd.Series, ids: pd.Series) -> bool:
    """Whether each id has its own row for a stamp, and several stamps."""
    pairs = pd.DataFrame({"stamp": stamps, "id": ids})
    return bool(2 * ids.nunique() <= len(ids) and pairs.duplicated().mean() <= REPEATS)


def _loose(name: str) -> str:
    return tidy_id(name).casefold().lstrip("0")
