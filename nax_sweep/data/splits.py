"""Which dates are scored, and which are learnt from."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.config.data import SplitSettings, as_tuple
from nax_sweep.data.borrowing import has_a_year
from nax_sweep.data.calendar import YEAR
from nax_sweep.data.series import Series
from nax_sweep.data.steps import DAY
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.messages.plural import counted

USUAL_WINDOW = 3
MOST_TEST_YEARS = 5
WHOLE = 0.9  # share of a year that must be known for it to be chosen unasked
USABLE = 0.5  # share that must be known of a period that the user names
FEWEST_HOURLY_DAYS = 90
SHORT_VALIDATION = 56  # days
VALIDATION_YEAR, TEST_YEARS = Fact("`split.validation_year`"), Fact("`split.test_years`")
MONTHS_APART = {"yearly": 12, "quarterly": 3, "monthly": 1}


@dataclass(frozen=True)
class Period:
    """Scored days, both ends included. A year is named for the calendar year of its first day."""

    first: str
    last: str
    hour: int = 0  # from which a week is forecast on each of them

    @property
    def year(self) -> int:
        """The calendar year of the first day."""
        return int(self.first[:4])

    @property
    def years(self) -> float:
        """Its length as a share of a year, at most 1."""
        days = (pd.Timestamp(self.last) - pd.Timestamp(self.first)).days + 1
        return min(days, 365) / 365

    def __str__(self) -> str:
        whole = (self.first[5:], self.last) == ("01-01", f"{self.year}-12-31")
        return str(self.year) if whole else f"{self.first} to {self.last}"


@dataclass(frozen=True)
class Split:
    """The periods that are forecast and scored. Each starts at an origin, and runs up to a year."""

    window_years: int
    validation: tuple[Period, ...]  # from every origin
    test: tuple[Period, ...]  # from each year's first origin
    rolling: tuple[Period, ...]  # the test periods from every origin
    origins: str = "yearly"
    part_years: tuple[int, ...] = ()  # those that lack some weeks of load
    windows: tuple[int, ...] = ()  # the most years that the swept models learn from, if known
    by_date: bool = False  # whether its periods are parts of years
    short: bool = False  # whether there is no year to validate on, with another before it

    def from_hour(self, hour: int) -> "Split":
        """Return the split whose weeks are forecast from that hour of each day."""
        names = ("validation", "test", "rolling")
        moved: dict[str, Any] = {
            n: tuple(replace(p, hour=hour) for p in getattr(self, n)) for n in names
        }
        return replace(self, **moved)

    def label(self, year: int) -> str:
        """Return a year's name, which says so if only a part of it is scored."""
        return f"{year} (part year)" if year in self.part_years else str(year)

    def __str__(self) -> str:
        start = self.validation[0].first[5:]
        years = [period for period in self.validation if period.first[5:] == start]
        parts = [
            f"learning from up to {self._most_years}",
            f"validation {self._listed(years)}",
            f"test {self._listed(self.test)}",
        ]
        if start != "01-01" and len(self.test) > 1:
            parts.append(f"years start on {start}")
        if hour := self.validation[0].hour:
            parts.append(f"forecasts start at {hour:02d}:00")
        if self.origins != "yearly":
            parts.append(f"{self.origins} origins")
        return "; ".join(parts)

    @property
    def _most_years(self) -> str:
        *shorter, longest = self.windows or (self.window_years,)
        listed = f"{', '.join(map(str, shorter))} or " if shorter else ""
        return listed + counted(longest, "year")

    def _listed(self, periods: Sequence[Period]) -> str:
        if len(periods) == 1:
            return self.label(periods[0].year).replace(str(periods[0].year), str(periods[0]))
        return ", ".join(self.label(period.year) for period in periods) or "none"


@functools.lru_cache(maxsize=256)
def year_period(year: int, start: str = "01-01") -> Period:
    """Return the year that starts on that month and day."""
    return _period(pd.Timestamp(f"{year}-{start}"), pd.Timestamp(f"{year + 1}-{start}") - DAY)


def split_by_year(series: Series, settings: SplitSettings, most_tests: int) -> Split:
    """Fill in what the user left open from the last whole years, and refuse the impossible."""
    start, untested = settings.year_start, settings.test_years == ()
    whole = whole_years(series, start)
    tests = sorted(set(as_tuple(settings.test_years)))
    validation = settings.validation_year
    if not whole or (len(whole) < 2 and not (tests or validation)):
        text = "It has {} from {}. Give more data, or leave the years of `split` to the sweep."
        raise _too_little(series, text, counted(len(whole), "whole year"), start)
    for year in tests:
        _require_load(series, year_period(year, start), TEST_YEARS)
    untested = untested or (len(whole) == 2 and not (tests or validation))
    if validation is None and (tests or untested):
        validation = tests[0] - 1 if tests else whole[-1]
    elif validation is None:
        room = len(whole) - 1 - (settings.window_years or USUAL_WINDOW)
        validation = whole[-min(max(room, 1), most_tests) - 1]
    if not (tests or untested):
        tests = [year for year in whole if year > validation][-MOST_TEST_YEARS:]
    if not untested and (not tests or tests[0] <= validation):
        text = "The test years must come after the validation year, {}. Change {} or {}."
        raise _too_little(series, text, validation, VALIDATION_YEAR, TEST_YEARS)
    last = year_period(validation, start)
    _require_load(series, last, VALIDATION_YEAR)
    before = sum(year < validation for year in whole)
    window = settings.window_years or max(min(USUAL_WINDOW, before), 1)
    for year in range(validation - window, validation):
        if _known_share(series, year_period(year, start)) < USABLE:
            text = "`split.window_years={}` before {} needs load in {}. Lower it, or raise {}."
            raise _too_little(series, text, window, validation, year, VALIDATION_YEAR)
    # Further validation years are taken as far back as each has two years to learn from.
    earlier = [year for year in whole[2:] if 0 < validation - year < settings.validation_span]
    validated = (*(year_period(year, start) for year in earlier), last)
    tested = tuple(year_period(year, start) for year in tests)
    return Split(
        window_years=window,
        validation=_from_every_origin(series, validated, settings.origins),
        test=tested,
        rolling=_from_every_origin(series, tested, settings.origins),
        origins=settings.origins,
        part_years=tuple(year for year in (validation, *tests) if year not in whole),
    )


def split_at_the_end(series: Series) -> Split:
    """Validate a series that lacks two whole years on its last year, or else its last weeks."""
    known = series.dates[np.isfinite(series.load)].normalize().unique()
    if not (series.loan or has_a_year(series)):
        text = (
            "It has load for {}. A sweep needs a year, or eight weeks among other series that have "
            "a year on the same dates. Give more data."
        )
        raise _too_little(series, text, counted(len(known), "day"))
    first = known[-1] - pd.DateOffset(years=1) + DAY
    late = series.known_between(first, known[-1]) / series.step.per_day
    short = late < USABLE * YEAR or not has_a_year(series.take(series.dates < first))
    first = known[-min(len(known) // 4, SHORT_VALIDATION)] if short else first
    return Split(USUAL_WINDOW, (_period(first, known[-1]),), (), (), by_date=True, short=short)


def _from_every_origin(
    series: Series, years: tuple[Period, ...], origins: str
) -> tuple[Period, ...]:
    """A period from each origin in these years. None runs on into a year that is not among them."""
    periods = []
    for year in years:
        periods.append(year)
        goes_on = any(other.year == year.year + 1 for other in years)
        for months in range(MONTHS_APART[origins], 12, MONTHS_APART[origins]):
            first = pd.Timestamp(year.first) + pd.DateOffset(months=months)
            last = first + pd.DateOffset(years=1) - DAY if goes_on else pd.Timestamp(year.last)
            period = _period(first, last)
            if first <= series.dates[-1] and _known_share(series, period) >= USABLE:
                periods.append(period)
    return tuple(periods)


def whole_years(series: Series, start: str) -> list[int]:
    """Return the years from that month and day of which nearly all load is known."""
    periods = _years_inside(series.dates[0], series.dates[-1], start)
    return [period.year for period in periods if _known_share(series, period) >= WHOLE]


@functools.lru_cache(maxsize=16)
def _years_inside(first: pd.Timestamp, last: pd.Timestamp, start: str) -> list[Period]:
    """Those that lack at most a week at either end."""
    periods = (year_period(year, start) for year in range(first.year - 1, last.year + 1))
    first, last = first - 7 * DAY, last + 7 * DAY
    return [p for p in periods if first <= pd.Timestamp(p.first) and pd.Timestamp(p.last) <= last]


def split_by_date(series: Series, settings: SplitSettings) -> Split:
    """Validate and test on the dates that the settings give, or else on the last two fifths."""
    first, last = series.dates[0].normalize(), series.dates[-1].normalize()
    fifth = min((last - first).days // 5, 365) * DAY
    last = parse_date(settings.test_end, "split.test_end") if settings.test_end else last
    test, validation = settings.test_start, settings.validation_start
    test_start = parse_date(test, "split.test_start") if test else last - fifth + DAY
    start = parse_date(validation, "split.validation_start") if validation else test_start - fifth
    if not first + FEWEST_HOURLY_DAYS * DAY <= start <= test_start - 7 * DAY <= last - 14 * DAY:
        text = (
            "Hourly models need {} days to train, then over a week each to validate (from {:%F}) "
            "and to test ({:%F} to {:%F}). Give more data, or set `split.validation_start` and "
            "`split.test_start`."
        )
        raise _too_little(series, text, FEWEST_HOURLY_DAYS, start, test_start, last)
    periods = _period(start, test_start - DAY), _period(test_start, last)
    _require_load(series, periods[0], Fact("`split.validation_start`"))
    _require_load(series, periods[1], Fact("`split.test_start` or `split.test_end`"))
    window, test_year = settings.window_years or USUAL_WINDOW, periods[1].year
    part_years = (test_year,) if last - test_start < 350 * DAY else ()
    return Split(window, periods[:1], periods[1:], periods[1:], part_years=part_years, by_date=True)


def parse_date(text: str, setting: str) -> pd.Timestamp:
    """Return the date that a setting's text gives, or refuse it."""
    try:
        return pd.Timestamp(text)
    except ValueError:
        raise InputError("`{}={}` is not a date. Write it as YYYY-MM-DD.", setting, text) from None


def _period(first: pd.Timestamp, last: pd.Timestamp) -> Period:
    return Period(f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}")


def _known_share(series: Series, period: Period) -> float:
    days = (date.fromisoformat(period.last) - date.fromisoformat(period.first)).days + 1
    known = series.known_between(period.first, period.last)
    return float(known / days / series.step.per_day)


def _require_load(series: Series, period: Period, setting: str) -> None:
    if (share := _known_share(series, period)) < USABLE:
        text = "{} cannot be scored: load and weather are known for {:.0%} of it. Change {}."
        raise _too_little(series, text, period, share, setting)


def _too_little(series: Series, template: str, *values: object) -> InputError:
    span = f"{series.name} runs from {series.dates[0]:%F} to {series.dates[-1]:%F}"
    return InputError("{}. {}{}", span, Fact(template, *values), series.losses)
