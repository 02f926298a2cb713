"""Join load, weather and holidays from a user's files into series."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data.calendar import name_by_rule
from nax_sweep.data.public_holidays import calendar_note, holiday_names
from nax_sweep.data.reading import doubts, ids, resample
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.files import archive_of, find_files
from nax_sweep.data.reading.joining import Joined, added, is_often_idle, joined
from nax_sweep.data.reading.meters import as_load
from nax_sweep.data.reading.parts import INPUT, Parts, Wanted, blind_from, read_parts, weather_in
from nax_sweep.data.reading.sites import read_sites
from nax_sweep.data.reading.stamps import DAY_MINUTES
from nax_sweep.data.reading.station_choice import Choice, for_the_mean
from nax_sweep.data.reading.weather_columns import choose_weather
from nax_sweep.data.reading.weather_files import Stations, read_stations, weather_note
from nax_sweep.data.reading.zeros import without_outages
from nax_sweep.data.series import Drivers, Flags, Item, Series, Site
from nax_sweep.data.steps import Step, hour_lengths
from nax_sweep.data.units import Unit
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

MOST_EARLIER_YEARS, SHORTEST_EARLIER, LONGEST_GAP = 20, 180, 14  # the last two in days
NO_HOLIDAYS = Fact(
    "Holidays: none. Set `data.holidays` to a code such as FR or AU-VIC.", kind="holidays"
)


@dataclass(frozen=True)
class _Files:
    """What all the series of a user's files share."""

    name: str
    settings: DataSettings
    step: Step
    parts: Parts
    stations: Stations | None
    matched: bool  # whether each series has its own station
    notes: list[str]
    sites: dict[str, Site]
    chosen: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # stations, by a sweep

    @property
    def timezone(self) -> str | None:
        return self.parts.timezone or self.settings.timezone


def read_files(
    settings: DataSettings,
    step: Step,
    frame: pd.DataFrame | None = None,
    weather_frame: pd.DataFrame | None = None,
    before: pd.Timestamp | None = None,
    with_ids: bool = False,
    chosen: Mapping[str, tuple[str, ...]] | None = None,
) -> Iterator[Item]:
    """Yield each series in the files that the settings name, or in frames given in their place.

    A lone series has the id "", unless `with_ids` asks for any that it has in the table.
    `chosen` has the stations that a sweep chose for each.
    """
    if settings.inputs and step == "hour":
        raise InputError(
            "Hourly models take no `data.inputs`. Name those columns in `data.weather`, and give "
            "their future values with the weather."
        )
    notes, seen = list[str](), dict[str, str | None]()
    sites = read_sites(settings, notes)
    # A table is read once for each time zone, as the zone decides which day a stamp is in.
    for zone in dict.fromkeys([*(site.timezone for site in sites.values() if site.timezone), None]):
        if seen and zone not in seen.values():
            continue
        zoned = settings.model_copy(update={"timezone": zone or settings.timezone})
        files, rows = _opened(zoned, step, frame, weather_frame, before, sites)
        files = replace(files, notes=[*files.notes, *notes], chosen=chosen or {})
        seen = {name: sites.get(name, Site()).timezone for name in rows}
        shared = _shared_weather(files)
        if settings.sum:
            yield "", _series(files, rows, shared)
            return
        for name in [name for name in rows if seen[name] == zone]:
            lone = len(seen) == 1 and not with_ids
            try:
                yield "" if lone else name, _series(files, {name: rows.pop(name)}, shared)
            except InputError as error:
                if lone:
                    raise
                yield name, error


def _opened(
    settings: DataSettings,
    step: Step,
    frame: pd.DataFrame | None,
    weather_frame: pd.DataFrame | None,
    before: pd.Timestamp | None,
    sites: dict[str, Site],
) -> tuple[_Files, dict[str, pd.DataFrame]]:
    """What the series share, and each one's rows."""
    notes: list[str] = []
    weather = settings.weather_path if weather_frame is None else weather_frame
    paths = [] if frame is not None else _load_paths(settings)
    settings, parts = _load_parts(paths or frame, settings, weather is not None, notes)
    parts = parts if before is None else blind_from(parts, before)
    rows = parts.by_id()
    if not settings.only and (unknown := [name for name in sites if name not in rows]):
        text = "`data.series_path` lists {}, which the data lack. Check the ids."
        notes.append(Fact(text, quoted(unknown, 3), kind="doubt"))
    if settings.only and not parts.id_columns:
        rows = {name: rows[name] for name in _wide_only(list(rows), settings)}
    stations, matched = None, False
    if weather is not None:
        fullest = max(rows.values(), key=lambda table: table["load"].count())
        timezone = joined(fullest, parts.timezone, []).timezone
        stations = read_stations(weather, settings, timezone, notes, before)
        matched = stations.matches(list(rows), parts.id_columns, settings.weather_match)
    elif any(site.station for site in sites.values()):
        raise InputError("`data.series_path` names stations. Give them with `data.weather_path`.")
    return _Files(name_of(paths), settings, step, parts, stations, matched, notes, sites), rows


def _load_paths(settings: DataSettings) -> list[Path]:
    apart = find_files(settings.weather_path, "data.weather_path")
    if not (
        paths := [path for path in find_files(settings.path, "data.path") if path not in apart]
    ):
        raise InputError(
            "`data.path` and `data.weather_path` are the same. Drop `data.weather_path`."
        )
    return paths


def name_of(paths: list[Path]) -> str:
    """Return the name of the data in these files, or in a frame if there are none."""
    if not paths:
        return "frame"
    first = (archive_of(paths[0]) or paths)[0]
    return first.name.split(".")[0] if len(paths) == 1 else first.resolve().parent.name


def _load_parts(
    source: list[Path] | pd.DataFrame, settings: DataSettings, apart: bool, notes: list[str]
) -> tuple[DataSettings, Parts]:
    """Read the load. Beside load of one series, `id` and `only` are meant for the weather."""
    wanted = Wanted(load=True, weather=not apart)
    moved = {"weather_id": settings.weather_id or settings.id, "id": None}
    try:
        parts = read_parts(source, settings, wanted, notes)
    except InputError as error:
        refused = [setting.name for setting in error.fact.settings if setting.value]
        if not (apart and refused[:1] == ["data.id"]):
            raise
        settings = settings.model_copy(update=moved)
        parts = read_parts(source, settings, wanted, notes)
    if apart and settings.only and list(parts.parts[0].units) == [""] and not parts.id_columns:
        moved = {"weather_only": settings.weather_only or settings.only, "only": None}
        settings = settings.model_copy(update=moved)
    return settings, parts


def _wide_only(names: list[str], settings: DataSettings) -> list[str]:
    if names == [""]:
        raise InputError("`data.only` has no column to choose by. Name it with `data.id`.")
    return ids.kept_ids(names, as_tuple(settings.only), "data.only")


def _shared_weather(files: _Files) -> pd.DataFrame | None:
    if files.stations is None or files.matched or files.settings.stations == "best":
        return None
    return files.stations.weather(None, files.settings, files.step, files.notes)


def _series(files: _Files, rows: dict[str, pd.DataFrame], weather: pd.DataFrame | None) -> Series:
    """The series with these rows, or the sum of several. `weather` is any that all series share."""
    settings, step, notes = files.settings, files.step, list(files.notes)
    if empty := [name for name, table in rows.items() if table["load"].isna().all()]:
        raise InputError(f"{empty[0] or 'The load'!r} has no values. Fill it in, or leave it out.")
    site = files.sites.get(next(iter(rows)), Site())
    code = site.holidays or settings.holidays
    if site.holidays:
        rows = {
            name: table.drop(columns="holiday", errors="ignore") for name, table in rows.items()
        }
    each = {name: _metered(files, name, table, code, notes) for name, table in rows.items()}
    whole = added(each, notes) if len(each) > 1 else next(iter(each.values()))
    unit = _daily_unit(files.parts, list(rows), whole.rows)
    load = resample.load_by(step, whole.rows, whole.changes, settings.aggregate, notes)
    if files.parts.unmarked:
        notes += doubts.about_load(whole.rows.dropna(subset="load"), files.timezone)
    holiday, calendar = _holidays(whole.rows, load.index, code, later := list[str]())
    choice = None
    if settings.stations == "best" and not site.station:
        before = files.chosen.get(next(iter(rows)), files.chosen.get("", ()))
        choice = Choice(load, pd.Series(holiday, load.index), before)
    if files.stations is None:
        weather = _own_weather(files, whole, choice, notes)
    else:
        notes += files.parts.ignored([])
        if weather is None or site.station:
            stations = [site.station] if site.station else None if choice else list(rows)
            weather = files.stations.weather(stations, settings, step, notes, choice=choice)
    earlier = _earlier_weather(weather, load.index[0], step, notes)
    weather, notes = weather.reindex(load.index), notes + later
    inputs = {
        column.removeprefix(INPUT): values.resample("D").mean().reindex(load.index).to_numpy()
        for column, values in whole.rows.items()
        if column.startswith(INPUT)
    }
    zone = whole.changes if unit is None else whole.timezone
    drivers = Drivers(load.index, weather.to_numpy(float)[None], (*weather,), holiday, zone, inputs)
    label, quantity = _measure(unit, step, settings.aggregate, notes)
    name = f"{files.name}-{next(iter(rows))}" if len(rows) == 1 and "" not in rows else files.name
    found = tuple(dict.fromkeys(notes))
    series = Series(drivers, load.to_numpy(), label, name, step, False, calendar, quantity, found)
    series = replace(series, site=site, coming_holidays=_marked_after(whole.rows, load.index[-1]))
    series = replace(series, earlier=earlier, stations=choice.chosen if choice else ())
    last_row = whole.rows.index[-1].normalize()
    if series.coming_holidays:  # those rows are there for their marks, and lack no load
        return series
    return replace(series, last_row=f"{last_row:%F}") if last_row > load.index[-1] else series


def _earlier_weather(
    weather: pd.DataFrame, first: pd.Timestamp, step: Step, notes: list[str]
) -> Drivers | None:
    """The weather before the first load, back to its last long gap."""
    if weather.empty or weather.index[0] >= first:
        return None
    start = first.normalize() - pd.DateOffset(years=MOST_EARLIER_YEARS)
    table = weather.reindex(pd.date_range(start, first, freq=step.freq, inclusive="left"))
    known = table.notna().all(axis=1) & bool(len(table.columns))
    gaps = known.index[known.rolling(LONGEST_GAP * step.per_day, min_periods=1).sum() == 0]
    table = table[table.index > gaps.max()] if len(gaps) else table
    if len(table) < SHORTEST_EARLIER * step.per_day:
        return None
    notes.append(f"Weather before the load, from {table.index[0]:%F}, is kept for scenarios.")
    return Drivers(table.index, table.to_numpy(float)[None], (*table,), np.full(len(table), ""))


def _metered(
    files: _Files, name: str, rows: pd.DataFrame, code: str | None, notes: list[str]
) -> Joined:
    """One meter's rows in order, as load, and without its outages."""
    settings, found = files.settings, joined(rows, files.timezone, notes)
    units = [part.units.get(name) or part.units.get("") for part in files.parts.parts]
    # Hourly rows without a unit are only assumed to be power.
    energy = all(unit is None or unit.energy or unit.assumed for unit in units)
    rows = as_load(found.rows, settings.cumulative, energy, notes)
    if found.changes and (zero := (rows["load"] == 0).to_numpy()).any():
        # Some files fill the hour that the clock skips with a zero.
        rows = rows[~zero | (hour_lengths(rows.index.floor("h"), found.changes) > 0)]
    zeros = settings.zeros
    if zeros == "auto" and settings.sum and is_often_idle(rows["load"]):
        zeros = "load"  # one idle meter must not cost the sum its days

    def holidays(days: pd.DatetimeIndex) -> Flags:
        return _holidays(rows, days, code, [])[0] != ""

    return replace(found, rows=without_outages(rows, zeros, holidays, notes))


def _marked_after(rows: pd.DataFrame, last: pd.Timestamp) -> dict[str, str]:
    """The holiday of each day after the load's last, or "", if the rows mark any."""
    if "holiday" not in rows or not (rows["holiday"][rows.index > last].fillna("") != "").any():
        return {}
    days = rows.index.normalize().unique()
    names = pd.Series(_holidays(rows, days, None, [])[0], days)[days > last]
    return dict(zip(names.index.strftime("%F"), names, strict=True))


def _daily_unit(parts: Parts, names: list[str], rows: pd.DataFrame) -> Unit | None:
    """The unit of daily rows. Shorter rows are in MW by now, and have None."""
    if rows["minutes"].min() < DAY_MINUTES:
        if rows["minutes"].max() == DAY_MINUTES:
            raise InputError("Some files have a row a day and some have more. Give one kind.")
        return None
    keys = {"", *names}
    units = {unit for part in parts.parts for key, unit in part.units.items() if key in keys}
    if len(units) > 1:
        raise InputError("The load is given in different units. Convert it to one.")
    return units.pop()


def _measure(unit: Unit | None, step: Step, aggregate: str, notes: list[str]) -> tuple[str, str]:
    """The series' unit, and whether its values are energy, peaks or means."""
    quantity = aggregate if step == "day" else "energy"
    if unit is None:
        label = "MWh" if quantity == "energy" else "MW"
        notes.append(f"Rows became the {step}'s {quantity}, in {label}.")
        return label, quantity
    if quantity == "energy" and not unit.energy:
        text = "A day's {} is taken as its peak. `data.aggregate=mean` says otherwise."
        notes.append(Fact(text, unit.label))
        return unit.label, "peak"
    return unit.label, quantity


def _own_weather(
    files: _Files, whole: Joined, choice: Choice | None, notes: list[str]
) -> pd.DataFrame:
    table, settings = whole.rows[weather_in(whole.rows)], files.settings
    if choice:
        settings = for_the_mean(settings, table := choice.of_columns(table, notes))
    table = choose_weather(table, settings, False, notes)
    notes += [
        weather_note(table),
        *files.parts.ignored([*table, *(choice.chosen if choice else ())]),
    ]
    rows = table.assign(minutes=whole.rows["minutes"].to_numpy())
    return resample.weather_by(files.step, rows, list(table), files.settings.extremes)


def _holidays(
    rows: pd.DataFrame, dates: pd.DatetimeIndex, code: str | None, notes: list[str]
) -> tuple[np.ndarray, str | None]:
    if "holiday" in rows:
        by_day = rows["holiday"].fillna("").groupby(rows.index.normalize()).max()
        names = by_day.reindex(dates.normalize(), fill_value="").to_numpy(str)
        return np.where(names == "yes", name_by_rule(dates, names == "yes"), names), None
    if code is None or code == "none":
        notes.append(NO_HOLIDAYS)
        return np.full(len(dates), ""), None
    notes.append(calendar_note(code, dates[-1].year))
    return holiday_names(code, dates), code
