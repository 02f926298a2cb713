"""A total as the sum of its parts' sample paths, and each part's load when the total peaks."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from nax_sweep.config.settings import ForecastSettings
from nax_sweep.data.lookup import as_slice, values_at
from nax_sweep.data.series import Drivers, Floats, Series, Span, within
from nax_sweep.files.archive import Stored
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.periods import Samples
from nax_sweep.forecasting.projection import Projection
from nax_sweep.forecasting.saved import as_table
from nax_sweep.forecasting.seasons import Before, Seasons, load_before, period_table, stretches
from nax_sweep.messages.errors import InputError
from nax_sweep.models.forecast import Columnar
from nax_sweep.models.real import of_paths


@dataclass(frozen=True, eq=False)
class Sum(Stored):
    """Path i is the sum of every part's path i. Sums add up, so any number fits in memory."""

    drivers: Drivers  # the calendar of the dates that all parts forecast
    paths: Floats
    before: Before

    @classmethod
    def of(cls, part: Projection, span: Span) -> Self:
        """Return a part's forecast on those of its dates that all parts have."""
        calendar = part.assumed.ahead.calendar
        calendar = calendar.take(
            columns := as_slice(np.flatnonzero(within(calendar.dates, [span])))
        )
        before = load_before(part.saved.history, calendar.dates, part.mean[columns])
        return cls(calendar, part.paths[:, columns], before)

    def __add__(self, other: "Sum") -> "Sum":
        paths = np.add(self.paths, other.paths, dtype=float)
        return Sum(self.drivers, paths, _added(self.before, other.before))

    def ended(self, part: Series) -> "Sum":
        """Return a part that has had no load since its last, on the same dates."""
        dates = self.drivers.dates
        before = load_before(part, dates, np.zeros(len(dates)))
        over = before.dates > part.last_known
        before = Before(before.dates, np.where(over, 0.0, before.load), before.real | over)
        return Sum(self.drivers, np.broadcast_to(0.0, self.paths.shape), before)

    def tables(self, series: Series, settings: ForecastSettings) -> Tables:
        """Return the tables of the total `series`."""
        drivers, paths, rows = self.drivers, self.paths, self.drivers.real_rows
        tables = horizon_of(series).tables(drivers, paths, series.quantity, settings)
        tables["days"] = as_table(of_paths(drivers.dates, paths), drivers)
        real = drivers.dates[rows], paths[:, rows]
        tables["periods"] = period_table(*real, self.before, series.quantity, settings.seasons)
        return tables


class Peaks:
    """When a total peaks in each path of each season and year."""

    def __init__(self, total: Sum, seasons: Seasons) -> None:
        rows, self.before = total.drivers.real_rows, total.before
        self.periods = list(stretches(total.drivers.dates[rows], self.before, seasons))
        self.places = [period.loads(total.paths[:, rows]).argmax(axis=1) for period in self.periods]

    def loads(self, part: Sum, series: str, total: str) -> Columnar:
        """Return a part's rows of `forecast_coincident.csv`."""
        past, paths = (
            _on(part.before, self.before).load,
            part.paths[:, as_slice(part.drivers.real_rows)],
        )
        at_peak = [
            period.loads(paths, past)[np.arange(len(paths)), places]
            for period, places in zip(self.periods, self.places, strict=True)
        ]
        keys = {"series": series, "total": total, "period": [p.label for p in self.periods]}
        return Samples(keys, np.reshape(at_peak, (len(self.periods), len(paths)))).table


def shared_span(spans: Iterable[Span]) -> Span:
    """Return the days that the forecasts of all parts have."""
    firsts, lasts = zip(*map(astuple, spans), strict=True)
    if max(firsts) > min(lasts):
        raise InputError(
            "Its parts' forecasts share no day. Give `forecast.start` and `forecast.end`."
        )
    return Span(max(firsts), min(lasts))


def _on(part: Before, total: Before) -> Before:
    """A part's past on the total's clock. Before its start it adds nothing."""
    once = ~part.dates.duplicated()
    load, real = (values_at(total.dates, part.dates[once], v[once]) for v in (part.load, part.real))
    return Before(total.dates, np.nan_to_num(load), (real == 1) | np.isnan(load))


def _added(*pasts: Before) -> Before:
    """The total's past, which is unknown before the start of all its parts."""
    first = min(pasts, key=lambda past: np.isnan(past.load).sum())
    one, other = (_on(past, first) for past in pasts)
    return Before(first.dates, one.load + other.load + 0 * first.load, one.real & other.real)
