"""Apply `data.stations=best` to a table's columns of temperature, or to a file's stations."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from nax_sweep.config.data import DataSettings
from nax_sweep.data import temperature
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.joining import mean_of_stations
from nax_sweep.data.stations import best_stations
from nax_sweep.data.weather import extreme_of, kind_of
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact

MEAN = "temperature"
ALIKE = 0.7  # the least correlation of a column without a telling name with the others' median


@dataclass
class Choice:
    """Chooses for one series, unless a sweep has chosen before."""

    load: pd.Series
    holidays: pd.Series
    chosen: tuple[str, ...] = ()

    def among(self, air: pd.DataFrame, notes: list[str]) -> tuple[str, ...]:
        """Return the names of the columns to average."""
        if lacking := [name for name in self.chosen if name not in air]:
            raise InputError(
                "The sweep chose the station {!r}, which these data lack. Add it.", lacking[0]
            )
        self.chosen = self.chosen or best_stations(self.load, self.holidays, air)
        text = "Stations: the mean of {}, chosen from {} on the first load."
        notes.append(Fact(text, quoted(self.chosen, 50), air.shape[1], kind="stations"))
        return self.chosen

    def of_columns(self, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        """Return a table of weather with the chosen mean in place of all its temperatures."""
        air = list(dict.fromkeys([*_temperatures(table), *(c for c in self.chosen if c in table)]))
        if len(air) < 2 and not self.chosen:
            notes.append(
                Fact("`data.stations=best` found no two stations to choose from.", kind="doubt")
            )
            return table
        return with_mean(table, self.among(table[air], notes), air)


def with_mean(table: pd.DataFrame, chosen: Sequence[str], replaced: Sequence[str]) -> pd.DataFrame:
    """Return the table with the mean of the chosen columns first, and without the `replaced`."""
    rows = table.reset_index(drop=True)  # the hour that the clock repeats has its stamp twice
    mean = mean_of_stations([rows[name] for name in chosen]).to_numpy()
    return (
        table.drop(columns=list(replaced))
        .assign(**{MEAN: mean})
        .sort_index(axis=1, key=lambda names: names != MEAN, kind="stable")
    )


def for_the_mean(settings: DataSettings, table: pd.DataFrame) -> DataSettings:
    """Return the settings by which the rest of the weather is chosen, once the mean is made."""
    asked = settings.weather and tuple(name for name in table if name == MEAN or kind_of(name))
    return settings.model_copy(update={"weather": asked or None}) if MEAN in table else settings


def _temperatures(table: pd.DataFrame) -> list[str]:
    """The columns that are named like a temperature, or have no telling name and move like one."""
    named = [name for name in table if kind_of(name) == "temperature" and not extreme_of(name)]
    unnamed = [name for name in table if kind_of(name) is None]
    unnamed = [name for name in unnamed if temperature.objection(table[name]) is None]
    middle = table[named or unnamed].median(axis=1)
    units = {name: temperature.unit_of(table[name]) for name in (*named, *unnamed)}
    alike = [name for name in unnamed if table[name].corr(middle) > ALIKE]
    return [name for name in table if name in (*named, *alike) and units[name]]
