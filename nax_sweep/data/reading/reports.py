"""What weather services add to their readings: kinds of report, flags, and marks for "missing"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data.reading.columns import ID_WORDS, matches
from nax_sweep.data.reading.layout import When
from nax_sweep.data.reading.numbers import is_blank, parse_numbers
from nax_sweep.data.reading.spellings import is_number
from nax_sweep.data.reading.stamps import split_stamps
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.series import Floats
from nax_sweep.data.weather import kind_of, plain
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.plural import counted

KIND_WORDS = r"((report|record|obs|observation|message|row|data)[ _]?)?(type|kind)|report"
PLACE_WORDS = r"location|city|place|airport"
FLAGGED = r"^([-+−]?\d*[.,]?\d+) ?(?:[A-Za-z]{1,2}|[*#?])$"  # 50s, 10.00V
CODED = r"^([-+]\d{3})(\d),[0-9A-Z]$"  # tenths, in a fixed width, and a code of their quality
UP_TO = {"humidity": 100, "cloud": 100, "irradiance": 1500, "rain": 99.9}  # nines that are real


def one_report_a_time(table: Table, when: When, settings: DataSettings, notes: list[str]) -> Table:
    """Where rows are of several kinds of report, keep the commonest that each hour has."""
    named = [name for name in table.columns if re.fullmatch(KIND_WORDS, plain(name))]
    ids = [found for name in as_tuple(settings.id) for found in matches(name, table.columns)]
    if not (named := [name for name in named if name not in ids]):
        return table
    cells, kinds = table.cells, table.cells[named[0]]
    if kinds.nunique() < 2 or not (measured := _measured(table, settings)):
        return table
    # A summary of a day or a month has its own columns.
    filled = ~is_blank(cells[max(measured, key=lambda name: (cells[name] != "").sum())], settings)
    usual = filled.groupby(kinds).transform("mean") >= filled.groupby(kinds).mean().max() / 2
    stamps = split_stamps(cells[when.date])
    clock = cells[when.time] if when.time else stamps["clock"]
    places = [n for n in table.columns if re.search(f"{ID_WORDS}|{PLACE_WORDS}", plain(n))]
    keys = [
        stamps["day"],
        clock.str.replace(r":\d\d", "", regex=True),
        *(cells[n] for n in {*ids, *places}),
    ]
    counts = kinds[usual].value_counts()
    if (
        len(counts) > 1
        and counts.iloc[1] > counts.iloc[0] / 2
        and not re.search("report", plain(named[0]))
    ):
        return table  # two that are about as common are rather a forecast and a measurement
    rank = kinds.map({kind: place for place, kind in enumerate(counts.index)})
    kept = (usual & (rank == rank.groupby(keys).transform("min"))).to_numpy()
    notes.append(
        f"Reports: those of the kind {counts.index[0]!r} in {named[0]!r} are taken, and others "
        f"where an hour lacks one. Summaries and repeats: {counted((~kept).sum(), 'row')} left out."
    )
    return replace(table, cells=cells[kept].drop(columns=named))


def _measured(table: Table, settings: DataSettings) -> list[str]:
    if settings.temperature is not None:
        return matches(settings.temperature, table.columns)
    return [name for name in table.columns if kind_of(name) == "temperature"]


def is_flagged(table: Table, column: str) -> bool:
    """Whether most of a column's cells are numbers once their flags are taken off."""
    cells = table.sample(column)
    bare = (re.sub(CODED, r"\1", re.sub(FLAGGED, r"\1", cell)) for cell in cells)
    return sum(map(is_number, bare)) > len(cells) / 2


def weather_numbers(table: Table, column: str, settings: DataSettings, notes: list[str]) -> Floats:
    """Return a column of weather without its flags, and with a gap for each mark of "missing"."""
    cells = table.cells[column]
    spelt = pd.Series(cells.unique(), dtype=str)
    spelt = spelt[~is_blank(spelt, settings)]
    bare = spelt.mask(spelt.str.fullmatch("(?i)t|tr|trace") & (kind_of(column) == "rain"), "0")
    bare = bare.mask(bare.str.fullmatch("(?i)vrb|var") & (kind_of(column) == "wind"), "")
    if (
        len(spelt)
        and spelt.str.match(CODED).all()
        and settings.decimal != "comma"
        and (cells[cells != ""].str[-1].value_counts(normalize=True).iloc[0] > 0.5)
    ):
        bare = bare.str.replace(CODED, r"\1.\2", regex=True)
        table = replace(table, typed=frozenset([column]))
        text = "{!r} is read as tenths and a flag. For a decimal comma, set `data.decimal=comma`."
        notes.append(Fact(text, column))
    elif (flagged := bare.str.match(FLAGGED)).any():
        if {"C", "F"} <= set(bare[flagged].str[-1].str.upper()):
            raise InputError("{}: {!r} mixes °C and °F. Convert it to one.", table.name, column)
        bare = bare.str.replace(FLAGGED, r"\1", regex=True)
        notes.append(f"Flags in {column!r}, as in {spelt[flagged].iloc[0]!r}, are ignored.")
    if (changed := bare != spelt).any():
        cells = cells.map(dict(zip(spelt[changed], bare[changed], strict=True))).fillna(cells)
        table = replace(table, cells=table.cells.assign(**{column: cells.astype(str)}))
    return _without_nines(parse_numbers(table, column, settings), column, notes)


def _without_nines(values: Floats, column: str, notes: list[str]) -> Floats:
    """A row of nines that lies far outside all other values stands for a gap."""
    distinct = np.unique(values[~np.isnan(values)])
    ends = {*distinct[:3], *distinct[-3:]}
    nines = [v for v in ends if re.fullmatch(r"-?9{3,}|-99", f"{v:.10g}".replace(".", ""))]
    if not (
        nines := [
            v for v in nines if abs(v) >= 99 and not 0 <= v <= UP_TO.get(kind_of(column) or "", 0)
        ]
    ):
        return values
    rest = np.setdiff1d(distinct, nines)
    low, high = (rest[0], rest[-1]) if len(rest) else (0.0, 0.0)
    marks = [v for v in sorted(nines) if max(low - v, v - high) > max(high - low, abs(v) / 2)]
    for mark in marks:
        count = counted(int((values == mark).sum()), "row")
        notes.append(f"{mark:.10g} in {column!r} is far from its other values: a gap, in {count}.")
    return np.where(np.isin(values, marks), np.nan, values)
