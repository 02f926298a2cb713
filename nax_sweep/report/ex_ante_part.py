"""The backtest of the forecast that users issue: unknown weather, monthly totals and leads."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.forecasting.periods import DURATION_SHARES
from nax_sweep.forecasting.targets import coming_peaks, held
from nax_sweep.models.forecast import Mixture
from nax_sweep.models.real import RealForecast
from nax_sweep.report.backtest_part import score_table, yearly_bands
from nax_sweep.report.canvas import Picture, colour, legend
from nax_sweep.report.layout import Part, Section, Table
from nax_sweep.results.study import Study
from nax_sweep.results.words import FORECAST_KINDS, LABELS, score_text

TARGETS = {
    "month": "a month",
    "year": "the year",
    "peak": "the year's peak",
    "month_peak": "a month's peak hour",
    "peak_block": "a month's peak block",
    "off_peak_block": "a month's off-peak block",
    **{f"duration{share}": f"the load passed in {share}% of hours" for share in DURATION_SHARES},
}


def section(study: Study) -> Section:
    """Return what the backtest says of real use. A sweep of the coming week has nothing here."""
    model = study.lead_model
    parts: list[Part] = []
    if study.of(model, "scenarios"):
        parts += [
            "An ex-ante forecast draws weather from earlier years, so it shows the error to expect "
            "in real use. An ex-post forecast knows the weather, so it judges the model alone.",
            yearly_bands(study, model, "scenarios"),
        ]
    if not study.held(model, "month").empty:
        parts += [_months(study, model), _totals(study)]
    if len(study.periods):
        parts += _seasons(study, model)
    if not study.leads.empty:
        parts += _leads(study, model)
    if study.of(model, "scenarios"):
        parts += [_beside(study), _densities(study, model), score_table(study, "scenarios")]
    return Section("Real use", parts)


def _months(study: Study, model: str) -> Picture:
    months = study.totals[(study.totals["model"] == model) & (study.totals["target"] == "month")]
    # Each month as the first origin of its year saw it.
    months = months[months["origin"].str[5:] == months["origin"].iloc[0][5:]]
    dates = pd.to_datetime(months["period"].str[:7]) + pd.Timedelta(days=14)
    # A month near zero is set against the usual month.
    sizes = months["point"].abs().clip(lower=months["point"].abs().mean() / 4)
    change = {
        name: 100 * (months[name] - months["point"]) / sizes
        for name in ("lower90", "upper90", "actual")
    }
    inside = held(months)

    def draw(axes: Any) -> None:
        band = change["lower90"], change["upper90"]
        axes.vlines(dates, *band, color=colour(model), alpha=0.4, lw=5, label="90% interval")
        axes.plot(dates[inside], change["actual"][inside], "o", color="black", ms=3, label="actual")
        if not inside.all():
            axes.plot(dates[~inside], change["actual"][~inside], "kx", label="actual, outside")
        axes.axhline(0, color=colour(model), lw=0.8)
        axes.set(ylabel="above the median (%)")
        legend(axes)

    caption = (
        f"Each month's load against the ex-ante forecast by {model}, from the start of its year."
    )
    return Picture("totals", caption, draw, wide=True, height=2.8)


def _totals(study: Study) -> Table:
    rows = []
    for (model, target), found in study.totals.groupby(["model", "target"], sort=False):
        sizes = found["actual"].abs()
        sizes = sizes if study.percentage == "mape" else sizes.mean() or np.nan
        error = 100 * (found["point"] - found["actual"]) / sizes
        parts = found["period"].str.contains("part").sum()
        count = f"{len(found)} ({parts} in part)" if parts else str(len(found))
        figures = [f"{error.abs().mean():.2f}", f"{error.mean():+.2f}", f"{held(found).mean():.0%}"]
        rows.append([str(model), TARGETS[str(target)], count, *figures])
    marked = tuple(position for position, row in enumerate(rows) if row[0] == study.lead_model)
    header = [
        "model",
        "forecast of",
        "forecasts",
        LABELS[study.percentage],
        "bias %",
        "90% interval held",
    ]
    return Table("Totals and peaks, ex-ante, over all origins", header, rows, 2, marked)


def _seasons(study: Study, model: str) -> list[Part]:
    peaks = coming_peaks(study.periods[study.periods["model"] == model])
    even, rare = ((peaks["actual"] > peaks[name]).sum() for name in ("point", "q90"))
    text = (
        f"Of {len(peaks)} seasonal peaks that {model} forecast before their season began, {even} "
        f"passed the 50/50 peak and {rare} the 90/10 peak. backtest_periods.csv has each."
    )
    return [text] if len(peaks) else []


def _leads(study: Study, model: str) -> list[Picture]:
    leads = study.leads[study.leads["model"] == model]
    score = "rmse" if study.metric == "val_rmse" else "apl"

    def picture(name: str, factor: int, label: str, caption: str) -> Picture:
        def draw(axes: Any) -> None:
            for weather, rows in leads.groupby("weather"):
                style, kind = (
                    "o-" if weather == "scenarios" else "s--",
                    FORECAST_KINDS[str(weather)],
                )
                values = factor * rows[name]
                axes.plot(rows["lead_month"], values, style, ms=4, color=colour(model), label=kind)
            if name == "coverage95":
                axes.axhline(95, color="black", lw=0.8)
            else:
                axes.set(ylim=(0, None))
            axes.set(xlabel="month after the origin", ylabel=label, xticks=range(1, 13))
            legend(axes)

        return Picture(f"lead_{name}", caption, draw)

    error = f"{LABELS[score]} of {model} by lead. With one origin a year, a lead is also a season."
    return [
        picture(score, 1, f"{LABELS[score]} ({study.series.unit})", error),
        picture("coverage95", 100, "coverage (%)", "How often its 95% interval held, by lead."),
    ]


def _beside(study: Study) -> Table:
    shown = study.shown(("rmse", "mape", "apl", "coverage95"))
    rows = [
        [row["model"], FORECAST_KINDS[row["weather"]], *(score_text(s, row[s]) for s in shown)]
        for row in study.means.to_dict("records")
    ]
    header = ["model", "forecast", *(LABELS[score] for score in shown)]
    return Table(f"Ex-ante beside ex-post: means, in {study.series.unit}", header, rows, 2)


def _on(outcome: Outcome, rows: np.ndarray) -> Outcome:
    """The outcome on a few of its dates."""
    forecast = cast(Mixture | RealForecast, outcome.forecast).take(rows)
    return replace(outcome, forecast=forecast, actual=outcome.actual[rows])


def _densities(study: Study, model: str) -> Picture:
    post, ante = study.of(model)[0], study.of(model, "scenarios")[0]
    dates = post.forecast.dates
    days = np.flatnonzero(
        (dates.day == 15) & (dates.month % 3 == 1) & (dates.hour == min(dates.hour.max(), 18))
    )
    post, ante = (_on(outcome, days) for outcome in (post, ante))
    dates, days = dates[days], np.arange(len(days))
    loads = np.linspace(*ante.forecast.interval(0.998), 120)

    def density(outcome: Outcome) -> pd.DataFrame:
        return pd.DataFrame(np.exp([outcome.forecast.log_density(row) for row in loads]))

    def draw(axes: Any) -> None:
        curves = {"ex-post": (density(post), "-"), "ex-ante": (density(ante), "--")}
        for panel, day in zip(axes, days, strict=False):
            for label, (values, style) in curves.items():
                panel.plot(loads[:, day], values[day], style, color=colour(model), label=label)
            panel.axvline(post.actual[day], color="black", lw=1, label="actual")
            label = f"load on {dates[day]:%d %B %Y} ({study.series.unit})"
            panel.set(xlabel=label, ylabel="density", yticks=[])
            panel.locator_params(axis="x", nbins=4)
        legend(axes[0])

    caption = f"The densities of {model} for one {study.series.step} in each season."
    return Picture("densities", caption, draw, 2, 2, wide=True, height=2.4)
