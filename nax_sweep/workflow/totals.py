"""Backtest a total from the paths of its parts."""

import uuid
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from nax_sweep.data.collection import added_up, stacked
from nax_sweep.data.presence import Presence, ended_among
from nax_sweep.data.series import Floats, Series
from nax_sweep.data.splits import Period
from nax_sweep.evaluation.outcome import Outcome, by_lead, scored_part
from nax_sweep.files import archive
from nax_sweep.files.version import code_version
from nax_sweep.forecasting.joint import Share
from nax_sweep.forecasting.replay import as_of
from nax_sweep.forecasting.seasons import with_seasons
from nax_sweep.forecasting.targets import backtest_tables
from nax_sweep.forecasting.weather import with_weather
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.models.real import of_paths
from nax_sweep.results.standing import Standing, standing_of
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.receipt import clear_conclusion
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tables import remark_on
from nax_sweep.storage.tasks import fingerprint
from nax_sweep.workflow.backtest import Refits
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.chunks import chunks_of, for_totals
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.outputs import show_forecasts, write_backtest
from nax_sweep.workflow.periods import memory_before, past_outcomes, with_tables
from nax_sweep.workflow.steps import Done
from nax_sweep.workflow.survey import Past, past_of, shares_before
from nax_sweep.workflow.trials import SIMULATED, why_untested

MODEL = "sum"  # a total's name in the column `model`
WEATHER = ("observed", "scenarios")


@dataclass(frozen=True, eq=False)
class Tested:
    """What a total must know of a part before any is added up."""

    past: Past
    refits: dict[str, dict[Period, str]]  # of the issued model as MODEL, and of one benchmark


def tested(plan: Plan, store: Store, chosen: Chosen, tasks: Refits) -> Tested:
    """Return that of a concluded series."""
    # The last benchmark is the strongest of the usual ones, and each costs as much as the sum.
    models = {MODEL: chosen.issued.name} | {name: name for name in list(plan.benchmarks)[-1:]}
    refits = {
        label: {task.periods[0]: task.id for task in tasks.get(name, [])}
        for label, name in models.items()
        if all(store.is_done(task.id) for task in tasks.get(name, [])) or label == MODEL
    }
    return Tested(past_of(plan, store, chosen, Presence.of(plan.tested)), refits)


@dataclass(frozen=True, eq=False)
class _Origin:
    """One model's forecast of a total from one origin. It is slow, and so kept in `file`."""

    model: str
    period: Period
    file: str


def backtest_totals(
    context: Context, parts: dict[str, Tested], failed: set[str]
) -> list[Done[tuple[Standing]]]:
    """Forecast the test periods that each total's parts share, and write its tables and page."""
    totals, ended = context.roster.totals, dict[str, Done[Any]]()
    jobs, asked = list[tuple[Any, ...]](), dict[str, tuple[Any, ...]]()
    with context.roster.store.scratch() as scratch:
        for total in totals:
            clear_conclusion(total.store)
            gone = ended_among({n: parts[n].past.presence for n in total.parts if n in parts})
            names = [name for name in total.parts if name not in gone] or total.parts
            if lacking := failed.intersection(names):
                error = InputError(f"Its part {min(lacking)!r} failed.")
                ended[total.id] = Done(total, None, [], error)
                continue
            chunks, own = chunks_of(total, names), {name: parts[name] for name in names}
            origins, shares = _origins(load_plan(chunks[0][0].store), own)
            asked[total.id] = total, chunks[0][0], origins
            last = max(part.past.presence.origin for part in own.values()) - pd.Timedelta(seconds=1)
            for chunk in chunks:
                work = {
                    origin: [
                        (own[e.id].refits[origin.model][origin.period], shares[origin.period][e.id])
                        for e in chunk
                    ]
                    for origin in origins
                    if not total.store.has(origin.file)
                }
                jobs.append((total, chunk, last, work, scratch / uuid.uuid4().hex))
        sums = for_totals(context, _add_chunk, jobs, ended)
        jobs = [(*asked[name], folders) for name, folders in sums.items()]
        found = for_totals(context, _conclude_total, jobs, ended)
    return [
        replace(ended[e.id], entry=e) if e.id in ended else Done(e, (found[e.id][0],), [])
        for e in totals
    ]


def _origins(
    plan: Plan, parts: dict[str, Tested]
) -> tuple[list[_Origin], dict[Period, dict[str, Share]]]:
    """What all the parts have forecast, and what each has in common with the others then."""
    refits, pasts = [part.refits for part in parts.values()], {n: p.past for n, p in parts.items()}
    periods = [p for p in plan.split.rolling if all(p in its[MODEL] for its in refits)]
    periods = periods if set(periods) & set(plan.split.test) else []
    shares = {period: shares_before(pd.Timestamp(period.first), pasts) for period in periods}
    blocks = plan.horizon.shaping(with_seasons(plan.settings.forecast, plan.tested))
    origins = []
    for model in (model for model in refits[0] if all(model in its for its in refits)):
        for period in periods:
            key: list[object] = [code_version(), [its[model][period] for its in refits], blocks]
            key += [archive.digest(shares[period]), plan.settings.scenarios.model_dump()]
            origins.append(_Origin(model, period, f"totals/{fingerprint(key)}.npz"))
    return origins, shares


def _add_chunk(
    total: Entry,
    listener: Listener,
    parts: list[Entry],
    last: pd.Timestamp,
    work: dict[_Origin, list[tuple[str, Share]]],
    folder: Path,
) -> Path:
    """Leave in the folder the sum of some parts' load, and of their paths from each origin."""
    series = added_up((load_plan(part.store).tested for part in parts), total.id, last)
    archive.save(folder / "load.npz", series)
    for origin, refits in work.items():
        dates, sums = scored_part(series, origin.period).dates, np.zeros((len(WEATHER), 1, 1))
        for part, (task, share) in zip(parts, refits, strict=True):
            sums = sums + _paths(part.store, task, share, dates)
        archive.save(folder / origin.file, [dates, sums.astype(np.float32)])
    return folder


def _paths(store: Store, refit: str, share: Share, dates: pd.DatetimeIndex) -> list[Floats]:
    """A part's paths on some dates of a refit's period, for each kind of WEATHER."""
    plan, task = load_plan(store), cast(TaskResult, store.result(refit)).task
    whole, fitted, period = store.series(task.series), store.fitted(refit), task.periods[0]
    scenarios, seed = plan.settings.scenarios, plan.settings.seed
    past = past_outcomes(plan, store, cast(Chosen, choose(plan, store, plan.results(store))))
    memory = memory_before(pd.Timestamp(period.first), past, whole.step)
    saved, known = as_of(task.model, fitted, whole, period), scored_part(whole, period).drivers
    known = known.take(known.dates.isin(dates))
    drawn = with_weather(saved.history, known, scenarios, seed, shared=share.weather)
    forecasts = plan.horizon.forecast(fitted, whole, known), saved.forecast(drawn)
    stored, found = {outcome.weather: outcome.forecast for outcome in store.outcomes(refit)}, []
    for kind, forecast in zip(WEATHER, forecasts, strict=True):
        mean = (own := stored.get(kind, forecast)).mean[own.dates.isin(known.dates)]
        found.append(share.paths(forecast, scenarios.paths, seed, memory, mean))
    return found


def _conclude_total(
    total: Entry, listener: Listener, first: Entry, origins: list[_Origin], chunks: list[Path]
) -> Standing:
    from nax_sweep.report.group_pages import write_brief

    plan, store = load_plan(first.store), total.store
    series = added_up((archive.load(folder / "load.npz") for folder in chunks), total.id)
    found: dict[str, dict[Period, tuple[list[Outcome], dict[str, Any]]]] = defaultdict(dict)
    for origin in origins:
        if not store.has(origin.file):
            store.save(origin.file, _scored(plan, series, origin, chunks))
        both, tables = store.load(origin.file)
        found[origin.model][origin.period] = list(both), tables
    split = replace(plan.split, test=tuple(p for p in plan.split.test if p in found.get(MODEL, ())))
    outcomes = {m: [one for p in split.test for one in its[p][0]] for m, its in found.items()}
    leads = {m: by_lead([o for both, _ in its.values() for o in both]) for m, its in found.items()}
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
    study = with_tables(study, {m: [one[1] for one in its.values()] for m, its in found.items()})
    write_backtest(store, study, remark_on(series))
    write_brief(study, store.root, None)
    show_forecasts(store, series.simulated)
    return standing_of(total.id, study, MODEL, warnings)


def _scored(plan: Plan, series: Series, origin: _Origin, chunks: list[Path]) -> list[object]:
    """One origin's outcomes, and its months, seasons and peaks."""
    scored, sums = scored_part(series, origin.period), np.zeros((len(WEATHER), 1, 1))
    for dates, paths in (archive.load(folder / origin.file) for folder in chunks):
        sums = sums + paths[..., dates.isin(scored.dates)]
    kinds = WEATHER if plan.settings.backtest.weather == "scenarios" else WEATHER[:1]
    outcomes = [
        Outcome(origin.period.year, kind, of_paths(scored.dates, paths), scored.load)
        for kind, paths in zip(kinds, sums, strict=False)
    ]
    blocks = with_seasons(plan.settings.forecast, plan.tested)
    return [outcomes, backtest_tables(scored.drivers, sums[-1], series, blocks)]
