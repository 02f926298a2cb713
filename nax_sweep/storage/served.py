"""What a registered model holds: one saved model, or one for each series of a sweep."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.data.collection import stacked
from nax_sweep.data.series import LONE
from nax_sweep.files import archive
from nax_sweep.forecasting.ahead import Ahead
from nax_sweep.forecasting.projection import Projection
from nax_sweep.forecasting.saved import SavedModel, as_answer
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.models.real import of_paths
from nax_sweep.storage.block import save_blocks, saving_at_the_end, unsaved_bytes
from nax_sweep.storage.holders import Packed
from nax_sweep.storage.issued import ASSUMPTIONS, MODEL, Issued

INDEX, FORMAT = "series.json", 2
MOST_UNSAVED = 50e6  # bytes


class ServedSeries:
    """A folder with the saved model of each series, which is loaded when it is asked for."""

    def __init__(self, folder: Path) -> None:
        index = json.loads((folder / INDEX).read_bytes())
        archive.check_format(folder / INDEX, index["format"], FORMAT)
        self.folder, self.format = folder, index["format"]
        self.numbers = {name: number for number, name in enumerate(index["series"])}
        self.totals: dict[str, list[str]] = index.get("totals", {})
        self.columns: list[str] = index.get("columns", [])  # that any series needs

    def _load(self, series: str, name: str = MODEL) -> Any:
        if self.format == 1:
            return archive.load(self.folder / f"{self.numbers[series]}.npz")
        return archive.loads(Packed(self.folder, series).read(name), self.folder)

    def example(self) -> pd.DataFrame:
        """Return a table that `predict` takes."""
        name = next(iter(self.numbers))
        return stacked({name: self._load(name).example()}, "series")

    def predict(self, table: pd.DataFrame, check_unit: bool = True) -> pd.DataFrame:
        """Return each series' quantiles, for a table that has a further column `series`."""
        if "series" not in table or table.empty or table["series"].isna().any():
            raise InputError("Give every row its id, in a column series.")
        asked, found = dict(iter(table.groupby(table["series"].astype(str), sort=False))), {}
        for name, rows in asked.items():
            if name in self.totals:
                found[name] = self._total(name, asked, check_unit)
            elif name in self.numbers:
                found[name] = self._load(name).predict(rows, check_unit)
            else:
                remedy = suggestion(name, [*self.numbers, *self.totals])
                raise InputError(f"The model has no series {name!r}. {remedy}")
        return stacked(found, "series")

    def _total(self, name: str, asked: dict[str, pd.DataFrame], check_unit: bool) -> pd.DataFrame:
        """Add up the parts' paths. A part without rows of its own gets the total's weather."""
        dates, paths = asked[name]["date"].astype(str), np.zeros(())
        for part in self.totals[name]:
            rows, saved = asked.get(part, asked[name]), self._load(part)
            if len(rows := rows[rows["date"].astype(str).isin(dates)]) != len(dates):
                raise InputError(f"Give {part!r} a row for each date of {name!r}, or none.")
            try:
                drivers = saved.drivers_in(rows, check_unit)
            except InputError as error:
                raise InputError("For {!r}, a part of {!r}: {}", part, name, error.fact) from None
            given = Ahead(drivers, drivers.weather, np.eye(len(drivers.columns)))
            paths = (
                paths + Projection(saved, replace(self._load(part, ASSUMPTIONS), ahead=given)).paths
            )
        return as_answer(of_paths(drivers.dates, paths), drivers)


def write_served(issued: dict[str, Issued], folder: Path) -> Path:
    """Copy forecasts' models, given by id, below a folder. Return what `load_served` takes."""
    if lone := issued.get(LONE):
        archive.write_atomically(folder / MODEL, lone.store.files.read(lone.file(MODEL)) or b"")
        return folder / MODEL
    folder, series = folder / "series", {key: one for key, one in issued.items() if not one.parts}
    totals = {key: list(one.parts) for key, one in issued.items() if one.parts}
    summed = {part for parts in totals.values() for part in parts}
    with saving_at_the_end():
        for key, one in series.items():
            for name in (MODEL, ASSUMPTIONS) if key in summed else (MODEL,):
                Packed(folder, key).write(name, one.store.files.read(one.file(name)) or b"")
            if unsaved_bytes() > MOST_UNSAVED:
                save_blocks()
    columns = [name for one in series.values() for name in one.record.settings["columns"]]
    index = {"series": list(series), "totals": totals, "columns": list(dict.fromkeys(columns))}
    (folder / INDEX).write_text(json.dumps({"format": FORMAT, **index}))
    return folder


def load_served(path: Path) -> SavedModel | ServedSeries:
    """Return what answers a table of dates and weather."""
    return ServedSeries(path) if path.is_dir() else archive.load(path)
