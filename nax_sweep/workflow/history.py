"""Bring a series' stored history up to date, so that no command falls back to older load."""

from dataclasses import replace

import pandas as pd

from nax_sweep.data.continuation import differences, joined_to, require_same_unit, values_digest
from nax_sweep.data.degrees import wrong_unit
from nax_sweep.data.presence import Presence
from nax_sweep.data.series import Series
from nax_sweep.data.sources import annotated
from nax_sweep.files import archive
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.listener import Listener
from nax_sweep.storage.folder import Store
from nax_sweep.storage.history import HISTORY, SWEPT, History, stored_history
from nax_sweep.storage.issued import ISSUED
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.spool import Spooled
from nax_sweep.workflow.deliveries import Delivery

NEWEST_DAYS = 90  # of new weather, by which its unit is judged


def updated_history(
    store: Store,
    plan: Plan,
    deliveries: list[Delivery],
    listener: Listener,
    as_of: pd.Timestamp | None = None,
) -> tuple[History, Series]:
    """Return the history to store when the command succeeds, and the load to work on.

    A delivery revises the stored values only if it has changed, and reaches as far as they do.
    For a command `as_of` a past date it counts up to there, and revises nothing for good.
    """
    history = stored_history(store, plan)
    stored, read = history.series, dict(history.read)
    series = stored
    for source, new in _fresh(plan, read, deliveries, stored, listener):
        changed = source is None or read.get(source) != values_digest(new)
        reaches = new.last_known >= stored.last_known
        if changed:
            require_same_unit(stored, new)
            _require_same_degrees(stored, new)
        if as_of is not None:
            wins = changed and (source is None or new.last_known + new.step.length >= as_of)
            series, stored = joined_to(series, new, wins), joined_to(stored, new, False)
            continue
        for warning in differences(stored, new, reaches) if changed and source != SWEPT else ():
            listener.warn(warning)
        series = stored = joined_to(stored, new, changed and reaches)
        read |= {source: values_digest(new)} if source else {}
    if as_of is not None and series.dates[-1] >= as_of:
        # Data that end early may do so with rows that lack their load.
        last_row = None if plan.settings.forecast.origin else series.last_row
        series = replace(series.take(series.dates < as_of), last_row=last_row)
    swept = plan.series
    spans, breaks = series.excluded or swept.excluded, series.breaks or swept.breaks
    series = annotated(
        replace(series, excluded=spans, breaks=breaks, loan=swept.loan), plan.settings.data
    )
    return History(replace(stored, excluded=(), breaks=()), read), series


def _fresh(
    plan: Plan, read: dict[str, str], deliveries: list[Delivery], stored: Series, listener: Listener
) -> list[tuple[str | None, Series]]:
    """The delivered series by source, the furthest last. A sweep on new data comes first."""
    found = []
    for delivery in deliveries:
        if isinstance(copy := delivery.series, Spooled):
            found.append((delivery.source, _fit_for(plan, archive.loads(copy.read(), copy.path))))
        elif delivery is deliveries[-1]:
            text = "Using the stored history of this series, to {:%F}. {}"
            listener.warn(Fact(text, stored.last_known, delivery.series))
    found.sort(key=lambda pair: pair[1].last_known)
    return [(SWEPT, plan.series), *found] if read[SWEPT] != values_digest(plan.series) else found


def _fit_for(plan: Plan, series: Series) -> Series:
    swept = plan.series
    if series.step != swept.step:
        raise InputError(
            f"The sweep has load by the {swept.step}, and this series by the {series.step}. "
            f'Read it with step="{swept.step}".'
        )
    if series.stations != swept.stations:
        text = "The sweep chose the stations {}, and this series has {}. Give the table, unread."
        raise InputError(text, list(swept.stations), list(series.stations))
    # A column may move from the weather to the inputs, as every model is fitted again.
    expected = [name for name in swept.drivers.columns if name not in series.drivers.inputs]
    if (columns := list(series.drivers.columns)) != expected:
        text = "The sweep used the weather {}, and this data has {}. Set `data.weather`."
        raise InputError(text, expected, columns)
    return plan.horizon.aimed(series)


def _require_same_degrees(stored: Series, new: Series) -> None:
    if new.dates[0] > stored.dates[0] and new.drivers.columns == stored.drivers.columns:
        newest = new.drivers.take(slice(-NEWEST_DAYS * new.step.per_day, None))
        if problem := wrong_unit(stored.drivers, newest.dates, newest.weather[0]):
            raise InputError("{}", problem)


def presence_of(
    plan: Plan, store: Store, deliveries: list[Delivery], as_of: pd.Timestamp | None
) -> Presence:
    """Return when a series has load, as far as a command may know."""
    moved_on = store.has(HISTORY) or store.files.names(ISSUED)
    stored = stored_history(store, plan).series if moved_on else plan.tested
    known = [Presence.of(stored), Presence.of(plan.series)]
    known += [each.presence for each in deliveries if each.presence]
    # Data that the command names may be older than the history.
    ends = [each.end for each in deliveries if each.end and each.source is None]
    limits = [as_of] if as_of else [end + plan.series.step.length for end in ends]
    origin = min([max(span.origin for span in known), *limits])
    return replace(known[-1], origin=origin.normalize())
