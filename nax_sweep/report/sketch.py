"""A band through time as inline SVG, for sweeps with too many pages to draw as figures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from nax_sweep.results.outline import peak_hours

WIDTH, HEIGHT, LEFT, BOTTOM = 1000, 260, 70, 24
MOST_POINTS = 800  # hours


@dataclass(frozen=True)
class Sketch:
    """A median within its band, beside any load that came."""

    caption: str
    frame: pd.DataFrame  # date, lower, point, upper and perhaps actual

    def shapes(self) -> dict[str, Any]:
        """Return what the template draws, in the picture's own coordinates."""
        frame, caption = self.frame, self.caption
        if len(frame) > MOST_POINTS and len(peaks := peak_hours(frame)) < len(frame):
            frame = peaks.assign(date=peaks["date"].dt.normalize())
            caption = f"{caption} Each day is shown by its highest hour."
        dates, values = pd.DatetimeIndex(frame["date"]), frame.drop(columns="date")
        ticks = np.asarray(MaxNLocator(5).tick_values(values.min().min(), values.max().max()))

        def across(moments: pd.DatetimeIndex) -> np.ndarray:
            share = (moments - dates[0]) / max(dates[-1] - dates[0], pd.Timedelta(hours=1))
            return LEFT + (WIDTH - LEFT - 30) * share.to_numpy()

        def up(loads: Any) -> Any:
            return np.interp(loads, ticks[[0, -1]], [HEIGHT - BOTTOM, 8])

        def points(name: str) -> list[str]:
            pairs = zip(across(dates).tolist(), up(frame[name]).tolist(), strict=True)
            return [f"{x:.1f},{y:.1f}" for x, y in pairs if y == y]

        marks = dates[dates.is_month_start & (dates.hour == 0)]
        marks = marks if len(marks) > 1 else dates[dates.hour == 0]
        marks = marks[:: len(marks) // 7 + 1]
        return {
            "caption": caption,
            "box": f"0 0 {WIDTH} {HEIGHT}",
            "band": " ".join([*points("lower"), *reversed(points("upper"))]),
            "median": " ".join(points("point")),
            "actual": "".join(f"M{at}h0" for at in points("actual")) if "actual" in frame else "",
            "rows": [
                (y, f"{tick:,.6g}") for y, tick in zip(up(ticks).round(1), ticks, strict=True)
            ],
            "columns": list(zip(across(marks).round(1), marks.strftime("%Y-%m-%d"), strict=True)),
        }
