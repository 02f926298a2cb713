"""Say what was read from a user's files, with statistics and figures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import pandas as pd

from nax_sweep.config import Settings
from nax_sweep.config.grid import Grid
from nax_sweep.data.checks import mixed_degrees, warnings_about
from nax_sweep.data.low_days import low_days_note
from nax_sweep.data.series import Item, Series
from nax_sweep.data.sources import data_name, each_series, read_series
from nax_sweep.errors import InputError
from nax_sweep.evaluation import description
from nax_sweep.listener import Listener
from nax_sweep.store.folder import Store
from nax_sweep.store.group import is_group
from nax_sweep.store.plan import file_name, read_manifest
from nax_sweep.store.tables import note, write_csv
from nax_sweep.workflow.latest import names_data
from nax_sweep.workflow.many.overview import tell
from nax_sweep.workflow.planning import stored_set


@dataclass(frozen=True)
class Description:
    """A series, its statistics, and the folder that has its page."""

    statistics: pd.DataFrame
    store: Store


def describe(grid: Grid, listener: Listener) -> Description:
    """Read the series that the settings name, or else that of the sweep in `out`."""
    if grid.axes:
        raise InputError(f"describe takes one value for {grid.varied[0]}. Write a list as [a,b].")
    settings = Settings.checked(grid.first())
    if not isinstance(series := _series(grid, settings), Series):
        return _describe_many(series, settings, listener)
    listener.note(f"Data: {series.label}, in {series.unit}")
    series = replace(series, notes=(*series.notes, *low_days_note(series)))
    for line in series.understood:
        listener.note(f"  {line}")

    warnings = warnings_about(series)
    if problem := mixed_degrees(series):
        warnings.append(problem)
    for warning in warnings:
        listener.warn(warning)

    from nax_sweep.report.description import write_description

    statistics, correlations = description.statistics(series), description.correlations(series)
    fit, daily = description.seasonal_fit(series), series.frame()
    daily = daily[~series.drivers.leap_day | daily["load"].notna()]
    tables = {"daily": daily, "statistics": statistics, "correlations": correlations}
    if fit is not None:
        tables["glm"] = fit.coefficients
    store = Store(settings.out or f"outputs/{file_name(series.name)}-describe")
    with store.locked():
        for name, frame in tables.items():
            write_csv(store.root / f"{name}.csv", frame, note(series))
        write_description(series, statistics, correlations, fit, warnings, store.root)
    return Description(statistics, store)


def _describe_many(items: Iterator[Item], settings: Settings, listener: Listener) -> Description:
    rows, warnings = list[dict[str, object]](), []
    for name, series in items:
        if isinstance(series, InputError):
            warnings.append((name, str(series)))
            continue
        if not rows:
            listener.note(f"Data: several series. The first, {series.label}, in {series.unit}")
            for line in series.understood:
                listener.note(f"  {line}")
        load, remark = pd.Series(series.load), note(series)
        span = {"first": f"{series.dates[0]:%F}", "last": f"{series.dates[-1]:%F}"}
        sizes = {
            "gaps": load.isna().sum(),
            "min": load.min(),
            "mean": load.mean(),
            "max": load.max(),
        }
        rows.append({"series": name, **span, "unit": series.unit, **sizes})
        warnings += [(name, warning) for warning in warnings_about(series)]
    if not rows:
        raise InputError(f"No series can be read. For {warnings[0][0]!r}: {warnings[0][1]}")
    store = Store(settings.out or f"outputs/{file_name(data_name(settings.data))}-describe")
    with store.locked():
        write_csv(store.root / "statistics.csv", table := pd.DataFrame(rows), remark)
    tell(listener, warnings, "", "describe with data.only shows")
    return Description(table, store)


def _series(grid: Grid, settings: Settings) -> Series | Iterator[Item]:
    named = names_data(grid.arguments)
    if settings.out and not named and (manifest := read_manifest(Store(settings.out))):
        data = Settings.checked(manifest.config).data
        copy = Store(settings.out).series(manifest.series)
        return copy if data.needs_path and copy.step == "day" else read_series(data)
    if settings.out and not named and is_group(Store(settings.out)):
        return stored_set(Store(settings.out)).each()
    items = each_series(settings.data)
    name, first = next(items)
    return first if not name and isinstance(first, Series) else chain([(name, first)], items)
