"""Day counts, seasons and holidays."""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from dateutil.easter import easter
from numpy.typing import NDArray

from nax_sweep.config.timezones import zone_named
from nax_sweep.data.public_holidays import holiday_names
from nax_sweep.data.series import Drivers, Flags, Floats, Series
from nax_sweep.data.sharing import shared
from nax_sweep.data.steps import DAY
from nax_sweep.files.archive import is_named

YEAR = 365
SEASONAL_TERMS = (
    *("trend", "sin(ωt)", "cos(ωt)", "sin(2ωt)", "cos(2ωt)"),
    *("Saturday", "Sunday", "holiday"),
)


@shared(32)
def day_number(dates: pd.DatetimeIndex) -> Floats:
    """Days since 2000 on a calendar of 365-day years. 29 February lies between its neighbours."""
    day = dates.day_of_year.to_numpy() - 1.0
    shift = np.where(day > 59, 1.0, np.where(day == 59, 0.5, 0.0)) * dates.is_leap_year
    return (dates.year.to_numpy() - 2000) * YEAR + day - shift


@shared(32)
def harmonics(day: Floats, order: int) -> Floats:
    """Return sine and cosine of the first `order` yearly waves, a row for each day number."""
    angle = 2 * np.pi * day / YEAR
    return np.column_stack([f(k * angle) for k in range(1, order + 1) for f in (np.sin, np.cos)])


def seasonal_terms(drivers: Drivers, origin: float) -> Floats:
    """The regressors of the NAX paper's equation 1, with the trend in years since `origin`."""
    day, weekday = day_number(drivers.dates), drivers.dates.day_of_week
    dummies = [weekday == 5, weekday == 6, drivers.holiday != ""]
    return np.column_stack([(day - origin) / YEAR, harmonics(day, 2), *dummies])


@shared(32)
def year_end(dates: pd.DatetimeIndex) -> Flags:
    """24 December to 2 January."""
    return ((dates.month == 12) & (dates.day >= 24)) | ((dates.month == 1) & (dates.day <= 2))


def nerc_holidays(dates: pd.DatetimeIndex) -> Flags:
    """NERC's six. One on a Sunday moves to the Monday, and one on a Saturday does not move."""

    def fixed(days: pd.DatetimeIndex) -> Flags:
        return np.isin(100 * days.month + days.day, (101, 704, 1225))

    month, day, monday = dates.month, dates.day, dates.day_of_week == 0
    memorial, labor = monday & (month == 5) & (day > 24), monday & (month == 9) & (day <= 7)
    thanksgiving = (dates.day_of_week == 3) & (month == 11) & (day >= 22) & (day <= 28)
    return fixed(dates) | (monday & fixed(dates - DAY)) | memorial | labor | thanksgiving


def name_by_rule(dates: pd.DatetimeIndex, flags: Flags) -> NDArray[np.str_]:
    """Name flagged days by the rule that recurs most, such as "4th Thu of Nov"."""
    days = set(dates[flags].date)
    counts = Counter(rule for day in days for rule in rules_of(day))
    names = {day: max(rules_of(day), key=counts.__getitem__) for day in days}
    return np.array([names.get(day, "") for day in dates.date], dtype=str)


def holidays_for(series: Series, dates: pd.DatetimeIndex) -> NDArray[np.str_]:
    """Holidays on any dates: the series' own, else its calendar's, else its recurring ones."""
    marks = series.drivers.holiday, series.coming_holidays
    return _holidays_on(dates, series.dates, *marks, series.calendar, series.fixed_holidays)


@shared(8)
def _holidays_on(
    dates: pd.DatetimeIndex,
    known: pd.DatetimeIndex,
    names: NDArray[np.str_],
    coming: dict[str, str],
    calendar: str | None,
    fixed: dict[str, str] | None,
) -> NDArray[np.str_]:
    past = dict(zip(known.date, names, strict=True))
    past |= {date.fromisoformat(day): name for day, name in coming.items()}
    if calendar:
        other = list(renamed(holiday_names(calendar, dates), holiday_names(calendar, known), names))
        if fixed is not None:
            last, days = known[-1].date(), zip(dates.date, other, strict=True)
            other = [fixed.get(str(day), "") if day > last else name for day, name in days]
    else:
        years = (known[-1] - known[0]).days / YEAR
        counts = Counter(name for name in past.values() if name)
        usual = {name for name, count in counts.items() if count > years / 2}
        other = [next((r for r in rules_of(day) if r in usual), "") for day in dates.date]
    return np.array([past.get(d, name) for d, name in zip(dates.date, other, strict=True)], str)


def renamed(
    names: NDArray[np.str_], theirs: NDArray[np.str_], ours: NDArray[np.str_]
) -> NDArray[np.str_]:
    """Return names as we have them, given how they and we name the same dates.

    Names change between releases of `holidays`, and a model knows those that it learnt.
    """
    both = is_named(theirs) & is_named(ours)
    pairs = Counter(zip(theirs[both].tolist(), ours[both].tolist(), strict=True))
    known = {their: our for (their, our), _ in reversed(pairs.most_common())}
    return np.array([known.get(name, name) for name in names.tolist()], str)


def with_fixed_holidays(series: Series, years: int) -> Series:
    """Return the series with its calendar's holidays of so many further years written down."""
    if not series.calendar or series.fixed_holidays is not None:
        return series
    return replace(series, fixed_holidays=_ahead(series.drivers.calendar, series.calendar, years))


@shared(8)
def _ahead(known: Drivers, calendar: str, years: int) -> dict[str, str]:
    dates = pd.date_range(known.dates[-1].normalize(), f"{known.dates[-1].year + years}-12-31")
    names = holiday_names(calendar, dates)
    names = renamed(names, holiday_names(calendar, known.dates), known.holiday)
    return dict(zip(dates[names != ""].strftime("%F"), names[names != ""].tolist(), strict=True))


def marked_days(series: Series, marks: pd.Series) -> dict[str, str]:
    """Return the holiday, or "", of each coming day that has a mark: "yes", a name, or "".

    A day that is a holiday anyway keeps its name, and with that its own effect.
    """
    marks = marks.fillna("").groupby(marks.index.normalize()).max()
    marks = marks[marks.index > series.dates[-1]]
    usual = holidays_for(series, marks.index)
    names = np.where((marks == "yes") & (usual != ""), usual, marks)
    return dict(zip(marks.index.strftime("%F"), map(str, names), strict=True))


def rules_of(day: date) -> list[str]:
    """Return the rules that give a day, such as "25 Dec", "4th Thu of Nov" and "Easter +1"."""
    month = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()[day.month - 1]
    weekday = "Mon Tue Wed Thu Fri Sat Sun".split()[day.weekday()]
    nth = ("1st", "2nd", "3rd", "4th", "5th")[(day.day - 1) // 7]
    rules = [f"{day.day} {month}", f"{nth} {weekday} of {month}"]
    if date.fromordinal(day.toordinal() + 7).month != day.month:
        rules.append(f"last {weekday} of {month}")
    if abs(offset := (day - easter(day.year)).days) <= 60:
        rules.append(f"Easter {offset:+d}")
    return rules


@shared(8)
def summer_time(days: pd.DatetimeIndex, timezone: str | None) -> Floats:
    """Return 1 for each day on which the clock is ahead of its standard time at noon, else 0."""
    noons = (days + pd.Timedelta(hours=12)).tz_localize(zone_named(timezone or "UTC"))
    return np.array([bool(noon.dst()) for noon in noons], float)
