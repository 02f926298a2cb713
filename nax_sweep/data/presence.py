"""Which of several series have ended, which are new, and from when all are forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import YEAR
from nax_sweep.data.series import Series
from nax_sweep.data.steps import DAY
from nax_sweep.messages.facts import Fact

LONGEST_LAG = 90  # days behind the other series; one that is further behind has ended
TOO_YOUNG = Fact("It is too new to be forecast, so totals leave it out until it is swept again.")
GONE = "It has no forecast, and adds nothing to a total's."


@dataclass(frozen=True)
class Presence:
    """When a series has load."""

    first: pd.Timestamp
    origin: pd.Timestamp  # the day after its last load, or the day in which that stops
    ends: str | None  # as the user says

    @classmethod
    def of(cls, series: Series) -> Self:
        """Return that of a series."""
        known = series.dates[np.isfinite(series.load)]
        return cls(known[0], (known[-1] + series.step.length).normalize(), series.site.ends)


def shared_origin(spans: Mapping[str, Presence]) -> pd.Timestamp:
    """Return the first day of which no series has load."""
    return max((span.origin for span in spans.values()), default=pd.Timestamp.min)


def ended_among(spans: Mapping[str, Presence]) -> dict[str, str]:
    """Return a sentence for each series that has ended, by its id."""
    origin, found = shared_origin(spans), dict[str, str]()
    for name, span in spans.items():
        if span.ends and pd.Timestamp(span.ends) < origin:
            found[name] = Fact("It ended on {}. {}", span.ends, GONE)
        elif not span.ends and origin - span.origin > LONGEST_LAG * DAY:
            text = (
                "Its load stops on {:%F}, over {} days before the others', so it is taken to have "
                "ended. {} If it goes on, say when it ends in `data.series_path`."
            )
            found[name] = Fact(text, span.origin - DAY, LONGEST_LAG, GONE)
    return found


def young_among(spans: Mapping[str, Presence]) -> set[str]:
    """Return the ids of the series that began in the last year."""
    since = shared_origin(spans) - YEAR * DAY
    return {name for name, span in spans.items() if span.first > since}
