"""Read the series that the `data` settings name."""

from dataclasses import replace
from typing import Any

import numpy as np

from nax_sweep.data import demo, gefcom, isone
from nax_sweep.data.calendar import hour_lengths
from nax_sweep.data.outliers import find_outliers
from nax_sweep.data.reading.assemble import read_files
from nax_sweep.data.reading.resample import some_days
from nax_sweep.data.series import Series, Step
from nax_sweep.data.settings import DataSettings
from nax_sweep.errors import InputError

OWN_SETTINGS = {
    "demo": ("seed",),
    "gefcom2017": ("path", "dayfirst", "decimal", "encoding"),
    "isone": ("path", "dayfirst", "decimal", "encoding", "zone", "aggregate", "extremes"),
}


def read(data: str = "file", step: Step = "day", **settings: Any) -> Series:
    """Read a series. The keywords are the `data.*` settings."""
    for key in ("path", "weather_path"):
        if (value := settings.get(key)) is not None:
            settings[key] = [*map(str, value)] if isinstance(value, list | tuple) else str(value)
    return read_series(DataSettings.checked({"name": data, **settings}, "data."), step)


def read_series(settings: DataSettings, step: Step = "day") -> Series:
    _refuse_unused(settings)
    if settings.name == "demo":
        if step == "hour":
            return demo.simulate_hourly(settings.seed)
        return demo.simulate(settings.seed).series
    if settings.name != "gefcom2017" and not settings.path:
        raise InputError(f"data={settings.name} reads your files. Name them with data.path=...")
    reader = {"gefcom2017": gefcom.read, "isone": isone.read, "file": read_files}[settings.name]
    series = reader(settings, step)
    for column, values in zip(series.drivers.columns, series.drivers.weather[0].T, strict=True):
        if np.isnan(values).all():
            raise InputError(
                f"{column!r} has no value on any {step} that has load. "
                "Give weather for the same dates, or leave it out of data.weather."
            )
    return replace(series, notes=(*series.notes, *_findings(series)))


def _refuse_unused(settings: DataSettings) -> None:
    """A setting that is silently ignored would give results for other data than the user's."""
    for key in settings.model_dump(exclude_defaults=True, exclude={"name"}):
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
