"""Stamped rows become whole days or whole hours. Rows have a `minutes` column: how long each is."""

import numpy as np
import pandas as pd

from nax_sweep.data.steps import HOUR, Step, day_lengths, hour_lengths
from nax_sweep.data.weather import extreme_of, kind_of
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact, indented, of_kind
from nax_sweep.messages.plural import counted

MOST_CONFLICTS = 0.05  # above this share, the file holds several series rather than a few slips
ENOUGH_WEATHER = 0.75  # share of a day that its mean weather needs


def some_days(dates: pd.DatetimeIndex) -> str:
    """Return the first few of the dates' days, for a message."""
    days = dates.normalize().unique()
    return ", ".join(days[:3].strftime("%Y-%m-%d")) + (", …" if len(days) > 3 else "")


def loss(template: str, dates: pd.DatetimeIndex, noun: str, kind: str = "loss") -> Fact:
    """Return a note on dates that lost their load. The template takes how many, and the first."""
    return Fact(template, counted(len(dates), noun), some_days(dates), kind=kind)


def single_rows(rows: pd.DataFrame, timezone: str | None, notes: list[str]) -> pd.DataFrame:
    """Sort, and leave one row a stamp, or two in the hour that the clock repeats."""
    rows = rows.sort_index(kind="stable")
    shared = rows.index.duplicated(keep=False)
    if not shared.any():
        return rows
    doubles = rows[shared]
    allowed = np.maximum(hour_lengths(doubles.index.floor("h"), timezone), 1)
    allowed[doubles["minutes"] > 60] = 1
    surplus = doubles.groupby(level=0)["minutes"].transform("size").to_numpy() > allowed
    copy = surplus & doubles.reset_index().duplicated().to_numpy()
    if copy.any():
        notes.append(loss("Duplicates: {} dropped: {}.", doubles.index[copy], "row"))
    doubles, allowed = doubles[~copy].copy(), allowed[~copy]
    clash = doubles.groupby(level=0)["minutes"].transform("size").to_numpy() > allowed
    if clash.sum() > max(MOST_CONFLICTS * len(rows), 4):
        said = (
            "{:,} rows share a time but not their values, first on {}. If there is more than one "
            "series, name their column with `data.id`. If a column has the time, name it too, with "
            "`data.date=[DATE,TIME]`."
        )
        raise InputError(said, clash.sum(), doubles.index[clash][0])
    merged = doubles[clash].groupby(level=0)
    if clash.any():
        text = "Duplicates: {} disagree, so they count as a gap: {}."
        notes.append(loss(text, doubles.index[clash], "row"))
    agreed = merged.first().where(merged.nunique() <= 1)
    return pd.concat([rows[~shared], doubles[~clash], agreed]).sort_index(kind="stable")


def load_by(
    step: Step, rows: pd.DataFrame, timezone: str | None, aggregate: str, notes: list[str]
) -> pd.Series:
    """Load for each whole day or hour, from mean MW. Daily rows stay as they are."""
    if step == "hour" and rows["minutes"].median() > 60:
        raise InputError("Hourly models need a row at least every hour. Use a daily model.")
    if (known := rows[rows["load"].notna()]).empty:
        lost = indented(of_kind(notes, "loss"))
        raise InputError("The load column has no usable value. Check `data.load`.{}", lost)
    return _aggregated(step, known, timezone, aggregate, notes)


def _aggregated(
    step: Step, known: pd.DataFrame, timezone: str | None, aggregate: str, notes: list[str]
) -> pd.Series:
    slots = known.index.floor(step.freq)
    index = pd.date_range(slots[0].normalize(), slots[-1].normalize() + 23 * HOUR, freq=step.freq)
    if known["minutes"].min() >= 1440:
        return known["load"].reindex(index)
    hours = known["minutes"] / 60
    covered = hours.groupby(slots).sum().reindex(index, fill_value=0)
    energy = (known["load"] * hours).groupby(slots).sum().reindex(index)
    whole = np.isclose(covered, (day_lengths if step == "day" else hour_lengths)(index, timezone))
    if (partial := ~whole & (covered > 0)).any():
        notes.append(
            loss("Partial: {} with rows missing, taken as gaps: {}.", index[partial], step)
        )
    if not (whole & (covered > 0)).any():
        lost = indented(of_kind(notes, "loss"))
        text = "No {} has all its rows. Check `data.date` and `data.timezone`.{}"
        raise InputError(text, step, lost)
    if step == "day" and aggregate == "peak":
        return known["load"].groupby(slots).max().reindex(index).where(whole)
    return (energy if (step, aggregate) == ("day", "energy") else energy / covered).where(whole)


def weather_by(step: Step, rows: pd.DataFrame, columns: list[str], extremes: bool) -> pd.DataFrame:
    """Mean weather for each day or hour; a column of minima or maxima keeps its extreme."""
    weather = rows[columns]
    if step == "hour":
        longest = max(int(rows["minutes"].max() // 60), 1)
        hourly = weather.resample("h").mean()
        hourly = hourly.reindex(
            pd.date_range(hourly.index[0], periods=len(hourly) + longest - 1, freq="h")
        )
        return hourly.interpolate(limit=longest - 1) if longest > 1 else hourly
    days = rows.index.normalize()
    if rows["minutes"].min() >= 1440 and days.is_unique:
        return weather.set_axis(days).sort_index()
    covered = weather.notna().mul(rows["minutes"], axis=0).groupby(days).sum()
    enough, result = covered >= ENOUGH_WEATHER * 1440, {}
    for column in columns:
        by_day = weather[column].groupby(days)
        result[column] = by_day.agg(extreme_of(column) or "mean").where(enough[column])
    main = next((c for c in columns if kind_of(c) == "temperature" and not extreme_of(c)), None)
    if extremes and main is not None and rows["minutes"].max() < 1440:
        for end in ("min", "max"):
            result[f"{main} {end}"] = weather[main].groupby(days).agg(end).where(enough[main])
    return pd.DataFrame(result, index=covered.index)
