"""Read the series that the `data` settings name."""

import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.config.data import FILE_SETTINGS, DataSettings, as_tuple
from nax_sweep.data import demo, gefcom, isone
from nax_sweep.data.closures import without_closures
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.outliers import find_outliers
from nax_sweep.data.reading.assemble import name_of, read_files
from nax_sweep.data.reading.files import find_files
from nax_sweep.data.reading.ids import kept_ids
from nax_sweep.data.reading.resample import loss, some_days
from nax_sweep.data.series import Item, Series, Span
from nax_sweep.data.steps import Step
from nax_sweep.messages.errors import InputError, SweepWarning, suggestion
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.keywords import as_keywords, keyword_errors
from nax_sweep.messages.plural import counted

TABLE_SETTINGS = ("path", "dayfirst", "decimal", "encoding")
OWN_SETTINGS = {
    "demo": ("seed", "count", "only"),
    "gefcom2017": TABLE_SETTINGS,
    "isone": (*TABLE_SETTINGS, "zone", "aggregate", "extremes", "only", "sum"),
}
SOURCES = ("file", *OWN_SETTINGS)


@keyword_errors()
def read(
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series = "file",
    step: str = "day",
    **settings: Any,
) -> Any:
    """Return the series in a DataFrame, in files, or in a source such as `"demo"` or `"isone"`.

    A DataFrame has its dates in a column or in the index, with or without a time zone. `step` is
    `"day"` or `"hour"`. The keywords are the `data.*` settings, such as `holidays="FR"` and
    `load="demand"`; `path` and `weather_path` take a DataFrame too. Data that hold several series
    give a `SeriesSet`.
    """
    if step not in ("day", "hour"):
        raise InputError(f'step={step!r} is not valid. Give step="day" or step="hour".')
    if not (isinstance(data, str) and data in SOURCES):
        if settings.get("path") is not None:
            remedy = suggestion(data, SOURCES) if isinstance(data, str) else "Leave one out."
            raise InputError("Both the first argument and `data.path` name the data. {}", remedy)
        data, settings["path"] = "file", data
    frames = {}
    for key in ("path", "weather_path"):
        if isinstance(value := settings.get(key), pd.DataFrame | pd.Series):
            frames[key] = pd.DataFrame(settings.pop(key))
        elif value is not None:
            settings[key] = _as_text(key, value)
    if isinstance(settings.get("series_path"), os.PathLike):
        settings["series_path"] = os.fspath(settings["series_path"])
    checked = DataSettings.checked({"name": data, **settings}, "data.")
    found = dict(each_series(checked, Step(step), frames.get("path"), frames.get("weather_path")))
    source = checked.pinned()
    if frames:
        source.pop("path", None)  # the files alone do not give this series
    usable = {name: series for name, series in found.items() if isinstance(series, Series)}
    failures = {name: error.fact for name, error in found.items() if isinstance(error, InputError)}
    doubts = dict.fromkeys(doubt for series in usable.values() for doubt in series.doubts)
    for doubt in [*doubts, *(Fact("{!r} cannot be used: {}", *pair) for pair in failures.items())]:
        warnings.warn(as_keywords(doubt), SweepWarning, stacklevel=3)
    if "" in usable:
        return usable[""].read_with(source)
    return SeriesSet(usable, "frame" if "path" in frames else data_name(checked), failures, source)


def data_name(settings: DataSettings) -> str:
    """Return what the data that these settings name are called."""
    if settings.name != "file":
        return settings.name
    return name_of(find_files(settings.path, "data.path"))


def _as_text(key: str, names: object) -> str | list[object]:
    if isinstance(names, list | tuple):
        return [_as_text(key, name) for name in names]
    if not isinstance(names, str | os.PathLike):
        raise InputError(
            f"data.{key} takes a DataFrame, a path or a list of paths, not "
            f"{type(names).__name__}. Join several DataFrames with pandas.concat."
        )
    return os.fspath(names)


def each_series(
    settings: DataSettings,
    step: Step = Step.DAY,
    frame: pd.DataFrame | None = None,
    weather: pd.DataFrame | None = None,
    before: pd.Timestamp | None = None,
    with_ids: bool = False,
    chosen: Mapping[str, tuple[str, ...]] | None = None,
) -> Iterator[Item]:
    """Yield the series that the settings name, one at a time. A lone one has the id "".

    Frames stand in for the load and weather files. With `before`, the later rows of a user's files
    do not shape how the earlier ones are read. `chosen` has each series' stations, from a sweep.
    """
    _refuse_unused(settings)
    if settings.name != "file" and (frame is not None or weather is not None):
        raise InputError("`data={}` reads no DataFrame. Leave it out.", settings.name)
    if settings.needs_path and frame is None:
        text = "`data={}` reads your files. Name them with `data.path=...`"
        raise InputError(text, settings.name)
    if settings.name == "demo":
        items = _simulated(settings, step)
    elif settings.name == "file":
        items = read_files(settings, step, frame, weather, before, with_ids, chosen)
    elif settings.name == "isone":
        items = isone.read(settings, step)
    else:
        items = iter([("", gefcom.read(settings, step))])
    for name, series in items:
        try:
            yield name, series if isinstance(series, InputError) else _checked(series, settings)
        except InputError as error:
            if not name:
                raise
            yield name, error


def _simulated(settings: DataSettings, step: Step) -> Iterator[Item]:
    seed, count = settings.seed, settings.count or 1
    series = demo.simulate_hourly(seed) if step == "hour" else demo.simulate(seed).series
    names = [f"S{number}" for number in range(1, count + 1)]
    kept = set(kept_ids(names, as_tuple(settings.only), "data.only") if settings.only else names)
    if count == 1:
        yield "", series
        return
    for name, meter in demo.simulate_many(series, seed, count):
        if name in kept:
            yield name if len(kept) > 1 else "", meter


def _checked(series: Series, settings: DataSettings) -> Series:
    if series.simulated:
        return annotated(series, settings)
    columns = dict(zip(series.drivers.columns, series.drivers.weather[0].T, strict=True))
    for column, values in (columns | series.drivers.inputs).items():
        setting = "data.weather" if column in columns else "data.inputs"
        if np.isnan(values).all():
            text = (
                "{!r} has no value on any {} that has load. Give it for the same dates, or leave "
                "it out of `{}`."
            )
            raise InputError(text, column, series.step, setting)
    return annotated(replace(series, notes=(*series.notes, *_findings(series))), settings)


def annotated(series: Series, settings: DataSettings) -> Series:
    """Return the series with the spans and breaks of the settings, where they name any.

    Those of its own site stay.
    """
    spans, breaks = series.excluded, series.breaks
    if settings.exclude is not None:
        spans = tuple(Span(text[:10], text[-10:]) for text in as_tuple(settings.exclude))
    if settings.breaks is not None:
        breaks = as_tuple(settings.breaks)
    spans = tuple(sorted({*spans, *series.site.excluded}, key=str))
    breaks = tuple(sorted({*breaks, *series.site.breaks}))
    same = (spans, breaks) == (series.excluded, series.breaks)
    return series if same else replace(series, excluded=spans, breaks=breaks)


def _refuse_unused(settings: DataSettings) -> None:
    """A setting that is silently ignored would give results for other data than the user's."""
    for key in settings.model_dump(
        exclude_defaults=True, exclude={"name", "exclude", "breaks", "totals"}
    ):
        if key.removeprefix("weather_") in FILE_SETTINGS and key.startswith("weather_"):
            continue  # a forecast's weather file takes these, beside any source
        owners = [name for name, keys in OWN_SETTINGS.items() if key in keys]
        owners = owners if key in ("seed", "zone", "count") else ["file", *owners]
        if settings.name not in owners:
            text = "`data={}` has no use for `data.{}`. Leave it out, or add `data={}`."
            raise InputError(text, settings.name, key, " or data=".join(owners))


def _findings(series: Series) -> list[str]:
    dates, weather = series.dates, series.drivers.weather[0]
    real = series.step.counts(dates, series.drivers.timezone) > 0
    real &= series.step.keeps_leap_day | ~series.drivers.leap_day
    notes = [f"Span: {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {len(dates):,} {series.step}s."]
    for flags, what in (
        (np.isnan(series.load) & real, "without load, neither learnt from nor scored"),
        (np.isnan(weather[:, :1]).any(axis=1) & real, "without temperature, likewise left out"),
        (np.isnan(weather[:, 1:]).any(axis=1) & real, "with other weather missing, interpolated"),
    ):
        if flags.any():
            notes.append(loss(f"Gaps: {{}} {what}: {{}}.", dates[flags], series.step))
    if len(notes) == 1:
        notes.append("Gaps: none.")
    if (outliers := find_outliers(without_closures(series)[0])).any():
        notes.append(
            f"Outliers: {counted(outliers.sum(), 'day')} that season and weather do not explain: "
            f"{some_days(dates[outliers])}. Such days are scored, but not learnt from."
        )
    return notes
