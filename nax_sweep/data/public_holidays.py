"""The public holidays of a country or region, each under one name in all years."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nax_sweep.data.sharing import shared
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact

# Names are settled over these years, so that they do not depend on the dates that are asked for.
YEARS = range(1995, 2046)
NAMING_YEAR = 2015  # a renamed holiday keeps the name that it had nearest to this
CATEGORIES = ("public", "de_facto")
LABELS = ("estimated_label", "observed_label", "observed_estimated_label")


@shared(16)
def holiday_names(code: str, dates: pd.DatetimeIndex) -> NDArray[np.str_]:
    """Name the public holidays of a country or region such as `AU-VIC`."""
    country, region = _place(code)
    first, last = min(dates.year.min(), YEARS[0]), max(dates.year.max(), YEARS[-1])
    table = _calendar(country, region, range(first, last + 1))
    names = table.reindex(dates.normalize(), fill_value="").to_numpy(str)
    if country == "US" and not region:
        # As in the papers, a federal holiday counts on its observed weekday alone.
        names[dates.day_of_week >= 5] = ""
    return names


@functools.cache
def calendar_note(code: str, year: int) -> str:
    """Say how many holidays a code has in a year, and which of its regions have more."""
    country, region = _place(code)
    count = len(_days(country, region, [year]))
    note = f"Holidays: {code}, {count} days in {year}."
    counts = {part: len(_days(country, part, [year])) for part in _regions(country) if not region}
    if more := [f"{country}-{part}" for part in counts if counts[part] > count]:
        listed = ", ".join(more[:6]) + (", …" if more[6:] else "")
        note += (
            f" Its regions differ, and have up to {max(counts.values())}. Choose yours: {listed}"
        )
    return Fact("{}", note, kind="holidays")


@functools.cache
def _place(code: str) -> tuple[str, str | None]:
    import holidays

    country, _, region = code.partition("-")
    country, known = country.upper(), holidays.list_supported_countries(include_aliases=False)
    if country in holidays.list_supported_countries():
        calendar = holidays.country_holidays(country)
        spelt = {
            name.casefold(): name
            for name in (*calendar.subdivisions, *calendar.subdivisions_aliases)
        }
        if not region or region.casefold() in spelt:
            return country, spelt.get(region.casefold())
    codes = [f"{country}-{name}" for name in known[country]] if country in known else known
    text = (
        "`data.holidays={}` is neither a column nor a country or region code such as FR or AU-VIC. "
        "{}"
    )
    raise InputError(text, code, suggestion(code, codes or [country]))


def _regions(country: str) -> tuple[str, ...]:
    import holidays

    return holidays.country_holidays(country).subdivisions


def _days(country: str, region: str | None, years: Iterable[int]) -> dict[date, list[str]]:
    """Each holiday's names, without the marks of a date that is estimated or moved."""
    import holidays

    has = holidays.country_holidays(country).supported_categories
    # Names key what a model learns, so they must not follow the machine's locale.
    table: Any = holidays.country_holidays(
        country, region, language="en_US", categories=[kind for kind in CATEGORIES if kind in has]
    )
    for label in LABELS:
        setattr(table, label, "%s")
    for year in years:
        table.get(date(year, 6, 1))  # fills in the year
    marks = r" \([^)]*(\d{4}|estimated|observed)[^)]*\)"
    days = {day: [re.sub(marks, "", name) for name in table.get_list(day)] for day in sorted(table)}
    # Some releases list every Sunday, and a day that comes each week is no holiday.
    counts = Counter((name, day.year, day.weekday()) for day in days for name in days[day])
    weekly = {name for (name, _, _), count in counts.items() if count > 26}
    kept = {day: [name for name in names if name not in weekly] for day, names in days.items()}
    return {day: names for day, names in kept.items() if names}


@functools.cache
def _calendar(country: str, region: str | None, years: range) -> pd.Series:
    days = _days(country, region, years)
    settled = {day: names for day, names in days.items() if day.year in YEARS}
    kept, seen = _kept_names(settled), Counter(name for names in settled.values() for name in names)
    # Of two holidays on one day, the longer feast shapes the load.
    names = [max(sorted(both), key=seen.__getitem__) for both in days.values()]
    return pd.Series([kept.get(name, name) for name in names], pd.DatetimeIndex(list(days)), object)


def _kept_names(days: dict[date, list[str]]) -> dict[str, str]:
    """The name to keep for each that a holiday has had, such as the Queen's and King's Birthday."""
    dates: dict[str, list[date]] = defaultdict(list)
    for day, names in days.items():
        for name in names:
            dates[name].append(day)
    lines: list[list[str]] = []
    for name, held in dates.items():
        line = next((line for line in lines if _continues(dates[line[-1]], held)), None)
        if line is None:
            lines.append([name])
        else:
            line.append(name)

    def distance(name: str) -> int:
        return min(abs(day.year - NAMING_YEAR) for day in dates[name])

    return {name: min(line, key=distance) for line in lines for name in line}


def _continues(old: list[date], new: list[date]) -> bool:
    """Whether a holiday starts the year after another ends, on the same date or weekday."""
    start = new[0]
    if start.year != old[-1].year + 1 or min(len(old), len(new)) < 2:
        return False
    return any(
        day.month == start.month and (day.day == start.day or (start - day).days in (364, 371))
        for day in old
        if day.year == old[-1].year
    )
