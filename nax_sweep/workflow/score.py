"""Score every issued forecast on the newest load."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.data.checks import warnings_about
from nax_sweep.data.series import Series, interpolate
from nax_sweep.data.sources import annotated
from nax_sweep.errors import InputError
from nax_sweep.evaluation import verification
from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.listener import Listener
from nax_sweep.plural import counted
from nax_sweep.store import issued as kept
from nax_sweep.store.folder import Store
from nax_sweep.store.issued import Issued
from nax_sweep.store.plan import Plan, load_plan
from nax_sweep.store.tables import note, noted, write_csv
from nax_sweep.workflow import outputs
from nax_sweep.workflow.choice import choose
from nax_sweep.workflow.context import Context, amended, reopened
from nax_sweep.workflow.entries import issued_entry
from nax_sweep.workflow.latest import Data, names_data, newest_series
from nax_sweep.workflow.totals import past_outcomes
from nax_sweep.workflow.trials import SIMULATED


@dataclass(frozen=True, repr=False, eq=False)
class Scores:
    """How the issued forecasts did: a row for each forecast, each whole month, and each day."""

    series: Series
    forecasts: pd.DataFrame
    months: pd.DataFrame
    days: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Scores of {counted(len(self.forecasts), 'forecast')}, on {self.series.label}>"


def score(
    store: Store, composer: Composer, arguments: list[str], listener: Listener, given: Data = None
) -> Scores:
    """Score the forecasts in a sweep's folder, and add that to its report and to MLflow."""
    plan = amended(load_plan(store), composer, arguments, ("data",))
    with reopened(plan, store, listener) as context:
        return score_in(context, given, names_data(arguments))


def score_in(context: Context, given: Data, named: bool) -> Scores:
    """Score in an open folder."""
    plan, store, listener = context.plan, context.store, context.listener
    forecasts = to_score(store)
    series = _newest(plan, forecasts[-1], given, named, listener)
    chosen = choose(plan, store, plan.results(store))
    backtest = past_outcomes(plan, store, chosen) if chosen else []
    scores = scored(store, forecasts, series, backtest, listener)
    context.logbook.open()
    context.logbook.log_sweep(issued_entry(store))
    return scores


def to_score(store: Store) -> list[Issued]:
    """Return the folder's forecasts, or refuse one that has none."""
    kept.adopt(store)
    if not (forecasts := kept.every_forecast(store)):
        raise InputError(
            f"{store.shown} has no forecast to score. Make one with: nax-sweep forecast "
            f"{Store(store.home).argument}"
        )
    return forecasts


def scored(
    store: Store,
    forecasts: list[Issued],
    series: Series,
    backtest: list[Outcome],
    listener: Listener,
) -> Scores:
    """Score forecasts on a series, and write their tables. The `backtest` says what to expect."""
    days = {issued.name: _days(issued, series, listener) for issued in forecasts}
    scores = _tables(forecasts, days, series)
    # A total has no weather of its own, without which its load would seem to shift.
    warnings = warnings_about(series) if "parts" not in forecasts[-1].record.settings else []
    surprises = {name: verification.surprise(own, backtest) for name, own in days.items()}
    if poor := [name for name, why in surprises.items() if why]:
        more = f" So did {counted(len(poor) - 1, 'earlier one')}." if len(poor) > 1 else ""
        warnings.append(
            f"The forecast {poor[-1]} did worse than the backtest led us to expect: "
            f"{surprises[poor[-1]]}.{more} Check the latest data; if they are right, sweep again "
            "on them."
        )
    if not any(map(len, days.values())):
        warnings.append(
            f"The load ends on {series.dates[-1]:%F}, so nothing can be scored yet. Add newer load "
            "to the files, or name them with data.path."
        )
    for table, name in outputs.SCORE_FILES.items():
        write_csv(store.root / name, getattr(scores, table))
    store.write(outputs.SCORE_WARNINGS, warnings)
    outputs.show_forecasts(store, series)
    for warning in [SIMULATED, *warnings] if series.simulated else warnings:
        listener.warn(warning)
    return scores


def last_known(series: Series) -> pd.Timestamp:
    """Return the last date that has load."""
    return series.dates[np.isfinite(series.load)][-1]


def _newest(plan: Plan, last: Issued, given: Data, named: bool, listener: Listener) -> Series:
    """The sweep's data, or that of the latest forecast if it reaches further."""
    series = newest_series(plan, given, named, listener)
    if given is not None or named:
        return series
    candidates = [series]
    data = last.record.settings.get("data")
    if data and data != plan.settings.data.pinned():
        with suppress(InputError):
            later = replace(plan, amended=plan.amended | {"data": data})
            candidates.insert(0, newest_series(later, None, True, listener))
    with suppress(InputError):
        candidates.append(annotated(last.model().history, plan.settings.data))
    return max(candidates, key=last_known)


def _days(issued: Issued, series: Series, listener: Listener) -> pd.DataFrame:
    if issued.record.unit not in ("", "units", series.unit) and series.unit != "units":
        raise InputError(
            f"The forecast {issued.name} is in {issued.record.unit}, and this load in "
            f"{series.unit}. Convert the load."
        )
    forecast = issued.table("days")
    days = verification.beside_actual(forecast, series).assign(point_ex_post=np.nan)
    if days.empty or "parts" in issued.record.settings:  # a total has no model of its own
        return days
    try:
        points = _ex_post(issued, series, forecast["date"].iloc[0], days["date"].iloc[-1])
    except InputError as error:
        listener.warn(f"The error of {issued.name} is not parted into weather and model: {error}")
        return days
    return days.assign(point_ex_post=days["date"].map(points).astype(float))


def _ex_post(issued: Issued, series: Series, first: pd.Timestamp, last: pd.Timestamp) -> pd.Series:
    """What the forecast's own model says of each date whose weather is now known."""
    table = series.frame().drop(columns=["load", "holiday", "excluded"], errors="ignore")
    table = table[table["date"].between(first, last)].set_index("date")
    known = table.iloc[:, :1].notna().all(axis=1)
    if not known.any():
        return pd.Series([], pd.DatetimeIndex([]), float)
    filled = pd.DataFrame(interpolate(table.to_numpy(float)), table.index, table.columns)
    found = issued.model().predict(filled.reset_index()).drop_duplicates("date")
    points = pd.Series(found["point"].to_numpy(), pd.to_datetime(found["date"]))
    return points[points.index.isin(table.index[known])]


def _tables(forecasts: list[Issued], days: dict[str, pd.DataFrame], series: Series) -> Scores:
    rows, months, dates = [], [], []
    for issued in forecasts:
        own, keys = days[issued.name], {"origin": issued.record.origin, "forecast": issued.name}
        rows.append(
            {
                "origin": issued.record.origin,
                "days": own["date"].dt.date.nunique(),
                **verification.summary(own),
                "excluded": own.loc[own["excluded"], "date"].dt.date.nunique(),
                "model": issued.record.model,
                "forecast": issued.name,
            }
        )
        whole = verification.whole_months(issued.table("months"), own, series.quantity)
        months.append(whole.assign(**keys)[[*keys, *whole]])
        dates.append(own.assign(**keys)[[*keys, *own]].drop(columns="again", errors="ignore"))
    tables = pd.DataFrame(rows), *(pd.concat(parts, ignore_index=True) for parts in (months, dates))
    return Scores(series, *(noted(table, note(series)) for table in tables))
