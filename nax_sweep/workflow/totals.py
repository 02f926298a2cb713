"""Backtest a total from the paths of its parts."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from nax_sweep.data.collection import added_up, stacked
from nax_sweep.data.presence import Presence, ended_among
from nax_sweep.data.series import Series, Span
from nax_sweep.data.splits import Period
from nax_sweep.data.steps import DAY
from nax_sweep.evaluation.outcome import Outcome, by_lead, scored_part
from nax_sweep.files import archive
from nax_sweep.files.version import code_version
from nax_sweep.forecasting.horizons.base import Tables
from nax_sweep.forecasting.joint import shares_of
from nax_sweep.forecasting.replay import as_of
from nax_sweep.forecasting.seasons import with_seasons
from nax_sweep.forecasting.targets import backtest_tables
from nax_sweep.forecasting.weather import with_weather
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.models.memory import Memory
from nax_sweep.models.real import of_paths
from nax_sweep.results.standing import Standing, standing_of
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.receipt import clear_conclusion
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.workflow.backtest import backtest_tasks
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.outputs import show_forecasts, write_backtest
from nax_sweep.workflow.periods import memory_before, past_outcomes, past_scores, with_tables
from nax_sweep.workflow.trials import SIMULATED, why_untested

MODEL = "sum"  # a total's name in the column `model`
WEATHER = ("observed", "scenarios")


@dataclass(frozen=True)
class _Part:
    """What a total keeps of a part between its dates. The series itself is read again."""

    store: Store
    first: pd.Timestamp  # of its weather
    refits: dict[str, dict[Period, Task]]  # of the issued model as MODEL, and of one benchmark
    scores: pd.Series  # its standardised errors in the past, by date
    memories: dict[str, Memory]  # by origin


def backtest_total(total: Entry, listener: Listener, failed: set[str]) -> tuple[Standing, None]:
    """Forecast the test periods that all parts share, and write the total's tables and page."""
    from nax_sweep.report.group_pages import write_brief

    clear_conclusion(store := total.store)
    stores = {name: Entry(name, total.home).store for name in total.parts}
    ended = ended_among({name: Presence.of(load_plan(s).tested) for name, s in stores.items()})
    stores = {name: part for name, part in stores.items() if name not in ended} or stores
    if failed := failed & stores.keys():
        raise InputError(f"Its part {min(failed)!r} failed.")
    plan = load_plan(next(iter(stores.values())))
    series = added_up((load_plan(part).tested for part in stores.values()), total.id)
    origins = [period.first for period in plan.split.rolling]
    parts = {name: _part(part, origins) for name, part in stores.items()}
    refits = [part.refits for part in parts.values()]
    periods = [p for p in plan.split.rolling if all(p in its[MODEL] for its in refits)]
    split = replace(plan.split, test=tuple(test for test in plan.split.test if test in periods))
    outcomes, leads, totals = {}, {}, {}
    for model in refits[0] if split.test else ():
        if all(model in its for its in refits):
            found = {p: _refitted(store, plan, series, parts, model, p) for p in periods}
            outcomes[model] = [outcome for period in split.test for outcome in found[period][0]]
            leads[model] = by_lead([outcome for both, _ in found.values() for outcome in both])
            totals[model] = [tables for _, tables in found.values()]
    rows = [{"model": m, **row} for m, years in outcomes.items() for o in years for row in o.rows()]
    warnings: list[str] = [SIMULATED] if series.simulated else []
    if not split.test:
        warnings.append("Its parts share no test year." if plan.split.test else why_untested(plan))
    study = replace(
        Study(series, split, plan.settings.select.metric, [], pd.DataFrame(), warnings),
        backtest=pd.DataFrame(rows),
        outcomes=outcomes,
        leads=stacked(leads, "model"),
    )
    study = with_tables(study, totals)
    write_backtest(store, study, remark_on(series))
    write_brief(study, store.root, None)
    show_forecasts(store, series)
    return standing_of(total.id, study, MODEL, warnings), None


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
    memories = {
        origin: memory_before(pd.Timestamp(origin), past, plan.series.step) for origin in origins
    }
    return _Part(store, plan.tested.all_weather.dates[0], refits, past_scores(past), memories)


def _refitted(
    store: Store, plan: Plan, series: Series, parts: dict[str, _Part], model: str, period: Period
) -> tuple[list[Outcome], Tables]:
    """One origin's outcomes, and its months, seasons and peaks. They are slow, and so kept."""
    tasks = {name: part.refits[model][period] for name, part in parts.items()}
    scenarios, origin = plan.settings.scenarios, period.first
    blocks = with_seasons(plan.settings.forecast, plan.tested)
    scores = {name: part.scores[part.scores.index < origin] for name, part in parts.items()}
    start = min(part.first for part in parts.values())
    shares = shares_of(scores, Span.of(pd.DatetimeIndex([start, pd.Timestamp(origin) - DAY])))
    key: list[object] = [
        code_version(),
        [task.id for task in tasks.values()],
        archive.digest(shares),
    ]
    key += [scenarios.model_dump(), plan.horizon.shaping(blocks)]
    if (path := store.root / "totals" / f"{fingerprint(key)}.npz").exists():
        outcomes, tables = archive.load(path)
        return list(outcomes), {name: pd.DataFrame(table) for name, table in tables.items()}
    scored, seed = scored_part(series, period), plan.settings.seed
    sums = {kind: np.zeros((scenarios.paths, len(scored.dates))) for kind in WEATHER}
    for name, task in tasks.items():
        part, share = parts[name], shares[name]
        whole, fitted = part.store.series(task.series), part.store.fitted(task.id)
        saved, known = as_of(task.model, fitted, whole, period), scored_part(whole, period).drivers
        known = known.take(known.dates.isin(scored.dates))
        drawn = with_weather(saved.history, known, scenarios, seed, shared=share.weather)
        forecasts = plan.horizon.forecast(fitted, whole, known), saved.forecast(drawn)
        stored = {outcome.weather: outcome.forecast for outcome in part.store.outcomes(task.id)}
        for kind, forecast in zip(WEATHER, forecasts, strict=True):
            mean = (own := stored.get(kind, forecast)).mean[own.dates.isin(known.dates)]
            sums[kind] += share.paths(forecast, scenarios.paths, seed, part.memories[origin], mean)
    outcomes = [
        Outcome(period.year, kind, of_paths(scored.dates, sums[kind]), scored.load)
        for kind in (WEATHER if task.scenarios else WEATHER[:1])
    ]
    tables = backtest_tables(scored.drivers, sums["scenarios"], series, blocks)
    archive.save(path, [outcomes, {name: table.to_dict("list") for name, table in tables.items()}])
    return outcomes, tables
