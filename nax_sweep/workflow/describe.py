"""Say what was read from a user's files, with statistics and figures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import pandas as pd

from nax_sweep.config.grid import Grid
from nax_sweep.config.settings import Settings
from nax_sweep.data.checks import mixed_degrees, warnings_about
from nax_sweep.data.collection import each_of
from nax_sweep.data.low_days import low_days_note
from nax_sweep.data.series import LONE, Item, Series
from nax_sweep.data.sources import data_name, each_series
from nax_sweep.data.steps import Step
from nax_sweep.evaluation import description
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.listener import Listener
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import file_name, load_plan
from nax_sweep.storage.roster import holds_sweep, load_roster
from nax_sweep.storage.tables import remark_on, write_csv
from nax_sweep.workflow.deliveries import data_settings
from nax_sweep.workflow.steps import tell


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
    name, series = next(items := _series(grid, settings))
    if name != LONE or not isinstance(series, Series):
        return _describe_many(chain([(name, series)], items), settings, listener)
    listener.note(f"Data: {series.label}, in {series.unit}")
    series = replace(series, notes=(*series.notes, *low_days_note(series)))
    for line in series.understood:
        listener.note(f"  {line}")

    warnings = [*warnings_about(series), *filter(None, [mixed_degrees(series)])]
    tell(listener, [(name, warning) for warning in warnings])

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
            write_csv(store.root / f"{name}.csv", frame, remark_on(series))
        write_description(series, statistics, correlations, fit, warnings, store.root)
    return Description(statistics, store)


def _describe_many(items: Iterator[Item], settings: Settings, listener: Listener) -> Description:
    rows, warnings = list[dict[str, object]](), list[tuple[str, str]]()
    for name, series in items:
        if isinstance(series, InputError):
            warnings.append((name, series.fact))
            continue
        if not rows:
            listener.note(f"Data: several series. The first, {series.label}, in {series.unit}")
            for line in series.understood:
                listener.note(f"  {line}")
        load, remark = pd.Series(series.load), remark_on(series)
        span = {"first": f"{series.dates[0]:%F}", "last": f"{series.dates[-1]:%F}"}
        sizes = {"gaps": load.isna().sum(), **load.agg(["min", "mean", "max"])}
        rows.append({"series": name, **span, "unit": series.unit, **sizes})
        warnings += [(name, warning) for warning in warnings_about(series)]
    if not rows:
        raise InputError("No series can be read. For {!r}: {}", *warnings[0])
    store = Store(settings.out or f"outputs/{file_name(data_name(settings.data))}-describe")
    with store.locked():
        write_csv(store.root / "statistics.csv", table := pd.DataFrame(rows), remark)
    tell(listener, warnings, "", Fact("describe with `data.only` shows"))
    return Description(table, store)


def _series(grid: Grid, settings: Settings) -> Iterator[Item]:
    """The data that the settings name, or else those of the sweep in `out`."""
    store, data, step = Store(settings.out or "."), settings.data, Step.DAY
    if settings.out and not data_settings(grid.arguments) and holds_sweep(store):
        roster = load_roster(store)
        data = Settings.checked(roster.config).data
        if data.needs_path and load_plan(roster.series[0].store).series.step == step:
            return each_of(roster.swept())
    return each_series(data, step)
