"""The newest data of a sweep: given by the caller, or read again from its files."""

from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from nax_sweep.config import Settings
from nax_sweep.data.checks import mixed_degrees, warnings_about
from nax_sweep.data.series import Series
from nax_sweep.data.settings import DataSettings, as_tuple
from nax_sweep.data.sources import annotated, read_series
from nax_sweep.data.splits import choose_split, splits_by_date, whole_years
from nax_sweep.errors import InputError
from nax_sweep.listener import Listener
from nax_sweep.store.plan import Plan

FEWEST_DAYS, FEWEST_WEEKLY_DAYS = 365, 90  # of load, to refit on
Data: TypeAlias = Series | pd.DataFrame | None


def names_data(arguments: list[str]) -> bool:
    """Whether a command's overrides say what to read."""
    return any(line.lstrip("+").startswith(("data.", "data=")) for line in arguments)


def newest_series(
    plan: Plan, given: Data, named: bool, listener: Listener, before: pd.Timestamp | None = None
) -> Series:
    """Return the given data, else the sweep's files as they are now, blind from `before` on.

    Files that cannot be read are an error if the user has just `named` them. Otherwise the copy in
    `out` stands in.
    """
    series, swept = _read(plan, given, named, listener, before), plan.series
    if series.step != swept.step:
        raise InputError(
            f"The sweep has load by the {swept.step}, and this series by the {series.step}. "
            f'Read it with step="{swept.step}".'
        )
    series = series.aimed(swept.year_ahead)
    # A column may move from the weather to the inputs, as every model is fitted again.
    expected = [name for name in swept.drivers.columns if name not in series.drivers.inputs]
    if list(series.drivers.columns) != expected:
        raise InputError(
            f"The sweep used the weather {expected}, and this data has "
            f"{list(series.drivers.columns)}. Set data.weather, or run a new sweep."
        )
    if before is not None and series.dates[-1] >= before:
        series = series.take(series.dates < before)
    spans, breaks = series.excluded or swept.excluded, series.breaks or swept.breaks
    return annotated(replace(series, excluded=spans, breaks=breaks), plan.settings.data)


def on_newest_data(plan: Plan, given: Data, arguments: list[str], listener: Listener) -> Plan:
    """Return the plan with the newest data for its backtest. New whole years become test years."""
    series = newest_series(plan, given, names_data(arguments), listener)
    for warning in warnings_about(series):
        listener.warn(warning)
    amended = dict(plan.amended)
    if "data" in amended:
        amended["data"] = plan.settings.data.pinned()
    newer = None if series.digest == plan.series.digest else series
    if series.digest != plan.latest.digest:
        named = any("split.test_years=" in line for line in arguments)
        amended["split"] = (plan.config | amended)["split"] | _longer_test(plan, series, named)
    return replace(plan, amended=amended, newer=newer)


def _longer_test(plan: Plan, series: Series, named: bool) -> dict[str, object]:
    """Split settings that keep the validation period, and let the test run on into newer data."""
    settings = plan.settings.split
    if splits_by_date(plan.series, settings):
        swept = choose_split(plan.series, Settings.checked(plan.config).split)
        return {"validation_start": swept.validation[0].first, "test_start": swept.test[0].first}
    old, new = (whole_years(own, settings.year_start) for own in (plan.latest, series))
    added = [] if named else [year for year in new if year > max(old, default=0)]
    return {"test_years": sorted({*as_tuple(settings.test_years), *added})}


def to_refit_on(series: Series) -> Series:
    """Return the series up to its last known load, or refuse one that cannot be fitted on."""
    known = np.flatnonzero(np.isfinite(series.load))
    days = len(known) // (24 if series.step == "hour" else 1)
    if days < (fewest := FEWEST_WEEKLY_DAYS if series.weekly else FEWEST_DAYS):
        raise InputError(
            f"{series.name} has load for {days} days, and a refit needs "
            f"{fewest}. Give its earlier data too.{series.losses}"
        )
    if series.year_ahead:  # its origin is a midnight
        known = known[series.dates.hour[known] == 23]
    series = series.take(slice(known[-1] + 1))
    if problem := mixed_degrees(series):
        raise InputError(problem)
    return series


def _read(
    plan: Plan, given: Data, named: bool, listener: Listener, before: pd.Timestamp | None
) -> Series:
    settings, swept = plan.settings.data, plan.series
    if isinstance(given, Series):
        return given
    if given is not None:
        series = read_series(_reading_like(swept, settings), swept.step, given, before=before)
        return replace(series, name=swept.name, simulated=swept.simulated)
    from_python = plan.config["data"]["name"] == "file" and not plan.config["data"].get("path")
    if from_python and settings.needs_path:
        return plan.latest
    try:
        own = _reading_like(swept, settings) if from_python else settings
        return _with_same_weather(own, swept, before)
    except InputError as error:
        if named:
            raise
        listener.warn(f"Using the sweep's copy of the data, as its files cannot be read: {error}")
        return plan.latest


def _with_same_weather(
    settings: DataSettings, swept: Series, before: pd.Timestamp | None
) -> Series:
    """Read the files again. An earlier release may have taken other columns from them unasked."""
    columns = swept.drivers.columns
    if settings.name == "file" and settings.weather is None and not settings.extremes:
        with suppress(InputError):
            same = settings.model_copy(update={"weather": columns})
            return read_series(same, swept.step, before=before)
    return read_series(settings, swept.step, before=before)


def _reading_like(swept: Series, settings: DataSettings) -> DataSettings:
    """Settings for a table that continues the sweep's series, wherever that came from."""
    if settings.name != "file":
        settings = DataSettings(unit=swept.unit)
    like = {
        "holidays": settings.holidays or swept.calendar,
        "inputs": settings.inputs or tuple(swept.drivers.inputs) or None,
    }
    return settings.model_copy(update=like)
