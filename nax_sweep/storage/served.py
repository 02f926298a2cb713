"""What a registered model holds: one saved model, or one for each series of a sweep."""

import json
import shutil
from pathlib import Path

import pandas as pd

from nax_sweep.data.collection import stacked
from nax_sweep.data.series import LONE
from nax_sweep.files import archive
from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.messages.errors import InputError, suggestion

INDEX, FORMAT = "series.json", 1


class ServedSeries:
    """A folder with the saved model of each series, which is loaded when it is asked for."""

    def __init__(self, folder: Path) -> None:
        index = json.loads((folder / INDEX).read_bytes())
        archive.check_format(folder / INDEX, index["format"], FORMAT)
        self.files = {name: folder / f"{number}.npz" for number, name in enumerate(index["series"])}

    def example(self) -> pd.DataFrame:
        """Return a table that `predict` takes."""
        name, path = next(iter(self.files.items()))
        return stacked({name: archive.load(path).example()}, "series")

    def predict(self, table: pd.DataFrame, check_unit: bool = True) -> pd.DataFrame:
        """Return each series' quantiles, for a table that has a further column `series`."""
        if "series" not in table or table.empty or table["series"].isna().any():
            raise InputError("Give every row its id, in a column series.")
        found = {}
        for name, rows in table.groupby(table["series"].astype(str), sort=False):
            if name not in self.files:
                remedy = suggestion(name, self.files)
                raise InputError(f"The model has no series {name!r}. {remedy}")
            found[name] = archive.load(self.files[name]).predict(rows, check_unit)
        return stacked(found, "series")


def write_served(models: dict[str, Path], folder: Path) -> Path:
    """Copy saved models, given by id, below a folder. Return what `load_served` takes."""
    if LONE in models:
        return Path(shutil.copyfile(models[LONE], folder / "model.npz"))
    (folder := folder / "series").mkdir()
    for number, path in enumerate(models.values()):
        shutil.copyfile(path, folder / f"{number}.npz")
    (folder / INDEX).write_text(json.dumps({"format": FORMAT, "series": list(models)}))
    return folder


def load_served(path: Path) -> SavedModel | ServedSeries:
    """Return what answers a table of dates and weather."""
    return ServedSeries(path) if path.is_dir() else archive.load(path)
