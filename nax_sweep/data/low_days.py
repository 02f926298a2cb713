"""Find days on which load is low year after year, though the calendar has no holiday."""

from collections import defaultdict

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import rules_of, year_end
from nax_sweep.data.expected import by_day, surprises
from nax_sweep.data.series import Series
from nax_sweep.data.window import on_scale
from nax_sweep.messages.facts import Fact

LEAST_DIP, DIP_SIGMAS = 0.04, 2.5
USUALLY = 0.75  # the share of its years in which a day must be low
MOST_NAMED = 12


def recurring_low_days(series: Series) -> dict[str, float]:
    """Return each such day's rule, as in "24 Dec" or "Easter +1", and how far its load falls."""
    days = by_day(on_scale(series)[0])
    ordinary = np.isfinite(days.load) & (days.drivers.holiday == "")
    if ordinary.sum() < 600:
        return {}
    errors = pd.Series(surprises(days, ordinary & ~year_end(days.dates)), days.dates)[ordinary]
    errors -= errors.rolling("57D", center=True).median()
    errors = errors[errors.index.day_of_week < 5]
    low = -max(LEAST_DIP, DIP_SIGMAS * 1.48 * errors.abs().median())
    dates = defaultdict(list)
    for day in errors.index:
        for rule in rules_of(day.date()):
            dates[rule].append(day)
    is_low, found = errors < low, {}
    counts = {rule: int(is_low[ruled].sum()) for rule, ruled in dates.items()}
    for rule in sorted(counts, key=lambda rule: -counts[rule]):
        ruled = dates[rule]
        if (count := is_low[ruled].sum()) >= 2 and count >= USUALLY * len(ruled):
            found[rule] = float(1 - np.exp(errors[ruled].median()))
            is_low[ruled] = False  # so that no other rule claims the same days
    return dict(sorted(found.items(), key=lambda item: -item[1])[:MOST_NAMED])


def low_days_note(series: Series) -> list[str]:
    """Return a note on such days, if there are any."""
    if not (found := recurring_low_days(series)):
        return []
    listed = ", ".join(f"{rule} ({fall:.0%} lower)" for rule, fall in found.items())
    text = (
        "Low year after year, and not in the calendar: {}. If they are holidays, give "
        "`data.holidays` a region's code, or a column that marks them."
    )
    return [Fact(text, listed)]
