"""MLflow loads a saved model through this module, so its name is part of the stored format."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from nax_sweep import archive
from nax_sweep.errors import InputError, suggestion
from nax_sweep.models.saved import SavedModel

INDEX, FORMAT = "series.json", 1  # of a model that serves several series


class _ManyModels:
    """A folder with the saved model of each series, which is loaded when it is asked for."""

    def __init__(self, folder: Path) -> None:
        index = json.loads((folder / INDEX).read_bytes())
        archive.check_format(folder / INDEX, index["format"], FORMAT)
        self.files = {name: folder / f"{number}.npz" for number, name in enumerate(index["series"])}

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        if "series" not in table or table.empty or table["series"].isna().any():
            raise InputError("Give every row its id, in a column series.")
        found = {}
        for name, rows in table.groupby(table["series"].astype(str), sort=False):
            if name not in self.files:
                raise InputError(
                    f"The model has no series {name!r}. {suggestion(name, self.files)}"
                )
            found[name] = archive.load(self.files[name]).predict(rows.drop(columns="series"))
        return pd.concat(found, names=["series"]).reset_index("series").reset_index(drop=True)


class _Served:
    def __init__(self, model: SavedModel | _ManyModels) -> None:
        self.model = model

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        from mlflow import MlflowException

        try:
            return self.model.predict(model_input)
        except InputError as error:
            raise MlflowException.invalid_parameter_value(str(error)) from None


def _load_pyfunc(path: str) -> _Served:
    return _Served(_ManyModels(Path(path)) if Path(path).is_dir() else archive.load(Path(path)))
