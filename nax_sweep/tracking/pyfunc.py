"""MLflow loads a saved model through this module, so its name is part of the stored format."""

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


def _load_pyfunc(path: str) -> _Served:
    return _Served(load_served(Path(path)))
