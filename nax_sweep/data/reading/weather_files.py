"""Weather from files of its own: of one station, the mean of several, or one for each series."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import pandas as pd

from nax_sweep.config.data import FILE_SETTINGS, DataSettings, Names
from nax_sweep.data.reading import doubts, resample
from nax_sweep.data.reading.files import find_files
from nax_sweep.data.reading.holiday_column import is_code
from nax_sweep.data.reading.joining import joined, mean_of_stations
from nax_sweep.data.reading.parts import (
    Parts,
    Source,
    Wanted,
    blind_from,
    read_members,
    read_parts,
    weather_in,
)
from nax_sweep.data.reading.station_choice import Choice, for_the_mean
from nax_sweep.data.reading.weather_columns import choose_weather
from nax_sweep.data.steps import Step
from nax_sweep.data.weather import temperature_columns
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact, Setting, of_kind

PAST, COMING = Wanted(False, True, holidays=False), Wanted(False, True, holidays=True)


@dataclass(frozen=True)
class Stations:
    """The rows of each station in the weather files. A lone one has the id ""."""

    rows: dict[str, pd.DataFrame]
    parts: Parts
    _daily: dict[str, pd.Series] = field(default_factory=dict)

    def matches(self, ids: Sequence[str], columns: tuple[str, ...], wish: bool | None) -> bool:
        """Whether series with these ids, from these columns, each have a station of their own."""
        shared = set(ids) & set(self.rows) - {""}
        if wish is not None or not shared:
            return bool(wish)
        # Zone 3 and station 3 may have nothing to do with each other.
        return columns in ((), self.parts.id_columns) or not all(
            name.isdecimal() for name in shared
        )

    def weather(
        self,
        ids: Sequence[str] | None,
        settings: DataSettings,
        step: Step,
        notes: list[str],
        every_column: bool = False,
        choice: Choice | None = None,
    ) -> pd.DataFrame:
        """Return the mean weather of these stations, of those of a `choice`, or of all."""
        if choice and ids is None and len(self.rows) > 1:
            ids, choice = choice.among(self._temperatures(settings), notes), None
        if lacking := [name for name in ids or () if name not in self.rows]:
            raise InputError(
                "The weather has no rows for {!r}. Add them, or give every series the mean of all "
                "stations with `data.weather_match=false`.",
                lacking[0],
            )
        stations = [self.rows[name] for name in ids or self.rows]
        if len(stations) > 1 and not of_kind(notes, "stations"):
            text = "Weather: the mean of {:,} stations. `data.weather_only` chooses some."
            notes.append(Fact(text, len(stations), kind="averaged"))
        with _as_weather_settings():
            rows = stations[0] if len(stations) == 1 else _mean(stations)
            table = rows[weather_in(rows)]
            if choice:
                settings = for_the_mean(settings, table := choice.of_columns(table, notes))
            if not every_column:
                table = choose_weather(table, settings, True, notes)
        notes += [
            weather_note(table),
            *self.parts.ignored([*table, *(choice.chosen if choice else ())]),
        ]
        if self.parts.unmarked and not every_column and len(table.columns):
            notes += doubts.about_temperature(table, table.columns[0])
        if step == "hour" and rows["minutes"].min() >= 1440:
            said = (
                "The weather has only a row a day. Hourly models lose how load follows the warmth "
                "within a day, and so misjudge peak hours most. Give hourly weather if you have it."
            )
            notes.append(Fact(said, kind="doubt"))
        rows = table.assign(minutes=rows["minutes"].to_numpy())
        return resample.weather_by(step, rows, list(table), settings.extremes)

    def _temperatures(self, settings: DataSettings) -> pd.DataFrame:
        """Each station's temperature by the day. It is the same for every series."""
        if not self._daily:
            for name in self.rows:
                with suppress(InputError):  # a station may report other things only
                    table = self.weather([name], settings, Step.DAY, [])
                    self._daily[name] = table.iloc[:, temperature_columns(list(table))].mean(axis=1)
        return pd.DataFrame(self._daily)


def read_stations(
    source: Names | pd.DataFrame,
    settings: DataSettings,
    timezone: str | None,
    notes: list[str],
    before: pd.Timestamp | None = None,
) -> Stations:
    """Read files of past weather by their own settings, onto the clock of the load's zone."""
    with _as_weather_settings():
        found = read_parts(_found(source), _reading(settings, timezone), PAST, notes)
        parts = found if before is None else blind_from(found, before)
    return _stations(parts, settings, timezone, notes)


def read_coming(
    source: Names | pd.DataFrame, settings: DataSettings, timezone: str | None, notes: list[str]
) -> list[Stations]:
    """Read files of coming weather, which may mark holidays. Return each member of an ensemble."""
    with _as_weather_settings():
        members = read_members(_found(source), _reading(settings, timezone), COMING, notes)
    return [_stations(parts, settings, timezone, notes) for parts in members]


def _found(source: Names | pd.DataFrame) -> Source:
    return source if isinstance(source, pd.DataFrame) else find_files(source, "The weather path")


def _reading(settings: DataSettings, timezone: str | None) -> DataSettings:
    reading = settings.for_weather(timezone)
    return reading.model_copy(update={"holidays": None}) if is_code(reading.holidays) else reading


def _stations(
    parts: Parts, settings: DataSettings, timezone: str | None, notes: list[str]
) -> Stations:
    with _as_weather_settings():
        if settings.weather_only and not parts.id_columns:
            raise InputError("`data.only` has no column to choose by. Name it with `data.id`.")
        rows = {name: joined(table, timezone, notes).rows for name, table in parts.by_id().items()}
    if parts.unmarked and settings.utc:
        text = (
            "The load's stamps are in UTC, and the weather's were taken as local. Say which they "
            "are with `data.weather_utc=true` or `data.weather_utc=false`."
        )
        notes.append(Fact(text, kind="doubt"))
    return Stations(rows, parts)


def weather_note(weather: pd.DataFrame) -> str:
    """Return the note on which columns are the weather."""
    return f"Weather: {', '.join(map(repr, weather.columns)) or 'none'}."


def _mean(stations: list[pd.DataFrame]) -> pd.DataFrame:
    """Stations may report at different minutes, so shorter rows than an hour are joined first."""
    minutes = max(60.0, *(rows["minutes"].median() for rows in stations))
    slots = f"{minutes:g}min"
    means = [rows.groupby(rows.index.floor(slots)).mean(numeric_only=True) for rows in stations]
    columns = {
        name: mean_of_stations([mean[name] for mean in means]) for name in weather_in(means[0])
    }
    return pd.DataFrame(columns).assign(minutes=minutes)


@contextmanager
def _as_weather_settings() -> Iterator[None]:
    """The reader names the load's settings in its remedies, and weather files have their own."""
    try:
        yield
    except InputError as error:
        raise InputError(error.fact.with_settings(_weather_twin)) from None


def _weather_twin(setting: Setting) -> Setting:
    name = setting.name.removeprefix("data.")
    return Setting(f"data.weather_{name}", setting.value) if name in FILE_SETTINGS else setting
