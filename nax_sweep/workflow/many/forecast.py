"""Forecast every series of a group and its totals, and register one model for them all."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.data.splits import parse_date
from nax_sweep.errors import InputError, suggestion
from nax_sweep.listener import Listener
from nax_sweep.report.outline import Outline
from nax_sweep.store import issued as kept
from nax_sweep.store.combined import combine
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Member
from nax_sweep.store.plan import load_plan
from nax_sweep.workflow.context import amended
from nax_sweep.workflow.forecast import MAY_CHANGE, Given, issue
from nax_sweep.workflow.latest import names_data
from nax_sweep.workflow.many import sums
from nax_sweep.workflow.many.conclusion import GroupConclusion
from nax_sweep.workflow.many.newest import GroupData, Newest, newest_of_each, series_from
from nax_sweep.workflow.many.overview import show_standings, tell
from nax_sweep.workflow.many.shared import Command, Shared, for_each, part_context, reopened_group
from nax_sweep.workflow.outlook import outline_of

if TYPE_CHECKING:
    from nax_sweep.report.canvas import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Outlooks:
    """The forecasts of several series. The tables are an `Outlook`'s, with a column `series`."""

    label: str
    issued: dict[str, kept.Issued]  # by id
    failures: dict[str, str]  # why a series has no forecast
    registered: str | None = None  # the URI of the model that serves them all

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each series and date."""
        return self._table("days")

    @cached_property
    def months(self) -> pd.DataFrame:
        """A row for each series and month."""
        return self._table("months")

    @cached_property
    def total(self) -> pd.DataFrame:
        """A row for each series, over all its dates."""
        return self._table("total")

    @cached_property
    def peak(self) -> pd.DataFrame:
        """A row for each series, for its highest day."""
        return self._table("peak")

    @cached_property
    def month_peaks(self) -> pd.DataFrame:
        """From `grid=profile`: a row for each series and month, for its highest hour."""
        return self._table("month_peaks")

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """From `grid=profile`: a row for each series, month and block."""
        return self._table("blocks")

    @cached_property
    def duration(self) -> pd.DataFrame:
        """From `grid=profile`: each series' load duration curve."""
        return self._table("duration")

    def __getitem__(self, series: str) -> Outline:
        if series not in self.issued:
            why = self.failures.get(series) or suggestion(series, self.issued)
            raise InputError(f"{series!r} has no forecast. {why}")
        return outline_of(self.issued[series])

    def plot(self, series: str | None = None) -> "Figure":
        """Return a matplotlib figure of one series' forecast: by default the last, or its total."""
        from nax_sweep.report.bands import fan_chart
        from nax_sweep.report.canvas import draw

        name = list(self.issued)[-1] if series is None else series
        own = self[name]
        chart = fan_chart(own.days, None, own.unit, f"{name}: {own.model}", own.scenarios_from)
        return draw(chart, self.label.endswith("(simulated)"))

    def __repr__(self) -> str:
        return f"<Outlooks of {self.label}: {len(self.issued):,} series>"

    def _table(self, name: str) -> pd.DataFrame:
        tables = {key: issued.table(name) for key, issued in self.issued.items()}
        return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


def forecast_group(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    data: GroupData = None,
    given: Given | None = None,
) -> Outlooks:
    """Forecast from the group in a folder. `given` has any weather and inputs that are frames."""
    with reopened_group(store, composer, arguments, MAY_CHANGE, listener) as (shared, command):
        origin = shared.group.settings.forecast.origin
        before = parse_date(origin, "forecast.origin") if origin else None
        newest = newest_of_each(shared, data, names_data(arguments), before)
        return forecast_all(shared, command, newest, given or Given())


def forecast_group_after(
    concluded: GroupConclusion, composer: Composer, listener: Listener
) -> Outlooks | None:
    """Forecast if the sweep asked for that with `forecast.after_sweep`, from the data it read."""
    if not concluded.group.settings.forecast.after_sweep:
        return None
    with reopened_group(concluded.store, composer, [], (), listener) as (shared, command):
        return forecast_all(shared, command, {}, Given())


def forecast_all(
    shared: Shared, command: Command, newest: dict[str, Newest], given: Given
) -> Outlooks:
    """Forecast in an open folder."""
    group, store = shared.group, shared.store
    shared.logbook.open()
    jobs = [(member, (command, newest.get(member.id), given)) for member in group.series]
    done = list(for_each(shared, "Forecasts", _forecast, jobs))
    names = {own.member.id: own.value for own in done}
    totals = [
        (own, (own, [names[part] for part in own.parts], command, given)) for own in group.totals
    ]
    done += for_each(shared, "Totals", sums.forecast_total, totals)
    found = {
        own.member.id: own.value and kept.find(own.member.store(store), own.value) for own in done
    }
    issued = {name: own for name, own in found.items() if own}
    if not issued:
        raise InputError(f"No series can be forecast. For {done[0].member.id!r}: {done[0].error}")
    failures = {own.id: own.error for own in group.members if own.error is not None}
    failures |= {own.member.id: own.error for own in done if own.error is not None}
    for name in kept.TABLES.values():
        combine(store, [Member(own) for own in issued], name)
    later = {own.member.id: own.warnings for own in done}
    show_standings(shared, later, failures)
    tell(shared.listener, failures.items(), " has no forecast")
    return Outlooks(group.label, issued, failures, shared.logbook.log_forecasts(issued))


def _forecast(
    store: Store, listener: Listener, command: Command, newest: Newest, given: Given
) -> str:
    plan = amended(load_plan(store), command.composer, list(command.arguments), MAY_CHANGE)
    given = replace(given, data=series_from(newest, plan, store, listener))
    return issue(part_context(plan, store, listener), given)[0].name
