"""Read a group's newest data once, and hand each series its own."""

from collections.abc import Iterator
from typing import TypeAlias

import pandas as pd

from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.series import Item, Series
from nax_sweep.data.sources import each_series
from nax_sweep.errors import InputError
from nax_sweep.listener import Listener
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan, load_plan
from nax_sweep.workflow.many.shared import Shared

GroupData: TypeAlias = SeriesSet | Series | pd.DataFrame | None
Newest: TypeAlias = str | InputError | None  # a series' digest, why it has none, or no news


def newest_of_each(
    shared: Shared, given: GroupData, named: bool, before: pd.Timestamp | None = None
) -> dict[str, Newest]:
    """Return the newest data of each series, by id. The series themselves are left in `out`.

    Files that cannot be read are an error if the user has just `named` them.
    """
    group, listener = shared.group, shared.listener
    found: dict[str, Newest] = {member.id: None for member in group.series}
    if given is None and group.settings.data.needs_path:
        return found
    try:
        read = dict(_kept(shared, _items(shared, given, before)))
    except InputError as error:
        if named or given is not None:
            raise
        listener.warn(f"Using the sweep's copy of the data, as its files cannot be read: {error}")
        return found
    if new := sorted(read.keys() - {member.id for member in group.members}):
        listener.warn(
            f"{new[0]!r} is in the data and not in the sweep. The sweep's command adds it."
        )
    return {name: read.get(name, InputError("It is not in the data.")) for name in found}


def series_from(newest: Newest, plan: Plan, store: Store, listener: Listener) -> Series:
    """Return the series that `newest_of_each` left, or else the sweep's copy."""
    if isinstance(newest, InputError):
        listener.warn(
            f"Using the sweep's copy of this series, to {plan.latest.dates[-1]:%F}. {newest}"
        )
    return store.series(newest) if isinstance(newest, str) else plan.latest


def _items(shared: Shared, given: GroupData, before: pd.Timestamp | None) -> Iterator[Item]:
    if isinstance(given, Series):
        raise InputError("This sweep has several series. Give data that hold them all.")
    if isinstance(given, SeriesSet):
        return given.each()
    group = shared.group
    step = load_plan(group.series[0].store(shared.store)).series.step
    return each_series(group.settings.data, step, given, before=before, with_ids=True)


def _kept(shared: Shared, items: Iterator[Item]) -> Iterator[tuple[str, Newest]]:
    for name, series in items:
        if isinstance(series, Series):
            shared.store.save_series(series)
        yield name, series.digest if isinstance(series, Series) else series
