"""Backtest and forecast a total from the models of its parts."""

import hashlib
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from nax_sweep import archive
from nax_sweep.data.collection import added_up
from nax_sweep.data.series import DAY, Drivers, Series
from nax_sweep.data.splits import Period
from nax_sweep.errors import InputError
from nax_sweep.evaluation import joint, planning, rolling
from nax_sweep.evaluation.backtest import Outcome, scored_part
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.listener import Listener
from nax_sweep.models.base import DailyFitted
from nax_sweep.models.saved import as_table
from nax_sweep.report.standing import Standing, standing_of
from nax_sweep.report.study import Study
from nax_sweep.store import issued as kept
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Member
from nax_sweep.store.plan import Plan, load_plan
from nax_sweep.store.tables import csv_text, note
from nax_sweep.store.tasks import Task, fingerprint
from nax_sweep.version import code_version
from nax_sweep.workflow import outputs
from nax_sweep.workflow.backtest import backtest_tasks, by_model
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.context import amended
from nax_sweep.workflow.forecast import MAY_CHANGE, Given
from nax_sweep.workflow.horizon import horizon
from nax_sweep.workflow.many.shared import Command
from nax_sweep.workflow.totals import memory_before, past_outcomes
from nax_sweep.workflow.trials import SIMULATED, why_untested

MODEL = "sum"  # a total's name in the column `model`


@dataclass(frozen=True)
class _Part:
    """What a total keeps of a part between its dates. The series itself is read again."""

    store: Store
    refits: dict[str, dict[Period, Task]]  # of the issued model as MODEL, and of one benchmark
    scores: pd.Series  # its standardised errors in the past, by date
    memories: dict[str, planning.Memory]  # by origin


def backtest_total(store: Store, listener: Listener, total: Member, failed: set[str]) -> Standing:
    """Forecast the test periods that all parts share, and write the total's tables and page."""
    from nax_sweep.report.group_pages import write_brief

    if failed:
        raise InputError(f"Its part {min(failed)!r} failed.")
    stores = _stores(store, total)
    plan = load_plan(stores[0])
    series = added_up((load_plan(own).latest for own in stores), total.id)
    parts = [_part(own, [period.first for period in plan.split.rolling]) for own in stores]
    periods = [p for p in plan.split.rolling if all(p in part.refits[MODEL] for part in parts)]
    outcomes, every, totals = {}, {}, {}
    for model in (name for name in parts[0].refits if all(name in own.refits for own in parts)):
        found = {own: _refitted(store, plan, series, parts, model, own) for own in periods}
        every[model] = [outcome for own, _ in found.values() for outcome in own]
        outcomes[model] = [o for p, (own, _) in found.items() if p in plan.split.test for o in own]
        totals[model] = [table for _, table in found.values()]
    warnings = [SIMULATED] if series.simulated else []
    split = replace(plan.split, test=tuple(own for own in plan.split.test if own in periods))
    study = Study(series, split, plan.settings.select.metric, [], pd.DataFrame(), warnings)
    outputs.clear_conclusion(store)
    if split.test:
        rows = [{"model": m, **row} for m, own in outcomes.items() for o in own for row in o.rows()]
        study = replace(
            study,
            backtest=pd.DataFrame(rows),
            outcomes=outcomes,
            leads=by_model({model: rolling.by_lead(own) for model, own in every.items()}),
            totals=by_model({model: pd.concat(own) for model, own in totals.items()}),
        )
        outputs.write_backtest(store, study, note(series))
    else:
        study = study.warned(
            "Its parts share no test year." if plan.split.test else why_untested(plan)
        )
    write_brief(study, store.root, None)
    outputs.show_forecasts(store, series)
    return standing_of(total.id, study, MODEL, [own for own in study.warnings if own != SIMULATED])


def forecast_total(
    store: Store,
    listener: Listener,
    total: Member,
    names: list[str | None],
    command: Command,
    given: Given,
) -> str:
    """Add up the forecasts of the parts that have these names. Return the sum's name."""
    if None in names:
        raise InputError(f"Its part {total.parts[names.index(None)]!r} has no forecast.")
    stores = _stores(store, total)
    forecasts = [
        cast(kept.Issued, kept.find(*pair)) for pair in zip(stores, map(str, names), strict=True)
    ]
    series = added_up((issued.model().history for issued in forecasts), total.id)
    origin = max(issued.record.origin for issued in forecasts)
    name = kept.name_for(origin, fingerprint([total.parts, names]))
    if len({issued.record.origin for issued in forecasts}) > 1:
        listener.warn(
            f"Its parts' load ends on different days, so its forecast starts on {origin}."
        )
    if (issued := kept.find(store, name)) is None:
        files, drawn = _forecast_files(stores, forecasts, series, command, given)
        settings = {"parts": dict(zip(total.parts, names, strict=True))}
        record = kept.Record(
            origin, MODEL, series.label, series.digest, series.unit, settings, drawn
        )
        issued = kept.keep(store, name, record, files)
    kept.make_latest(store, issued)
    outputs.show_forecasts(store, series)
    return name


def _stores(store: Store, total: Member) -> list[Store]:
    return [Member(part).store(Store(store.home)) for part in total.parts]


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
        pd.Series(normal_scores(own.forecast, own.actual), own.forecast.dates) for own in past
    ]
    memories = {origin: memory_before(pd.Timestamp(origin), past) for origin in origins}
    return _Part(store, refits, pd.concat(scores).groupby(level=0).first(), memories)


def _errors(parts: list[_Part], origin: str) -> joint.Errors:
    scores = [part.scores[part.scores.index < origin] for part in parts]
    return joint.Errors.of(scores, [part.memories[origin] for part in parts])


def _refitted(
    store: Store, plan: Plan, series: Series, parts: list[_Part], model: str, period: Period
) -> tuple[list[Outcome], pd.DataFrame]:
    """One origin's outcomes, and its months, year and peak. They are kept, as they take long."""
    tasks, scenarios = [part.refits[model][period] for part in parts], plan.settings.scenarios
    errors, blocks = _errors(parts, period.first), plan.settings.forecast
    seen = hashlib.sha256(errors.loadings.round(9).tobytes()).hexdigest()
    key = fingerprint(
        [
            code_version(),
            [task.id for task in tasks],
            scenarios.model_dump(),
            seen,
            blocks.peak_hours,
            blocks.peak_days,
        ]
    )
    path = store.root / "totals" / f"{key}.npz"
    if path.exists():
        outcomes, table = archive.load(path)
        return list(outcomes), pd.DataFrame(table)
    scored, pool = scored_part(series, period), series.dates[series.dates < period.first]
    sums = {
        weather: joint.Sum(errors, scored.dates, scenarios.paths, tasks[0].seed)
        for weather in ("observed", "scenarios")
    }
    for position, (part, task) in enumerate(zip(parts, tasks, strict=True)):
        own, fitted = part.store.series(task.series), cast(DailyFitted, part.store.fitted(task.id))
        known = scored_part(own, period).drivers
        known = known.take(known.dates.isin(scored.dates))
        drawn = planning.with_scenarios(
            own.between(pool[0], pool[-1].normalize()), known, scenarios, task.seed
        )
        stored = {outcome.weather: outcome.forecast for outcome in part.store.outcomes(task.id)}
        for weather, drivers in (("observed", known), ("scenarios", drawn)):
            forecast = stored.get(weather) or fitted.forecast(drivers)
            sums[weather].add(
                position, fitted, drivers, forecast.mean[forecast.dates.isin(known.dates)]
            )
    kinds = ("observed", "scenarios") if tasks[0].scenarios else ("observed",)
    outcomes = [Outcome(period.year, kind, sums[kind].forecast(), scored.load) for kind in kinds]
    table = rolling.totals(scored.drivers, sums["scenarios"].paths, series, blocks)
    archive.save(path, [outcomes, table.to_dict("list")])
    return outcomes, table


def _forecast_files(
    stores: list[Store],
    forecasts: list[kept.Issued],
    series: Series,
    command: Command,
    given: Given,
) -> tuple[dict[str, bytes], str | None]:
    """The tables of the sum on the days that all parts forecast, and when its scenarios start."""
    means = [issued.table("days").set_index("date")["mean"] for issued in forecasts]
    means = [own.groupby(level=0).first() for own in means]
    dates = pd.DatetimeIndex(pd.concat(means, axis=1, join="inner").index)
    if dates.empty:
        raise InputError("Its parts' forecasts share no day. Give forecast.start and forecast.end.")
    dates = series.grid_of(dates[0], dates[-1])
    origin, total, drawn = f"{dates[0]:%F}", None, None
    errors = _errors([_part(store, [origin]) for store in stores], origin)
    for position, (store, issued) in enumerate(zip(stores, forecasts, strict=True)):
        plan = amended(load_plan(store), command.composer, list(command.arguments), MAY_CHANGE)
        saved, settings = issued.model(), plan.settings
        drivers, drawn = _drivers(plan, saved.history, series, dates, given)
        total = total or joint.Sum(errors, dates, settings.scenarios.paths, settings.seed)
        total.add(
            position,
            cast(DailyFitted, saved.fitted),
            drivers,
            means[position].reindex(dates).ffill().to_numpy(),
        )
    assert total is not None
    tables = rolling.planning_tables(drivers, total.paths, series, settings.forecast)
    tables["days"] = as_table(total.forecast(), series)
    files = {kept.TABLES[key]: csv_text(own, note(series)).encode() for key, own in tables.items()}
    return files, drawn


def _drivers(
    plan: Plan, history: Series, total: Series, dates: pd.DatetimeIndex, given: Given
) -> tuple[Drivers, str | None]:
    """A part's drivers, with weather drawn from the days that all parts have, and so alike."""
    settings = plan.settings
    weather = settings.forecast.weather_path if given.weather is None else given.weather
    inputs = settings.forecast.inputs_path if given.inputs is None else given.inputs
    ahead = horizon(plan, history, weather, inputs, settings.seed, Listener())
    own = ahead.drivers.take(ahead.drivers.dates.isin(dates))
    if ahead.scenarios_from is None:
        return own, None
    pool = history.between(total.dates[0], min(total.dates[-1].normalize(), dates[0] - DAY))
    drawn = planning.with_scenarios(pool, own, settings.scenarios, settings.seed)
    known = (dates < ahead.scenarios_from)[:, None]
    drawn = replace(drawn, weather=np.where(known, own.weather[:1], drawn.weather))
    return drawn, f"{ahead.scenarios_from:%F}"
