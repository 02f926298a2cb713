"""A forecast drawn through time."""

from typing import Any

import pandas as pd

from nax_sweep.data.series import Series
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.report.canvas import Picture, colour, legend
from nax_sweep.results.outline import BANDS


def draw_band(axes: Any, frame: pd.DataFrame, model: str) -> None:
    """Draw a backtest's median and 95% band, with the load that came."""
    dates, hue = frame["date"].to_numpy(), colour(model)
    band = frame["lower95"], frame["upper95"]
    axes.fill_between(dates, *band, color=hue, alpha=0.25, lw=0, label="95% band")
    size = 1 if len(dates) < 2000 else 0.25
    axes.plot(dates, frame["point"], color=hue, lw=size, label=model)
    axes.plot(dates, frame["actual"], ".", color="black", ms=2.5 * size, label="actual")
    axes.margins(x=0.005)


def fan_chart(
    forecast: pd.DataFrame, series: Series | None, unit: str, model: str, scenarios_from: str | None
) -> Picture:
    """Return the picture of a forecast's bands, after the latest load of any series."""

    def draw(axes: Any) -> None:
        dates, hue = pd.to_datetime(forecast["date"]), colour(model)
        for level, alpha in zip(BANDS, (0.2, 0.35), strict=True):
            band = forecast[f"q{50 - level // 2:02d}"], forecast[f"q{50 + level // 2:02d}"]
            label = f"{level}% band"
            axes.fill_between(dates, *band, color=hue, alpha=alpha, lw=0, label=label)
        axes.plot(
            dates,
            forecast["point"],
            color=hue,
            lw=1 if len(dates) < 2000 else 0.25,
            label=f"{model}, median",
        )
        if series is not None:
            recent = series.take(slice(-horizon_of(series).chart_steps, None))
            axes.plot(
                recent.dates,
                recent.load,
                color="black",
                lw=0.8 if len(recent.dates) < 500 else 0.3,
                label="actual",
            )
        if scenarios_from and (drawn := pd.Timestamp(scenarios_from)) > dates.iloc[0]:
            axes.axvline(drawn, color="black", lw=0.8, ls="--", label="scenarios start")
        axes.set(ylabel=f"load ({unit})")
        legend(axes)

    return Picture("forecast", "", draw, wide=True, height=4)
