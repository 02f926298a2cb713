"""MLflow loads a saved model through this module, so its name is part of the stored format."""

import functools
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.served import ServedSeries, load_served


class _Served:
    def __init__(self, model: SavedModel | ServedSeries) -> None:
        self.model = model

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        from mlflow import MlflowException

        try:
            return self.model.predict(model_input)
        except InputError as error:
            raise MlflowException.invalid_parameter_value(str(error)) from None


def _take_csv() -> None:
    """MLflow's server reads CSV only for fixed types, with which it would refuse whole numbers."""
    server: Any = sys.modules.get("mlflow.pyfunc.scoring_server")
    if server is None or hasattr(stock := server.parse_csv_input, "__wrapped__"):
        return

    @functools.wraps(stock)
    def parse(csv_input: Any, schema: Any = None) -> Any:
        if schema is None or not any(type(each.type).__name__ == "AnyType" for each in schema):
            return stock(csv_input, schema)
        # As text, so that an id such as 007 or NA stays what it is.
        return pd.read_csv(csv_input, dtype=str, keep_default_na=False, na_values=[""])

    server.parse_csv_input = parse


def _load_pyfunc(path: str) -> _Served:
    _take_csv()
    return _Served(load_served(Path(path)))
