"""Turn a user's tables into stamped rows of numbers."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data.reading import columns as names
from nax_sweep.data.reading import ids
from nax_sweep.data.reading.archives import opened
from nax_sweep.data.reading.days import AmbiguousOrder, settled_order
from nax_sweep.data.reading.files import require_rows
from nax_sweep.data.reading.formats import read_table
from nax_sweep.data.reading.frames import table_of
from nax_sweep.data.reading.holiday_column import holiday_cells, holiday_column
from nax_sweep.data.reading.layout import MELTED, MELTED_TIME, When, arrange
from nax_sweep.data.reading.numbers import is_blank, is_numeric, parse_numbers
from nax_sweep.data.reading.reports import is_flagged, one_report_a_time, weather_numbers
from nax_sweep.data.reading.stamps import DAY_MINUTES, Stamps, parse_stamps, split_stamps
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.reading.units import load_unit, unit_column, units_by_row
from nax_sweep.data.series import Floats
from nax_sweep.data.units import Unit, unit_in
from nax_sweep.data.weather import kind_of, plain
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.plural import counted

OWN = ("load", "minutes", "holiday", "date", "id")
MEMBER = r"(ens(emble)?[ _]?)?member([ _]?(id|no|number))?"
INPUT = "input: "  # sets a column of `data.inputs` apart from the weather

Source: TypeAlias = Sequence[Path] | pd.DataFrame


@dataclass(frozen=True)
class Wanted:
    """What to take from a table, beside the dates."""

    load: bool
    weather: bool
    holidays: bool = True


@dataclass(frozen=True)
class Part:
    """One file's stamped rows. Their column `id` names the series, or is empty."""

    rows: pd.DataFrame
    timezone: str | None
    units: dict[str, Unit]  # by id, or under "" for all of them
    unmarked: bool  # whether the stamps were taken as local for want of any other sign
    unused: list[str]  # the other columns


@dataclass(frozen=True)
class Parts:
    """The rows of all the files that a setting names."""

    parts: list[Part]
    id_columns: tuple[str, ...]

    @property
    def timezone(self) -> str | None:
        """The zone that the first file to have one has."""
        return next((part.timezone for part in self.parts if part.timezone), None)

    @property
    def unmarked(self) -> bool:
        """Whether any stamps were only assumed to be local."""
        return any(part.unmarked for part in self.parts)

    def by_id(self) -> dict[str, pd.DataFrame]:
        """Return each series' rows, in the order in which the series first appear."""
        rows = pd.concat([part.rows for part in self.parts])
        values = rows.drop(columns="id")
        return {
            str(name): group for name, group in values.groupby(rows["id"].to_numpy(), sort=False)
        }

    def ignored(self, used: Sequence[str]) -> list[str]:
        """Return the note on the columns that shape nothing, given the weather that is used."""
        found = [name for part in self.parts for name in (*weather_in(part.rows), *part.unused)]
        left = [name for name in dict.fromkeys(found) if name not in used]
        return [f"Ignored: {names.quoted(left)}."] if left else []


def weather_in(rows: pd.DataFrame) -> list[str]:
    """Return the columns of rows that could be weather."""
    return [column for column in rows.columns if column not in OWN and not column.startswith(INPUT)]


def read_parts(source: Source, settings: DataSettings, wanted: Wanted, notes: list[str]) -> Parts:
    """Return the rows of the series that the settings keep."""
    return _parts_of(_arranged(source, settings, notes), settings, wanted, notes)


def read_members(
    source: Source, settings: DataSettings, wanted: Wanted, notes: list[str]
) -> list[Parts]:
    """Return the rows of each member of an ensemble. Tables without that column are one member."""
    members: dict[str, list[ids.Arranged]] = {}
    for table, when in _arranged(source, settings, notes):
        if (
            column := next((c for c in table.columns if re.fullmatch(MEMBER, plain(c))), None)
        ) is None:
            members.setdefault("", []).append((table, when))
            continue
        if (blank := table.cells[column] == "").any():
            raise table.error(blank.idxmax(), column, "names no member", "Fill it in.")
        for name, cells in table.cells.groupby(column, sort=False):
            member = replace(table, cells=cells.drop(columns=column))
            members.setdefault(str(name), []).append((member, when))
    if "" in members and len(members) > 1:
        raise InputError("Only some of the weather files have a column member. Give it to all.")
    # By their names, so that the order of the rows does not change a forecast.
    order = sorted(members, key=lambda name: (len(name), name))
    return [_parts_of(members[name], settings, wanted, notes) for name in order]


def _parts_of(
    tables: list[ids.Arranged], settings: DataSettings, wanted: Wanted, notes: list[str]
) -> Parts:
    if not wanted.load:
        tables = [(one_report_a_time(*pair, settings, notes), pair[1]) for pair in tables]
    with _shown(tables[0][0]):
        id_columns = ids.id_columns(tables, settings)
        labels = [ids.ids_in(table, id_columns) for table, _ in tables]
    if id_columns:
        every = list(pd.concat(labels).unique())
        found = names.quoted(id_columns), names.quoted(every, 8)
        notes.append(Fact("Series: {:,} in {}: {}.", len(every), *found, kind="series"))
        notes += ids.lookalikes(every)
        kept = ids.kept_ids(every, as_tuple(settings.only), "data.only") if settings.only else every
        if wanted.load and not settings.sum:
            ids.require_count(len(kept))
        rows = [label.isin(kept).to_numpy() for label in labels]
        tables = [
            (table.take(keep), when) for (table, when), keep in zip(tables, rows, strict=True)
        ]
        labels = [label[keep] for label, keep in zip(labels, rows, strict=True)]
    parts, order = [], None
    for (table, when), label in zip(tables, labels, strict=True):
        if label.empty:
            continue
        with _shown(table):
            try:
                parts.append(_part(table, when, label, id_columns, settings, wanted, notes))
            except AmbiguousOrder:
                if order is None and (order := _order_of_all(tables)) is None:
                    raise
                settled = settings.model_copy(update={"dayfirst": order})
                parts.append(_part(table, when, label, id_columns, settled, wanted, notes))
    return Parts(parts, id_columns)


def _arranged(source: Source, settings: DataSettings, notes: list[str]) -> list[ids.Arranged]:
    if isinstance(source, pd.DataFrame):
        found: Iterator[Table] = iter([table_of(source)])
    else:
        found = (read_table(file, settings) for file in opened(source, notes))
    tables, rows, later = [], 0, list[str]()
    for table in found:
        require_rows(rows := rows + len(table.cells))
        with _shown(table):
            later += [note for note in table.notes if note not in later]
            table, when = arrange(table, settings)
            tables.append((table.dated(when.date, later), when))
    first = tables[0][0]
    more = f" and {counted(len(tables) - 1, 'more file')}" if tables[1:] else ""
    notes += [f"Read {first.name}{more}: {first.form}.", *later]
    return tables


@contextmanager
def _shown(table: Table) -> Iterator[None]:
    """Add a table's first lines, as they were understood, to a refusal."""
    try:
        yield
    except InputError as error:
        raise InputError("{}\n{}", error.fact, table.preview()) from None


def _order_of_all(tables: list[ids.Arranged]) -> bool | None:
    return settled_order([split_stamps(table.cells[when.date])["day"] for table, when in tables])


def _part(
    table: Table,
    when: When,
    label: pd.Series,
    id_columns: tuple[str, ...],
    settings: DataSettings,
    wanted: Wanted,
    notes: list[str],
) -> Part:
    if table.timezone and not settings.timezone:
        settings = settings.model_copy(update={"timezone": table.timezone})
    taken = [when.date, when.time, MELTED_TIME, *id_columns]
    numeric = _numeric_columns(table, [*taken, *when.others])
    inputs = _input_columns(table, settings) if wanted.load else []
    loads = _load_columns(table, [name for name in numeric if name not in inputs], settings, wanted)
    if not settings.sum:
        ids.require_count(len(loads))
    if shared := [name for name in inputs if name in (*loads, *OWN)]:
        raise InputError("{!r} cannot be an input. Take it out of `data.inputs`.", shared[0])
    lead = loads or [name for name in numeric if kind_of(name) == "temperature"][:1]
    table, label, stamps = _readings(table, when, label, lead, settings)
    notes.append(_date_note(when, stamps))

    values: dict[str, np.ndarray] = {"minutes": stamps.minutes, "id": label.to_numpy()}
    values |= {INPUT + name: parse_numbers(table, name, settings) for name in inputs}
    if inputs:
        notes.append(f"Inputs, known ahead: {names.quoted(inputs)}.")
    if flags := holiday_column(table, settings.holidays) if wanted.holidays else None:
        notes.append(Fact("Holidays: the column {!r}.", flags, kind="holidays"))
        values["holiday"] = holiday_cells(table.cells[flags]).to_numpy()
    if wanted.weather:
        free = [name for name in numeric if name not in (*loads, *inputs, flags)]
        values |= _weather_values(table, free, loads, inputs, settings, notes)
    per_row = unit_column(table, {*taken, *numeric}) if wanted.load else None
    used = {per_row, *taken, *loads, *inputs, flags, *values}
    unused = [name for name in table.columns if name not in used]
    rows, units = pd.DataFrame(values, index=stamps.start), dict[str, Unit]()
    if wanted.load:
        rows, units = _with_load(rows, table, loads, per_row, settings, notes)
    return Part(rows, stamps.timezone, units, stamps.unmarked, unused)


def _numeric_columns(table: Table, taken: Sequence[str | None]) -> list[str]:
    return [
        column
        for column in table.columns
        if column not in taken
        and not re.fullmatch(f"{names.COUNTER_WORDS}|{names.HOLIDAY_WORDS}", plain(column))
        and (is_numeric(table, column) or (kind_of(column) and is_flagged(table, column)))
    ]


def _input_columns(table: Table, settings: DataSettings) -> list[str]:
    wanted = as_tuple(settings.inputs)
    return [names.choose(name, table.columns, "data.inputs", table.name) for name in wanted]


def _load_columns(
    table: Table, numeric: list[str], settings: DataSettings, wanted: Wanted
) -> list[str]:
    if not wanted.load or MELTED in table.columns:
        return [MELTED] if wanted.load else []
    others = [name for name in numeric if not kind_of(name)]
    if settings.load is None:
        measures = [name for name in others if not names.is_label(name)]
        return [names.plain_load(measures or others, table.name)]
    if settings.load == "all" and "all" not in map(plain, table.columns):
        empty = [name for name in table.columns if not table.sample(name) and not kind_of(name)]
        kept = {*others, *(name for name in empty if not name.startswith("column "))}
        return [name for name in table.columns if name in kept]
    asked = as_tuple(settings.load)
    if len(asked) == 1 and not names.matches(asked[0], table.columns):
        asked = tuple(asked[0].split(","))  # a list that lacks its brackets
    chosen = [names.choose(name, table.columns, "data.load", table.name) for name in asked]
    return list(dict.fromkeys(chosen))


def _readings(
    table: Table, when: When, label: pd.Series, lead: list[str], settings: DataSettings
) -> tuple[Table, pd.Series, Stamps]:
    """The stamps. Where rows are left blank between all readings, the readings set the step."""
    groups = pd.factorize(label)[0]
    stamps = parse_stamps(table, when, groups, settings)
    if not lead or stamps.minutes.min() == DAY_MINUTES:
        return table, label, stamps
    filled = ~np.all([is_blank(table.cells[name], settings) for name in lead], axis=0)
    if 0.02 < filled.mean() < 0.95:
        with suppress(InputError):
            longer = parse_stamps(table.take(filled), when, groups[filled], settings)
            apart = longer.minutes > stamps.minutes[filled]
            into = (longer.start - longer.start.normalize()).total_seconds() / 60 % longer.minutes
            regular = apart.any() and pd.Series(into[apart]).value_counts(True).iloc[0] > 0.99
            if regular and longer.minutes.max() < DAY_MINUTES:
                return table.take(filled), label[filled], longer
    return table, label, stamps


def _date_note(when: When, stamps: Stamps) -> str:
    step = float(np.median(stamps.minutes))
    source = " and ".join(repr(column) for column in (when.date, when.time) if column)
    every = "a row a day" if step == DAY_MINUTES else f"every {step:g} minutes, {stamps.remark}"
    return f"Date: {source}, {every}."


def _weather_values(
    table: Table,
    free: list[str],
    loads: list[str],
    inputs: list[str],
    settings: DataSettings,
    notes: list[str],
) -> dict[str, Floats]:
    """The columns that could be weather. One that nothing marks as such may be unreadable."""
    asked = [
        names.choose(n, table.columns, "data.weather", table.name)
        for n in as_tuple(settings.weather)
    ]
    if settings.temperature is not None:
        asked.append(
            names.choose(settings.temperature, table.columns, "data.temperature", table.name)
        )
    if shared := [name for name in asked if name in loads]:
        raise InputError("{!r} is the load. Take it out of `data.weather`.", shared[0])
    unasked = [name for name in free if not names.is_label(name) and settings.weather is None]
    values = {}
    for name in dict.fromkeys([*asked, *unasked]):
        # A station's column may have any name.
        unknown = name not in asked and not kind_of(name) and settings.stations == "mean"
        if name in inputs or (loads and unknown):
            continue
        try:
            values[f"{name} (weather)" if name in OWN else name] = weather_numbers(
                table, name, settings, notes
            )
        except InputError:
            if name in asked or kind_of(name) or len(unasked) == 1:
                raise
    return values


def _with_load(
    rows: pd.DataFrame,
    table: Table,
    loads: list[str],
    per_row: str | None,
    settings: DataSettings,
    notes: list[str],
) -> tuple[pd.DataFrame, dict[str, Unit]]:
    """The rows with their load: daily as it is, shorter in MW. Each load column is a series."""
    minutes, pieces, units = rows["minutes"].to_numpy(), [], {}
    step = float(np.median(minutes))
    if len(loads) > 1 and (rows["id"] != "").any():
        raise InputError("A long table takes one column in `data.load`. Name just one.")
    for column in loads:
        header = table.melted if column == MELTED else column
        load = parse_numbers(table, column, settings)
        if per_row and unit_in(header) is None:
            unit, factors = units_by_row(table, per_row, ~np.isnan(load))
            load, stated = load * factors, f"from the column {per_row!r}"
            if settings.unit:
                said = unit
                unit, stated = load_unit(settings.unit, header, step, table)
                if unit != said:
                    text = "The column {!r} says {}, and `data.unit={}` is taken. Check that."
                    notes.append(Fact(text, per_row, said.label, settings.unit, kind="doubt"))
        else:
            unit, stated = load_unit(settings.unit, header, step, table)
        if step != DAY_MINUTES:
            load *= unit.mega * (60 / minutes if unit.energy else 1)
        name = column if len(loads) > 1 else ""
        pieces.append(rows.assign(load=load, id=name) if name else rows.assign(load=load))
        units[name] = unit
    text = "Load: {}, in {} ({})."
    notes.append(Fact(text, names.quoted(loads, 8), unit.label, stated, kind="load"))
    return pd.concat(pieces), units


def blind_from(parts: Parts, before: pd.Timestamp) -> Parts:
    """Return the rows before a date."""
    earlier = [replace(part, rows=part.rows[part.rows.index < before]) for part in parts.parts]
    if all(part.rows.empty for part in earlier):
        raise InputError("There are no rows before {:%F}. Give a later `forecast.origin`.", before)
    return replace(parts, parts=earlier)
