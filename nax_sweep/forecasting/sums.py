"""A total as the sum of its parts' sample paths, and each part's load when the total peaks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.periods import distribution
from nax_sweep.forecasting.projection import Projection
from nax_sweep.forecasting.saved import as_table
from nax_sweep.forecasting.seasons import load_before, period_table, stretches
from nax_sweep.messages.errors import InputError
from nax_sweep.models.real import of_paths

MOST_KEPT = 300e6  # bytes of the parts' paths; further ones are drawn again when they are needed


@dataclass(frozen=True, eq=False)
class _Part:
    paths: Floats
    before: pd.DataFrame


class Sum:
    """Takes the parts one at a time, so that any number of them fits in memory."""

    def __init__(self, parts: Mapping[str, Callable[[], Projection]]) -> None:
        self.parts = parts
        self._kept, self._pasts = dict[str, _Part](), dict[str, pd.DataFrame]()

    @cached_property
    def drivers(self) -> Drivers:
        """The calendar of the dates that all parts forecast."""
        first, *others = (part().assumed.ahead.calendar for part in self.parts.values())
        for other in others:
            first = first.take(first.dates.isin(other.dates))
        if first.dates.empty:
            raise InputError(
                "Its parts' forecasts share no day. Give `forecast.start` and `forecast.end`."
            )
        return first

    @cached_property
    def paths(self) -> Floats:
        """Path i is the sum of every part's path i."""
        return np.asarray(sum(self._part(name).paths.astype(float) for name in self.parts))

    def tables(
        self, series: Series, ended: Mapping[str, Series], settings: ForecastSettings
    ) -> Tables:
        """Return the tables of the total `series`. The past of `ended` parts counts too."""
        drivers, paths = self.drivers, self.paths
        dates, rows = drivers.dates, drivers.real_rows
        zeros = np.broadcast_to(0.0, paths.shape)
        gone = {name: _Part(zeros, _past(part, dates)) for name, part in ended.items()}
        before = _added([*self._pasts.values(), *(part.before for part in gone.values())])
        tables = horizon_of(series).tables(drivers, paths, series.quantity, settings)
        tables["days"] = as_table(of_paths(dates, paths), drivers)
        real = dates[rows], paths[:, rows]
        tables["periods"] = period_table(*real, before, series.quantity, settings.seasons)
        periods = list(stretches(dates[rows], before, settings.seasons))
        peaks = [period.loads(real[1]).argmax(axis=1)[:, None] for period in periods]
        found = []
        for name in [*self.parts, *gone]:
            part = gone.get(name) or self._part(name)
            past = _on(part.before, before)
            at_peak = [
                np.take_along_axis(period.loads(part.paths[:, rows], past), peak, axis=1)
                for period, peak in zip(periods, peaks, strict=True)
            ]
            keys = {"series": name, "total": series.name, "period": [p.label for p in periods]}
            samples = np.reshape(at_peak, (len(periods), len(paths)))
            found.append(pd.DataFrame({**keys, **distribution(samples)}))
        return tables | {"coincident": pd.concat(found, ignore_index=True)}

    def _part(self, name: str) -> _Part:
        if name in self._kept:
            return self._kept[name]
        whole, dates = self.parts[name](), self.drivers.dates
        columns = whole.drivers.dates.isin(dates)
        before = load_before(whole.saved.history, dates, whole.forecast.mean[columns])
        part = _Part(whole.paths[:, columns].astype(np.float32), before)
        self._pasts[name] = before
        if (len(self._kept) + 1) * part.paths.nbytes <= MOST_KEPT:
            self._kept[name] = part
        return part


def _past(ended: Series, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """The load before the dates of a part that has had none since its last."""
    before = load_before(ended, dates, np.zeros(len(dates)))
    over = before.index > ended.last_known
    return before.assign(load=before["load"].mask(over, 0.0), real=before["real"] | over)


def _on(part: pd.DataFrame, total: pd.DataFrame) -> pd.DataFrame:
    """A part's past on the total's clock. Before its start it adds nothing."""
    part = part[~part.index.duplicated()].reindex(total.index)
    return pd.DataFrame(
        {"load": part["load"].fillna(0), "real": part["real"].eq(True) | part["load"].isna()}
    )


def _added(pasts: list[pd.DataFrame]) -> pd.DataFrame:
    """The total's past, which is unknown before the start of all its parts."""
    first = min(pasts, key=lambda past: past["load"].isna().sum())
    parts = [_on(past, first) for past in pasts]
    load = np.sum([part["load"] for part in parts], axis=0) + 0 * first["load"]
    return first.assign(load=load, real=np.all([part["real"] for part in parts], axis=0))
