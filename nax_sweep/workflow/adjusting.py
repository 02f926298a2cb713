"""Hand each series its adjustments, and say what they do."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.config.data import as_tuple
from nax_sweep.data.adjustments import PER_CENT, Adjustment, without
from nax_sweep.data.reading.adjustment_files import read_adjustments
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.series import Series
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.listener import Listener
from nax_sweep.models.forecast import Columnar
from nax_sweep.storage.folder import Store
from nax_sweep.storage.roster import Entry, Roster, load_roster

Adjustments = tuple[Adjustment, ...]


def by_series(
    roster: Roster, held: pd.DataFrame | None, listener: Listener
) -> dict[str, Adjustments]:
    """Read the adjustments, and return those of every series by its id. Without a table, none."""
    settings, warnings = roster.settings, list[str]()
    if (source := settings.forecast.adjustments_path if held is None else held) is None:
        return {}
    found: dict[str, Adjustments] = {entry.id: () for entry in roster.series}
    for row in read_adjustments(source, settings.data, warnings):
        for name in found.keys() & _owners(row, roster):
            found[name] += (replace(row, series=None),)
    for warning in warnings:
        listener.warn(warning)
    return found


def _owners(row: Adjustment, roster: Roster) -> list[str]:
    ids, data = [entry.id for entry in roster.entries], roster.settings.data
    if not roster.parts:
        if row.series is None or row.series in (
            *as_tuple(data.only or data.zone or data.load),
            roster.label,
        ):
            return ids
        if (home := Store(roster.store.home)).root != roster.store.root:  # given the table of all
            owners = _owners(row, load_roster(home))
            return (
                ids if roster.store.root in (Entry(one, home).store.root for one in owners) else []
            )
        text = "The adjustment {!r} is for {!r}, and this sweep has one series. Leave that empty."
        raise InputError(text, row.name, row.series)
    if row.series is not None and row.series not in ids:
        text = "The adjustment {!r} is for {!r}, which is not a series. {}"
        raise InputError(text, row.name, row.series, suggestion(row.series, ids))
    totals = {entry.id: entry.parts for entry in roster.entries if entry.parts}
    owners = totals.get(row.series, [row.series]) if row.series else sorted({*ids} - {*totals})
    if row.unit != PER_CENT and len(owners) > 1:
        text = "The adjustment {!r} would be added to each of {}. Name one in its column series."
        raise InputError(text, row.name, quoted(owners, 3))
    return owners


def on_top_of(issued: Adjustments, own: Adjustments) -> Adjustments:
    """Return a what-if's adjustments: its own, and those of the issued forecast by other names."""
    names = {each.name for each in own}
    return (*(each for each in issued if each.name not in names), *own)


def describe(adjustments: Adjustments, series: Series, listener: Listener) -> None:
    """Say how each is understood. That also refuses a unit that does not fit the load's."""
    for each in adjustments:
        words = f"  Adjustment {each}."
        if each.unit != PER_CENT:
            words += f" In full that is {each.size(series):+,.6g} {series.unit} each {series.step}."
        if pd.Timestamp(each.start) <= series.dates[-1]:
            words += " The history is taken to hold it, so it is taken out before the fit."
        listener.note(words)


def doubts_about(adjustments: Adjustments, series: Series, days: Columnar) -> list[str]:
    """Return a warning for each sign that they are not as meant, given the forecast's days."""
    late = [each.name for each in adjustments if pd.Timestamp(each.start) > days["date"][-1]]
    warnings = [f"The forecast ends before {quoted(late)} starts."] if late else []
    if adjustments and np.nanmin(series.load) >= 0:
        if (below := without(adjustments, series).load < 0).any():
            warnings.append(
                f"On {series.dates[below][0]:%F} the adjustments are more than the whole load. If "
                "one came later or smaller than planned, correct its row."
            )
        if (days["mean"] < 0).any():
            warnings.append("The adjustments take away more load than there is. Check their units.")
    return warnings


def forgotten(earlier: Adjustments, series: Series) -> list[str]:
    """Return a warning if the last forecast had adjustments that still matter."""
    if not (names := [each.name for each in earlier if each.lasts_to(series.dates[-1])]):
        return []
    text = (
        "The last forecast allowed for {}, and this one has no adjustments. If they still hold, "
        "give them again with `forecast.adjustments_path`."
    )
    return [Fact(text, quoted(names, 3))]
