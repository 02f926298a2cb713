"""Backtest and forecast a total from the paths of its parts."""

import hashlib
from dataclasses import dataclass, replace
from typing import cast

import pandas as pd

from nax_sweep.data.calendar import YEAR
from nax_sweep.data.collection import added_up, stacked
from nax_sweep.data.series import Series
from nax_sweep.data.splits import Period
from nax_sweep.evaluation.outcome import Outcome, by_lead, scored_part
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.files import archive
from nax_sweep.files.version import code_version
from nax_sweep.forecasting.ahead import Given, known_ahead
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.saved import as_table
from nax_sweep.forecasting.targets import beside_actual_totals
from nax_sweep.forecasting.totals import Errors, Sum
from nax_sweep.forecasting.weather import with_weather
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.models.memory import Memory
from nax_sweep.models.real import of_paths
from nax_sweep.results.standing import Standing, standing_of
from nax_sweep.results.study import Study
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.receipt import clear_conclusion
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.workflow.backtest import backtest_tasks
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.context import Command
from nax_sweep.workflow.outputs import publish, show_forecasts, write_backtest
from nax_sweep.workflow.periods import memory_before, past_outcomes
from nax_sweep.workflow.trials import SIMULATED, why_untested

MODEL = "sum"  # a total's name in the column `model`
WEATHER = ("observed", "scenarios")


@dataclass(frozen=True)
class _Part:
    """What a total keeps of a part between its dates. The series itself is read again."""

    store: Store
    refits: dict[str, dict[Period, Task]]  # of the issued model as MODEL, and of one benchmark
    scores: pd.Series  # its standardised errors in the past, by date
    memories: dict[str, Memory]  # by origin


def backtest_total(total: Entry, listener: Listener, failed: set[str]) -> tuple[Standing, None]:
    """Forecast the test periods that all parts share, and write the total's tables and page."""
    from nax_sweep.report.group_pages import write_brief

    clear_conclusion(store := total.store)
    if failed:
        raise InputError(f"Its part {min(failed)!r} failed.")
    stores = [Entry(part, total.home).store for part in total.parts]
    plan = load_plan(stores[0])
    series = added_up((load_plan(part).tested for part in stores), total.id)
    parts = [_part(part, [period.first for period in plan.split.rolling]) for part in stores]
    periods = [p for p in plan.split.rolling if all(p in part.refits[MODEL] for part in parts)]
    split = replace(plan.split, test=tuple(test for test in plan.split.test if test in periods))
    outcomes, leads, totals = {}, {}, {}
    for model in parts[0].refits if split.test else ():
        if all(model in part.refits for part in parts):
            found = {p: _refitted(store, plan, series, parts, model, p) for p in periods}
            outcomes[model] = [outcome for period in split.test for outcome in found[period][0]]
            leads[model] = by_lead([outcome for both, _ in found.values() for outcome in both])
            totals[model] = pd.concat(table for _, table in found.values())
    rows = [{"model": m, **row} for m, years in outcomes.items() for o in years for row in o.rows()]
    warnings: list[str] = [SIMULATED] if series.simulated else []
    if not split.test:
        warnings.append("Its parts share no test year." if plan.split.test else why_untested(plan))
    study = replace(
        Study(series, split, plan.settings.select.metric, [], pd.DataFrame(), warnings),
        backtest=pd.DataFrame(rows),
        outcomes=outcomes,
        leads=stacked(leads, "model"),
        totals=stacked(totals, "model"),
    )
    write_backtest(store, study, remark_on(series))
    write_brief(study, store.root, None)
    show_forecasts(store, series)
    return standing_of(total.id, study, MODEL, warnings), None


def forecast_total(
    total: Entry,
    listener: Listener,
    made: dict[str, kept.Issued | None],
    command: Command,
    given: Given,
) -> kept.Issued:
    """Add up the forecasts that were `made` of the parts, by id."""
    parts = {name: issued for name, issued in made.items() if issued is not None}
    if lacking := [name for name in made if name not in parts]:
        raise InputError(f"Its part {lacking[0]!r} has no forecast.")
    if not parts:
        raise InputError("All its parts have ended. Take it out of `data.totals`.")
    series = added_up((issued.model().history for issued in parts.values()), total.id)
    names = {name: issued.name for name, issued in parts.items()}
    origins = {issued.record.origin for issued in parts.values()}
    origin = max(issued.as_of for issued in parts.values())
    if len(origins) > 1:
        listener.warn(f"Its parts' load ends on different days. All are forecast from {origin}.")
    name = kept.name_for(origin, fingerprint([list(names), list(names.values())]))
    if (issued := kept.find(total.store, name)) is None:
        files, drawn = _forecast_files(total, parts, series, command, given)
        about = origin, MODEL, series.label, series.digest, series.unit
        issued = kept.keep(total.store, name, kept.Record(*about, {"parts": names}, drawn), files)
    return publish(total.store, issued, series, listener)


def _part(store: Store, origins: list[str]) -> _Part:
    plan = load_plan(store)
    results = plan.results(store)
    chosen = cast(Chosen, choose(plan, store, results))
    tasks = backtest_tasks(plan, results, chosen)
    # The last benchmark is the strongest of the usual ones, and each costs as much as the sum.
    models = {MODEL: chosen.issued.name} | {name: name for name in list(plan.benchmarks)[-1:]}
    refits = {
        label: {task.periods[0]: task for task in tasks[name]}
        for label, name in models.items()
        if all(store.is_done(task.id) for task in tasks[name]) or label == MODEL
    }
    past = past_outcomes(plan, store, chosen)
    scores = [
        pd.Series(normal_scores(year.forecast, year.actual), year.forecast.dates) for year in past
    ]
    memories = {
        origin: memory_before(pd.Timestamp(origin), past, plan.series.step) for origin in origins
    }
    return _Part(store, refits, pd.concat(scores).groupby(level=0).first(), memories)


def _errors(parts: list[_Part], origin: str) -> Errors:
    scores = [part.scores[part.scores.index < origin] for part in parts]
    return Errors.of(scores, [part.memories[origin] for part in parts])


def _refitted(
    store: Store, plan: Plan, series: Series, parts: list[_Part], model: str, period: Period
) -> tuple[list[Outcome], pd.DataFrame]:
    """One origin's outcomes, and its months, year and peak. They are kept, as they take long."""
    tasks, scenarios = [part.refits[model][period] for part in parts], plan.settings.scenarios
    errors, blocks = _errors(parts, period.first), plan.settings.forecast
    seen = hashlib.sha256(errors.loadings.round(9).tobytes()).hexdigest()
    key = [code_version(), [task.id for task in tasks], scenarios.model_dump(), seen]
    path = store.root / "totals" / f"{fingerprint([key, plan.horizon.shaping(blocks)])}.npz"
    if path.exists():
        outcomes, table = archive.load(path)
        return list(outcomes), pd.DataFrame(table)
    scored = scored_part(series, period)
    sums = {kind: Sum(errors, scored.dates, scenarios.paths, tasks[0].seed) for kind in WEATHER}
    for position, (part, task) in enumerate(zip(parts, tasks, strict=True)):
        whole, fitted = part.store.series(task.series), part.store.fitted(task.id)
        known = scored_part(whole, period).drivers
        known = known.take(known.dates.isin(scored.dates))
        drawn = with_weather(_pool(whole, series), known, scenarios, task.seed)
        stored = {outcome.weather: outcome.forecast for outcome in part.store.outcomes(task.id)}
        for kind, drivers in zip(WEATHER, (known, drawn), strict=True):
            forecast = plan.horizon.forecast(fitted, whole, drivers)
            means = stored.get(kind, forecast)
            sums[kind].add(position, forecast, means.mean[means.dates.isin(known.dates)])
    outcomes = [
        Outcome(period.year, kind, of_paths(scored.dates, sums[kind].paths), scored.load)
        for kind in (WEATHER if tasks[0].scenarios else WEATHER[:1])
    ]
    table = beside_actual_totals(scored.drivers, sums["scenarios"].paths, series, blocks)
    archive.save(path, [outcomes, table.to_dict("list")])
    return outcomes, table


def _pool(part: Series, total: Series) -> Series:
    """A part on the dates that all parts have, so that their weather is drawn alike."""
    shared = part.take(part.dates.isin(total.dates))
    # Beside a young part each has its last year, in which a date has about the same place.
    last_year = part.take(slice(-(YEAR + 1) * part.step.per_day, None))
    return shared if len(shared.load) >= len(last_year.load) else last_year


def _forecast_files(
    total: Entry, parts: dict[str, kept.Issued], series: Series, command: Command, given: Given
) -> tuple[dict[str, bytes], str | None]:
    """The tables of the sum on the days that all parts forecast, and when its scenarios start."""
    means = [issued.table("days").groupby("date")["mean"].first() for issued in parts.values()]
    shared = pd.concat(means, axis=1, join="inner").index
    if shared.empty:
        raise InputError(
            "Its parts' forecasts share no day. Give `forecast.start` and `forecast.end`."
        )
    dates, origin = series.grid_of(shared[0], shared[-1]), f"{shared[0]:%F}"
    entries = [Entry(name, total.home) for name in parts]
    errors = _errors([_part(entry.store, [origin]) for entry in entries], origin)
    first = command.plan_of(entries[0]).settings
    added = Sum(errors, dates, first.scenarios.paths, first.seed)
    for position, entry in enumerate(entries):
        saved, settings = parts[entry.id].model(), command.plan_of(entry).settings
        ahead = known_ahead(saved.history, settings, given, Listener()).on(dates)
        drivers = ahead.drivers(_pool(saved.history, series), first.scenarios, first.seed)
        mean = means[position].reindex(dates).ffill().to_numpy()
        added.add(position, saved.forecast(drivers), mean)
    tables = horizon_of(series).tables(drivers, added.paths, series.quantity, first.forecast)
    tables["days"] = as_table(of_paths(dates, added.paths), drivers)
    return kept.files_of(tables, remark_on(series)), ahead.scenarios_from
