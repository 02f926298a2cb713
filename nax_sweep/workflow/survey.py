"""What the series of a sweep must know of each other before any is forecast."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

import pandas as pd

from nax_sweep.data.presence import Presence, ended_among, shared_origin
from nax_sweep.data.series import Span
from nax_sweep.data.steps import DAY
from nax_sweep.forecasting.joint import Share, shares_of
from nax_sweep.messages.listener import Listener
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.roster import Entry
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.context import Command, Context
from nax_sweep.workflow.deliveries import Delivery
from nax_sweep.workflow.history import presence_of
from nax_sweep.workflow.periods import past_outcomes, past_scores
from nax_sweep.workflow.refit import asked_origin
from nax_sweep.workflow.steps import for_each


@dataclass(frozen=True, eq=False)
class Past:
    """What the others must know of one series."""

    presence: Presence
    first_weather: pd.Timestamp
    scores: pd.Series  # its standardised errors, by date


def past_of(plan: Plan, store: Store, chosen: Chosen | None, presence: Presence) -> Past:
    """Return that of a series."""
    scores = past_scores(past_outcomes(plan, store, chosen) if chosen else [])
    return Past(presence, plan.tested.all_weather.dates[0], scores)


def shares_before(
    origin: pd.Timestamp, pasts: Mapping[str, Past], ended: Container[str] = ()
) -> dict[str, Share]:
    """Return what each series that has not ended has in common with the others at an origin."""
    scores = {
        name: past.scores.iloc[: past.scores.index.searchsorted(origin)]
        for name, past in pasts.items()
        if name not in ended
    }
    first = min(past.first_weather for past in pasts.values())
    return shares_of(scores, Span.of(pd.DatetimeIndex([first, origin - DAY])))


def survey(
    context: Context, deliveries: Mapping[str, list[Delivery]], known: Mapping[str, Past]
) -> tuple[dict[str, Presence], dict[str, Share]]:
    """Return when each series has load, and what it has in common with any others."""
    roster, command = context.roster, context.command
    jobs = [(e, command, deliveries.get(e.id, [])) for e in roster.series if e.id not in known]
    # What fails here fails again in the series' own step, which reports it.
    done = for_each(context, "Errors", _look_back, jobs, light=True)
    found = {**known, **{each.entry.id: each.value for each in done if each.value}}
    found = {entry.id: found[entry.id] for entry in roster.series if entry.id in found}
    spans = {name: past.presence for name, past in found.items()}
    if not roster.parts or not spans:
        return spans, {}
    return spans, shares_before(shared_origin(spans), found, ended_among(spans))


def look_back(plan: Plan, store: Store, chosen: Chosen | None, deliveries: list[Delivery]) -> Past:
    """Return what the others must know of a series before a forecast."""
    presence = presence_of(plan, store, deliveries, asked_origin(plan.settings))
    return past_of(plan, store, chosen, presence)


def _look_back(
    entry: Entry, listener: Listener, command: Command, deliveries: list[Delivery]
) -> Past:
    plan, store = command.plan_of(entry), entry.store
    chosen = choose(plan, store, plan.results(store)) if entry.is_part else None
    return look_back(plan, store, chosen, deliveries)
