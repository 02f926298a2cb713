"""Score every issued forecast on the load that has come since."""

import functools

import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.data.adjustments import without
from nax_sweep.data.checks import warnings_about
from nax_sweep.data.collection import added_up
from nax_sweep.data.series import Series, interpolate
from nax_sweep.evaluation import verification
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.listener import Listener
from nax_sweep.messages.plural import counted
from nax_sweep.results.conclusion import Scores
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import SCORE_FILES, Issued
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on, with_dates
from nax_sweep.workflow.choice import choose
from nax_sweep.workflow.context import Command, reopened
from nax_sweep.workflow.deliveries import Data, Delivery, delivered
from nax_sweep.workflow.history import updated_history
from nax_sweep.workflow.outputs import SCORE_WARNINGS, show_forecasts
from nax_sweep.workflow.overview import close_command
from nax_sweep.workflow.periods import past_outcomes
from nax_sweep.workflow.steps import for_each, require_some
from nax_sweep.workflow.trials import SIMULATED

EX_POST = ["point_ex_post", "mean_ex_post"]


def score(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    given: Data = None,
    daily: bool = True,
) -> Scores:
    """Score the forecasts in a sweep's folder, and add that to its report and to MLflow.

    Without `daily`, the table with a row a day is not read back, as a fleet's is large.
    """
    with reopened(store, command := Command(composer, arguments, ("data",)), listener) as context:
        roster = context.roster
        with delivered(context, given) as deliveries:
            jobs = [(entry, command, deliveries[entry.id]) for entry in roster.series]
            done = for_each(context, "Scores", _score_series, jobs)
        require_some(done, "scored")
        context.logbook.open()
        done += for_each(context, "Totals", _score_total, [(e, command) for e in roster.totals])
        failures = close_command(context, done, SCORE_FILES.values(), " was not scored")
        context.logbook.log_issued()
        names = {key: name for key, name in SCORE_FILES.items() if daily or key != "days"}
        tables = {key: with_dates(store.table(name)) for key, name in names.items()}
    series, tables = done[0].value, {"days": pd.DataFrame()} | tables
    return Scores(series.label if series else roster.label, series, failures=failures, **tables)


def _score_series(
    entry: Entry, listener: Listener, command: Command, deliveries: list[Delivery]
) -> Series | None:
    plan, store = command.plan_of(entry), entry.store
    history, series = updated_history(store, plan, deliveries, listener)
    chosen = choose(plan, store, plan.results(store))
    past = past_outcomes(plan, store, chosen) if chosen else []
    loads = [(issued, series) for issued in _to_score(store)]
    latest = kept.latest_forecast(store)
    adjustments = (
        latest.model().adjustments if latest and latest.record.settings.get("adjustments") else ()
    )
    _write_scores(store, loads, past, warnings_about(without(adjustments, series)), listener)
    history.save(store)
    return None if entry.is_part else series


def _score_total(total: Entry, listener: Listener, command: Command) -> Series | None:
    @functools.cache
    def sum_of(*parts: str) -> Series:
        entries = [Entry(part, total.home) for part in parts]
        loads = (updated_history(e.store, command.plan_of(e), [], listener)[1] for e in entries)
        return added_up(loads, total.id)

    # Each forecast is judged against the parts that it had. A total has no weather of its own,
    # without which its load would seem to shift, so only its parts are checked for faults.
    loads = [(issued, sum_of(*issued.parts)) for issued in _to_score(total.store)]
    _write_scores(total.store, loads, [], [], listener)
    return None


def _to_score(store: Store) -> list[Issued]:
    kept.adopt(store)
    if not (forecasts := kept.every_forecast(store)):
        raise InputError(
            f"{store.shown} has no forecast to score. Make one with: nax-sweep forecast "
            f"{Store(store.home).argument}"
        )
    return forecasts


def _write_scores(
    store: Store,
    loads: list[tuple[Issued, Series]],
    backtest: list[Outcome],
    warnings: list[str],
    listener: Listener,
) -> None:
    """Score each forecast on its load. The `backtest` says what to expect."""
    earlier, series = with_dates(store.table(SCORE_FILES["days"])), loads[-1][1]
    found = {issued.name: _tables(issued, load, earlier, listener) for issued, load in loads}
    surprises = {name: verification.surprise(its["days"], backtest) for name, its in found.items()}
    if poor := [name for name, why in surprises.items() if why]:
        more = f" So did {counted(len(poor) - 1, 'earlier one')}." if len(poor) > 1 else ""
        warnings.append(
            f"The forecast {poor[-1]} did worse than the backtest led us to expect: "
            f"{surprises[poor[-1]]}.{more} Check the latest data; if they are right, sweep again "
            "on them."
        )
    if all(tables["days"].empty for tables in found.values()):
        text = (
            "The load ends on {:%F}, so nothing can be scored yet. Add newer load to the files, or "
            "name them with `data.path`."
        )
        warnings.append(Fact(text, series.dates[-1]))
    for key, name in SCORE_FILES.items():
        table = pd.concat([tables[key] for tables in found.values()], ignore_index=True)
        store.write_table(name, table, remark_on(series))
    store.write(SCORE_WARNINGS, warnings)
    show_forecasts(store, series.simulated)
    for warning in [SIMULATED, *warnings] if series.simulated else warnings:
        listener.warn(warning)


def _tables(
    issued: Issued, series: Series, earlier: pd.DataFrame, listener: Listener
) -> dict[str, pd.DataFrame]:
    """One forecast's rows of each of SCORE_FILES. No day of the `earlier` scores is lost."""
    if issued.record.unit not in ("", "units", series.unit) and series.unit != "units":
        raise InputError(
            f"The forecast {issued.name} is in {issued.record.unit}, and this load in "
            f"{series.unit}. Convert the load."
        )
    forecast, load = issued.table("days"), pd.Series(series.load, series.dates)
    ex_post = _ex_post(issued, series, forecast["date"], listener)
    if not earlier.empty:
        before = earlier[earlier["forecast"] == issued.name].set_index("date")
        # Release 0.2.0 kept only the median.
        before = before.assign(mean_ex_post=before.get("mean_ex_post", before["point_ex_post"]))
        load, ex_post = load.combine_first(before["actual"]), ex_post.combine_first(before[EX_POST])
    days = verification.beside_actual(forecast, load, series.excluded)
    days[EX_POST] = ex_post[EX_POST].reindex(days["date"]).to_numpy(float)
    days = days[[*days.columns.drop(["mean", EX_POST[1]]), "mean", EX_POST[1]]]  # new ones last
    actual = load.reindex(pd.DatetimeIndex(forecast["date"]))
    months = verification.whole_months(issued.table("months"), actual, series.quantity)
    keys = {"origin": issued.record.origin, "forecast": issued.name}
    row = {
        "origin": issued.record.origin,
        "days": days["date"].dt.date.nunique(),
        **verification.summary(days),
        "excluded": days.loc[days["excluded"], "date"].dt.date.nunique(),
        "model": issued.record.model,
        "forecast": issued.name,
    }
    months, days = (table.assign(**keys)[[*keys, *table]] for table in (months, days))
    return {"forecasts": pd.DataFrame([row]), "months": months, "days": days}


def _ex_post(issued: Issued, series: Series, dates: pd.Series, listener: Listener) -> pd.DataFrame:
    """What the forecast's own model says of each date whose load and weather are now known."""
    table = series.frame().drop(columns=["load", "holiday", "excluded"], errors="ignore")
    last = min(dates.iloc[-1], series.last_known)
    table = table[table["date"].between(dates.iloc[0], last)].set_index("date")
    known, none = (
        table.iloc[:, :1].notna().all(axis=1),
        pd.DataFrame([], pd.DatetimeIndex([]), EX_POST, float),
    )
    if issued.parts or not known.any():  # a total has no model of its own
        return none
    filled = pd.DataFrame(interpolate(table.to_numpy(float)), table.index, table.columns)
    try:
        found = issued.model().predict(filled.reset_index()).drop_duplicates("date")
    except InputError as error:
        text = "The error of {} is not parted into weather and model: {}"
        listener.warn(Fact(text, issued.name, error.fact))
        return none
    points = pd.DataFrame(
        found[["point", "mean"]].to_numpy(), pd.to_datetime(found["date"]), EX_POST
    )
    return points[points.index.isin(table.index[known])]
