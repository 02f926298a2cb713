"""What only an hourly forecast of months shows: blocks, peak hours, duration and typical weeks."""

from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.report.canvas import Picture, colour, legend
from nax_sweep.report.layout import Part, Table
from nax_sweep.results.outline import Outline
from nax_sweep.results.words import number

SEASONS = ("December to February", "March to May", "June to August", "September to November")
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def parts(latest: Outline, figures: bool) -> list[Part]:
    """Return the forecast's planning table, and its figures if they are wanted."""
    if latest.blocks.empty:
        return []
    pictures = [_weeks(latest), _blocks(latest), _peaks(latest), _duration(latest)]
    return [_table(latest), *(pictures if figures else [])]


def _table(latest: Outline) -> Table:
    energy = latest.blocks.pivot(index="month", columns="block", values="point")
    peaks = latest.month_peaks.set_index("month")[["point", "q90"]]
    table = energy.reindex(columns=["peak", "off-peak"]).join(peaks)
    rows = [[str(month), *map(number, row)] for month, row in table.iterrows()]
    rows.append(["all", "", "", *map(number, latest.peak[["point", "q90"]].iloc[0])])
    header = ["month", "peak block", "off-peak block", "peak hour, 50%", "peak hour, 90%"]
    caption = (
        f"Each block's median energy, in {latest.unit}, and what the highest hour stays under, in "
        f"{latest.peak_unit}"
    )
    return Table(caption, header, rows, marked=(len(rows) - 1,))


def _weeks(latest: Outline) -> Picture:
    hours, hue = latest.days, colour(latest.model)
    dates = hours["date"].dt
    by_season = hours.groupby(dates.month % 12 // 3)

    def draw(axes: Any) -> None:
        for panel, (season, rows) in zip(np.atleast_1d(axes), by_season, strict=True):
            place = 24 * rows["date"].dt.day_of_week + rows["date"].dt.hour
            week = rows.groupby(place)[["q05", "point", "q95"]].median()
            band = week["q05"], week["q95"]
            panel.fill_between(week.index, *band, color=hue, alpha=0.2, lw=0, label="90% band")
            panel.plot(week["point"], color=hue, lw=1.2, label="median")
            panel.set_xticks(range(0, 168, 24), WEEKDAYS, ha="left")
            panel.set(ylabel=f"load ({latest.peak_unit})", xlim=(0, 167))
            panel.set_title(SEASONS[season], loc="right")
        legend(np.atleast_1d(axes)[0])

    caption = "A typical week of each season."
    return Picture("typical_weeks", caption, draw, len(by_season), wide=True, height=2.1)


def _by_month(axes: Any, rows: pd.DataFrame, hue: str, label: str) -> None:
    months = rows["month"].to_numpy()
    axes.vlines(months, rows["q05"], rows["q95"], color=hue, alpha=0.3, lw=7)
    axes.plot(months, rows["point"], "o", ms=3, color=hue, label=label)
    axes.set_xticks(months[:: len(months) // 5 + 1])


def _blocks(latest: Outline) -> Picture:
    def draw(axes: Any) -> None:
        for name, rows in latest.blocks.groupby("block"):
            _by_month(axes, rows, colour("nax_plus" if name == "peak" else "nax"), str(name))
        axes.set(ylabel=f"energy ({latest.unit})")
        legend(axes)

    return Picture("blocks", "Each month's energy by block, with its 90% interval.", draw)


def _peaks(latest: Outline) -> Picture:
    def draw(axes: Any) -> None:
        rows = latest.month_peaks
        _by_month(axes, rows, colour(latest.model), "50%")
        axes.plot(rows["month"].to_numpy(), rows["q90"], "k_", ms=9, label="90%")
        axes.set(ylabel=f"load ({latest.peak_unit})")
        legend(axes)

    return Picture("month_peaks", "Each month's highest hour, with its 90% interval.", draw)


def _duration(latest: Outline) -> Picture:
    def draw(axes: Any) -> None:
        rows, hue = latest.duration, colour(latest.model)
        share = rows["exceeded_percent"]
        axes.fill_between(
            share, rows["q05"], rows["q95"], color=hue, alpha=0.2, lw=0, label="90% band"
        )
        axes.plot(share, rows["point"], color=hue, label="median")
        axes.set(xlabel="share of hours with more load (%)", ylabel=f"load ({latest.peak_unit})")
        legend(axes)

    return Picture("duration", "The load duration curve.", draw)
