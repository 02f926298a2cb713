"""`data.stations=best`: choose the temperatures whose mean explains a series' load best."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.data import expected
from nax_sweep.data.calendar import YEAR
from nax_sweep.data.scale import Scale
from nax_sweep.data.series import Drivers, Series
from nax_sweep.messages.errors import InputError

# No test year starts earlier, so the choice is blind to all of them. More data leave it as it is.
CHOOSING_DAYS = 2 * YEAR
FEWEST_DAYS = 28
COVERED = 0.9  # of what the fullest station covers, for one to be chosen
NEAR = 0.005  # of the least error; among such means, that of most stations is the steadiest
PATIENCE = 4  # stations that are added without gain, before the search ends


def best_stations(load: pd.Series, holidays: pd.Series, air: pd.DataFrame) -> tuple[str, ...]:
    """Return columns of `air`, each the one that helped most when it was added.

    All three are by day or by hour. Only the load of the first years, or the first half, is seen.
    """
    days, air = load.dropna().resample("D").mean(), air.resample("D").mean()
    known = air.reindex(days.dropna().index).count()
    days = days.iloc[: min(CHOOSING_DAYS, len(days) // 2)]
    air = air.reindex(days.index)
    air = air.loc[
        :, (known >= COVERED * known.max()) & (air.count() >= COVERED * air.count().max())
    ]
    days = days.where(air.notna().any(axis=1))
    if days.count() < FEWEST_DAYS:
        raise InputError(
            "The first half of the load has too little weather. Set `data.stations=mean`."
        )
    holiday = holidays.resample("D").first().reindex(days.index).to_numpy(str)
    positive = Scale.of(days.to_numpy()).forward(days.to_numpy())
    series = Series(Drivers(days.index, np.empty(0), ("temperature",), holiday), positive, "", "")

    def error(names: list[str]) -> float:
        drivers = replace(series.drivers, weather=air[names].mean(axis=1).to_numpy()[None, :, None])
        left = pd.Series(
            expected.surprises(replace(series, drivers=drivers), np.isfinite(positive))
        )
        # A slow move of the level is no fault of a station.
        return float((left - left.rolling(57, center=True, min_periods=1).mean()).abs().mean())

    ranked, errors = list[str](), list[float]()
    while len(ranked) < air.shape[1] and len(errors) - np.argmin(errors or [0]) <= PATIENCE:
        least, name = min((error([*ranked, name]), name) for name in air if name not in ranked)
        ranked.append(name)
        errors.append(least)
    return tuple(ranked[: np.flatnonzero(np.array(errors) <= (1 + NEAR) * min(errors))[-1] + 1])
