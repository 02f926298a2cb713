"""Say what was read from a user's files, with statistics and figures."""

from dataclasses import dataclass, replace

import pandas as pd

from nax_sweep.config import Settings
from nax_sweep.config.grid import Grid
from nax_sweep.data.checks import mixed_degrees, warnings_about
from nax_sweep.data.low_days import low_days_note
from nax_sweep.data.series import Series
from nax_sweep.data.sources import read_series
from nax_sweep.errors import InputError
from nax_sweep.evaluation import description
from nax_sweep.listener import Listener
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import file_name, read_manifest
from nax_sweep.store.tables import note, write_csv
from nax_sweep.workflow.latest import names_data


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
    series = _series(grid, settings)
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


def _series(grid: Grid, settings: Settings) -> Series:
    named = names_data(grid.arguments)
    if settings.out and not named and (manifest := read_manifest(Store(settings.out))):
        data = Settings.checked(manifest.config).data
        copy = Store(settings.out).series(manifest.series)
        return copy if data.needs_path and copy.step == "day" else read_series(data)
    return read_series(settings.data)
