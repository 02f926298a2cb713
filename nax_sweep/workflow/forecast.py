"""Forecast every series and total of a sweep, and gather their tables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.data.presence import Presence, ended_among, shared_origin
from nax_sweep.data.series import Span
from nax_sweep.data.steps import DAY
from nax_sweep.forecasting.ahead import Given
from nax_sweep.forecasting.joint import Share, shares_of
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import load_plan
from nax_sweep.storage.roster import Entry
from nax_sweep.workflow import adjusting
from nax_sweep.workflow.choice import choose
from nax_sweep.workflow.conclusion import conclude
from nax_sweep.workflow.context import Command, Context, reopened
from nax_sweep.workflow.deliveries import FOR_ONE_COMMAND, Data, Delivery, data_settings, delivered
from nax_sweep.workflow.history import presence_of
from nax_sweep.workflow.issue import Request, issue
from nax_sweep.workflow.outlook import Outlooks
from nax_sweep.workflow.overview import close_command
from nax_sweep.workflow.periods import past_outcomes, past_scores
from nax_sweep.workflow.refit import asked_origin
from nax_sweep.workflow.steps import Done, for_each, require_some
from nax_sweep.workflow.total_forecast import forecast_total

MAY_CHANGE = ("forecast", "scenarios", "data")
Deliveries = dict[str, list[Delivery]]


@dataclass(frozen=True, eq=False)
class _Past:
    """What the other series must know of one."""

    presence: Presence
    first_weather: pd.Timestamp
    scores: pd.Series  # its standardised errors, by date


def forecast(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    data: Data = None,
    given: Given | None = None,
) -> Outlooks:
    """Forecast from the sweep in a folder, with these overrides and what a caller holds."""
    with reopened(store, Command(composer, arguments, MAY_CHANGE), listener) as context:
        if data is None and _keeps_the_issued_load(context):
            return _issue_all(context, None, given or Given())
        with delivered(context, data, asked_origin(context.roster.settings)) as deliveries:
            return _issue_all(context, deliveries, given or Given())


def finish(context: Context) -> Iterator[Conclusion | Outlooks]:
    """After training: yield the conclusion, and any forecast that `after_sweep` asks for."""
    yield (conclusion := conclude(context))
    complete = all(study.complete for study in conclusion.studies)
    if context.roster.settings.forecast.after_sweep and complete:
        yield _issue_all(context, defaultdict(list), Given())


def _keeps_the_issued_load(context: Context) -> bool:
    """A what-if reads no newer load unasked, which would be a second difference."""
    roster, arguments = context.roster, context.command.arguments
    asked = roster.settings.forecast
    if not asked.name or asked.origin or data_settings(arguments) - {*FOR_ONE_COMMAND}:
        return False
    latest = (kept.latest_forecast(entry.store) for entry in roster.series)
    return any(issued and issued.is_repeatable for issued in latest)


def _issue_all(context: Context, deliveries: Deliveries | None, given: Given) -> Outlooks:
    """Forecast in an open folder."""
    roster, command, name = context.roster, context.command, context.roster.settings.forecast.name
    adjustments, loads = (
        adjusting.by_series(roster, given.adjustments, context.listener),
        deliveries or {},
    )
    spans, shares = _survey(context, loads)
    ended, origin = ended_among(spans), shared_origin(spans)
    if not (present := [entry for entry in roster.series if entry.id not in ended]):
        raise InputError("{} Check `data.series_path`.", next(iter(ended.values())))

    def request(key: str) -> Request:
        own = None if deliveries is None else deliveries[key]
        return Request(command, given, origin, own, adjustments.get(key), shares.get(key))

    done = list(for_each(context, "Forecasts", issue, [(e, request(e.id)) for e in present]))
    require_some(done, "forecast")
    if name is None:
        context.logbook.open()
    made, totals = {each.entry.id: each.value for each in done}, []
    for total in roster.totals:
        gone = {part: loads.get(part, []) for part in total.parts if part in ended}
        totals.append((total, {p: made[p] for p in total.parts if p in made}, gone, command))
    done += for_each(context, "Totals", forecast_total, totals)
    issued = {each.entry.id: each.value for each in done if each.value is not None}
    files, shown = [*kept.TABLES.values(), kept.PATHS], [each.entry for each in done]
    if name is not None:
        files = [f"{kept.WHAT_IF}/{name}/{file}" for file in files]
        shown = [entry for entry in shown if entry.id in issued]
    # The ended ones come first, so that the terminal names them.
    done = [*(Done(e, None, [ended[e.id]]) for e in roster.series if e.id in ended), *done]
    failures = close_command(context, done, files, " has no forecast", shown)
    registered = context.logbook.log_forecasts(issued) if name is None else None
    return Outlooks(roster.label, roster.simulated, issued, roster.failures | failures, registered)


def _survey(
    context: Context, deliveries: Deliveries
) -> tuple[dict[str, Presence], dict[str, Share]]:
    """When each series has load, and what it has in common with any others."""
    roster, as_of = context.roster, asked_origin(context.roster.settings)
    jobs = [(entry, deliveries.get(entry.id, []), as_of) for entry in roster.series]
    # What fails here fails again in the series' own step, which reports it.
    found = {d.entry.id: d.value for d in for_each(context, "Errors", _past, jobs) if d.value}
    spans = {name: past.presence for name, past in found.items()}
    if not roster.parts or not spans:
        return spans, {}
    origin, ended = shared_origin(spans), ended_among(spans)
    scores = {
        name: past.scores[past.scores.index < origin]
        for name, past in found.items()
        if name not in ended
    }
    first = min(past.first_weather for past in found.values())
    return spans, shares_of(scores, Span.of(pd.DatetimeIndex([first, origin - DAY])))


def _past(
    entry: Entry, listener: Listener, deliveries: list[Delivery], as_of: pd.Timestamp | None
) -> _Past:
    plan, store = load_plan(entry.store), entry.store
    chosen = choose(plan, store, plan.results(store)) if entry.is_part else None
    scores = past_scores(past_outcomes(plan, store, chosen) if chosen else [])
    return _Past(
        presence_of(plan, store, deliveries, as_of), plan.tested.all_weather.dates[0], scores
    )
