"""Read the series that the `data` settings name."""

import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.data import demo, gefcom, isone
from nax_sweep.data.calendar import hour_lengths
from nax_sweep.data.outliers import find_outliers
from nax_sweep.data.reading.assemble import read_files
from nax_sweep.data.reading.columns import quoted
from nax_sweep.data.reading.resample import some_days
from nax_sweep.data.series import Series, Span, Step
from nax_sweep.data.settings import FILE_SETTINGS, DataSettings, as_tuple
from nax_sweep.errors import InputError, SweepWarning, suggestion
from nax_sweep.keywords import as_keywords, keyword_errors

OWN_SETTINGS = {
    "demo": ("seed",),
    "gefcom2017": ("path", "dayfirst", "decimal", "encoding"),
    "isone": ("path", "dayfirst", "decimal", "encoding", "zone", "aggregate", "extremes"),
}
SOURCES = ("file", *OWN_SETTINGS)


@keyword_errors()
def read(
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series = "file",
    step: Step = "day",
    **settings: Any,
) -> Series:
    """Return the series in a DataFrame, in files, or in a source such as `"demo"` or `"isone"`.

    A DataFrame has its dates in a column or in the index, with or without a time zone. `step` is
    `"day"` or `"hour"`. The keywords are the `data.*` settings, such as `holidays="FR"` and
    `load="demand"`; `path` and `weather_path` take a DataFrame too.
    """
    if step not in ("day", "hour"):
        raise InputError(f'step={step!r} is not valid. Give step="day" or step="hour".')
    if not (isinstance(data, str) and data in SOURCES):
        if settings.get("path") is not None:
            remedy = suggestion(data, SOURCES) if isinstance(data, str) else "Leave one out."
            raise InputError(f"Both the first argument and data.path name the data. {remedy}")
        data, settings["path"] = "file", data
    frames = {}
    for key in ("path", "weather_path"):
        if isinstance(value := settings.get(key), pd.DataFrame | pd.Series):
            frames[key] = pd.DataFrame(settings.pop(key))
        elif value is not None:
            settings[key] = _as_text(key, value)
    checked = DataSettings.checked({"name": data, **settings}, "data.")
    series = read_series(checked, step, frames.get("path"), frames.get("weather_path"))
    for doubt in series.doubts:
        warnings.warn(as_keywords(doubt), SweepWarning, stacklevel=3)
    source = checked.pinned()
    if frames:
        source.pop("path", None)  # the files alone do not give this series
    return series.read_with(source)


def _as_text(key: str, names: object) -> str | list[object]:
    if isinstance(names, list | tuple):
        return [_as_text(key, name) for name in names]
    if not isinstance(names, str | os.PathLike):
        raise InputError(
            f"data.{key} takes a DataFrame, a path or a list of paths, not "
            f"{type(names).__name__}. Join several DataFrames with pandas.concat."
        )
    return os.fspath(names)


def read_series(
    settings: DataSettings,
    step: Step = "day",
    frame: pd.DataFrame | None = None,
    weather: pd.DataFrame | None = None,
    before: pd.Timestamp | None = None,
) -> Series:
    """Return the series that the settings name. Frames stand in for the load and weather files.

    With `before`, the later rows of a user's files do not shape how the earlier ones are read.
    """
    _refuse_unused(settings)
    if settings.name != "file" and (frame is not None or weather is not None):
        raise InputError(f"data={settings.name} reads no DataFrame. Leave it out.")
    if settings.name == "demo":
        if step == "hour":
            return annotated(demo.simulate_hourly(settings.seed), settings)
        return annotated(demo.simulate(settings.seed).series, settings)
    if settings.needs_path and frame is None:
        raise InputError(f"data={settings.name} reads your files. Name them with data.path=...")
    if settings.name == "file":
        found = read_files(settings, step, frame, weather, before)
        if not isinstance(series := found.get(""), Series):
            raise InputError(
                f"The data hold {len(found):,} series: {quoted(list(found), 8)}. Choose one with "
                f"data.only={next(iter(found))}, or add them up with data.sum=true."
            )
    else:
        series = {"gefcom2017": gefcom.read, "isone": isone.read}[settings.name](settings, step)
    columns = dict(zip(series.drivers.columns, series.drivers.weather[0].T, strict=True))
    for column, values in (columns | series.drivers.inputs).items():
        setting = "data.weather" if column in columns else "data.inputs"
        if np.isnan(values).all():
            raise InputError(
                f"{column!r} has no value on any {step} that has load. "
                f"Give it for the same dates, or leave it out of {setting}."
            )
    return annotated(replace(series, notes=(*series.notes, *_findings(series))), settings)


def annotated(series: Series, settings: DataSettings) -> Series:
    """Return the series with the spans and breaks of the settings, where they name any."""
    if settings.exclude is not None:
        spans = [Span(text[:10], text[-10:]) for text in as_tuple(settings.exclude)]
        series = replace(series, excluded=tuple(sorted(set(spans), key=str)))
    if settings.breaks is not None:
        series = replace(series, breaks=tuple(sorted(set(as_tuple(settings.breaks)))))
    return series


def _refuse_unused(settings: DataSettings) -> None:
    """A setting that is silently ignored would give results for other data than the user's."""
    for key in settings.model_dump(exclude_defaults=True, exclude={"name", "exclude", "breaks"}):
        if key.removeprefix("weather_") in FILE_SETTINGS and key.startswith("weather_"):
            continue  # a forecast's weather file takes these, beside any source
        owners = [name for name, keys in OWN_SETTINGS.items() if key in keys]
        owners = owners if key in ("seed", "zone") else ["file", *owners]
        if settings.name not in owners:
            raise InputError(
                f"data={settings.name} has no use for data.{key}. Leave it out, or add "
                f"data={' or data='.join(owners)}."
            )


def _findings(series: Series) -> list[str]:
    dates, weather = series.dates, series.drivers.weather[0]
    leap = series.drivers.leap_day & (series.step == "day")
    real = ~leap
    if series.step == "hour":
        real = hour_lengths(dates, series.drivers.timezone) > 0
    notes = [f"Span: {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {len(dates):,} {series.step}s."]
    for flags, what in (
        (np.isnan(series.load) & real, "without load, neither learnt from nor scored"),
        (np.isnan(weather[:, :1]).any(axis=1) & real, "without temperature, likewise left out"),
        (np.isnan(weather[:, 1:]).any(axis=1) & real, "with other weather missing, interpolated"),
    ):
        if flags.any():
            notes.append(
                f"Gaps: {flags.sum():,} {series.step}(s) {what}: {some_days(dates[flags])}."
            )
    if len(notes) == 1:
        notes.append("Gaps: none.")
    if (outliers := find_outliers(series)).any():
        notes.append(
            f"Outliers: {outliers.sum()} day(s) that season and weather do not explain: "
            f"{some_days(dates[outliers])}. Such days are scored, but not learnt from."
        )
    return notes
