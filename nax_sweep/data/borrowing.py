"""A series with under a year of load borrows its season and weather from others like it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nax_sweep.data.calendar import YEAR, holidays_for
from nax_sweep.data.scale import Scale
from nax_sweep.data.series import Floats, Item, Loan, Series
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import DAY

FEWEST_DAYS = 49  # with load: eight weeks, and some gaps
NEARLY_A_YEAR = 350
LENT_DAYS = YEAR + 61  # a year before the validation, too
MOST_LENDERS = 8
MOST_OFFERED = 5_000_000  # dates, of all the series that are kept as possible lenders
LEAST_KNOWN = 0.75  # of the dates that a lender must have load on
CLIMATE = 0.1  # the difference in log load that one standard deviation of temperature counts as
USUAL_DOUBT = 0.05  # in log load; with few lenders, their agreement says little


def has_a_year(series: Series) -> bool:
    """Whether the load spans a year, and is known for half of one."""
    dates = series.dates[np.isfinite(series.load)]
    enough = len(dates) >= YEAR * series.step.per_day / 2
    return enough and (dates[-1] - dates[0]).days + 1 >= NEARLY_A_YEAR


def may_borrow(series: Series) -> bool:
    """Whether a series has too little load to stand alone, and enough to find its like."""
    known = np.isfinite(series.load).sum() / series.step.per_day
    return known >= FEWEST_DAYS and not has_a_year(series)


def with_loans(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the series that stand alone as they come, and then the short ones with their loans."""
    lenders, short = Lenders(), dict[str, Series]()
    for name, series in items:
        if isinstance(series, Series) and may_borrow(series):
            short[name] = series
            continue
        if isinstance(series, Series):
            lenders.offer(name, series)
        yield name, series
    for name, series in short.items():
        yield name, lenders.lend_to(series)


class Lenders:
    """The latest load of the series that have a year of it."""

    def __init__(self) -> None:
        self._series, self._dates = dict[str, Series](), 0

    def offer(self, name: str, series: Series) -> None:
        """Keep a series as a possible lender, while there is room."""
        if self._dates < MOST_OFFERED and has_a_year(series):
            rows = np.arange(len(series.load))[-2 * YEAR * series.step.per_day :]
            late = series.take(rows)
            drivers = replace(late.drivers, holiday=_one_copy(late.drivers.holiday))
            self._series[name] = replace(late, drivers=drivers)
            self._dates += len(rows)

    def lend_to(self, series: Series) -> Series:
        """Return a short series with its loan, or as it is if no other covers its dates."""
        end = series.last_known
        dates = series.grid_of(end.normalize() - LENT_DAYS * DAY, end)
        own = _table(series, dates)
        tables = {
            name: _table(other, dates)
            for name, other in self._series.items()
            if other.drivers.columns == series.drivers.columns
        }
        gaps = {name: _distance(own, table) for name, table in tables.items()}
        names = sorted(filter(lambda name: np.isfinite(gaps[name]), gaps), key=gaps.__getitem__)
        if not (names := names[:MOST_LENDERS]):
            return series
        stack = np.array([tables[name] for name in names])
        stack[..., 0] -= np.nanmean(stack[:, np.isfinite(own[:, 0]), 0], axis=1)[:, None]
        weights = np.array([gaps[name] ** -2 for name in names])
        masked = np.ma.masked_invalid(stack)
        mean = np.ma.filled(np.ma.average(masked, axis=0, weights=weights), np.nan)
        apart = ((masked[..., 0] - mean[:, 0]) ** 2).mean(axis=1).filled(0)
        doubt = np.sqrt(np.average([*apart, USUAL_DOUBT**2], weights=[*weights, weights.mean()]))
        holiday = holidays_for(series if series.calendar else self._series[names[0]], dates)
        drivers = replace(
            series.drivers, dates=dates, weather=mean[None, :, 1:], holiday=holiday, inputs={}
        )
        lent = replace(series, loan=Loan(tuple(names), drivers, mean[:, 0], float(doubt)))
        return lent if series.source is None else lent.read_with(series.source)


@shared(16)
def _one_copy(holiday: NDArray[np.str_]) -> NDArray[np.str_]:
    """Their names would take several times the room of the load."""
    return holiday


def filled_out(series: Series) -> tuple[Series, float]:
    """Return a history with what it borrows, and how unsure that is in log load.

    The loan is set to the series' own size on each weekday and hour, from these dates alone.
    """
    if (loan := series.loan) is None or has_a_year(series):
        return series, 0.0
    first = loan.drivers.dates[np.isfinite(loan.shape)][0].normalize()
    dates = pd.date_range(min(first, series.dates[0]), series.dates[-1], freq=series.step.freq)
    own = _table(series, dates)
    lent = pd.DataFrame(np.column_stack([loan.shape, loan.drivers.weather[0]]), loan.drivers.dates)
    table, slots = lent.reindex(dates).to_numpy(copy=True), dates.day_of_week * 24 + dates.hour
    gaps = pd.DataFrame(own - table)
    table[:, 0] += gaps[0].groupby(slots).transform("median").fillna(gaps[0].median())
    table[:, 1:2] += gaps.iloc[:, 1:2].mean().fillna(0).to_numpy()  # the temperature
    table = np.where(np.isfinite(own), own, table)
    real = pd.Series(series.load, series.dates).reindex(dates)
    load = Scale.of(series.load).back(np.exp(table[:, 0]))
    load[(real.abs().groupby(slots).transform("max") == 0).to_numpy()] = 0
    names = pd.Series(series.drivers.holiday, series.dates).combine_first(
        pd.Series(loan.drivers.holiday, loan.drivers.dates)
    )
    inputs = pd.DataFrame(series.drivers.inputs, series.dates).reindex(dates)
    drivers = replace(
        series.drivers,
        dates=dates,
        weather=table[None, :, 1:],
        holiday=names.reindex(dates, fill_value="").to_numpy(str),
        inputs={name: inputs[name].to_numpy() for name in inputs},
    )
    whole = replace(series, drivers=drivers, load=np.where(real.isna(), load, real), loan=None)
    return whole.between(dates[0], dates[-1].normalize()), loan.doubt


def _table(series: Series, dates: pd.DatetimeIndex) -> Floats:
    """The log of the load on its scale, then the weather, on some dates."""
    logs = np.log(Scale.of(series.load).forward(series.load))
    table = pd.DataFrame(np.column_stack([logs, series.drivers.weather[0]]), series.dates)
    return np.asarray(table.reindex(dates))


def _distance(own: Floats, other: Floats) -> float:
    """How unlike two series' load and temperature are, on the dates that both have."""
    mine, known = np.isfinite(own[:, 0]), np.isfinite(other[:, 0])
    if min(known.mean(), known[mine].mean()) < LEAST_KNOWN:
        return np.inf
    gaps = (own - other)[mine & known]
    degrees = np.nan_to_num(gaps[:, 1:2] / (np.nanstd(other[:, 1:2], axis=0) + 1e-9))
    return float(np.sqrt(gaps[:, 0].var() + CLIMATE**2 * (degrees**2).sum(axis=1).mean() + 1e-6))
