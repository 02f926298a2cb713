"""The backtest's tables and figures."""

from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.evaluation.backtest import Outcome
from nax_sweep.evaluation.comparison import diebold_mariano
from nax_sweep.models.forecast import PERCENTILES
from nax_sweep.report import hourly_part
from nax_sweep.report.bands import draw_band
from nax_sweep.report.canvas import Picture, colour, legend
from nax_sweep.report.layout import Section, Table
from nax_sweep.report.pooled import Pooled, pool
from nax_sweep.report.study import Study
from nax_sweep.report.words import FORECAST_KINDS, LABELS, number, score_text

Pools = dict[str, Pooled]
TESTS = (
    "UC is Kupiec's test of the number of violations, and CC is Christoffersen's, which also "
    "tests whether they cluster. A p below 0.05 rejects the interval. Load errors last for days, "
    "so both reject more often than their level says."
)


def section(study: Study) -> Section:
    pools = {name: pool(*study.of(name)) for name in study.outcomes}
    first, unit = next(iter(pools)), study.series.unit
    daily = study.series.step == "day"
    parts: list = (
        [_forecasts(study, first, "observed")] if daily else hourly_part.figures(study, pools)
    )
    parts += [_table(study, "observed"), TESTS, _pinball(pools, unit), _calibration(pools)]
    parts += [_winkler(study), _pit(first, pools[first]), _violations(pools)]
    if len(pools) > 1:
        parts.append(_comparisons(first, pools))
    return Section("The backtest", parts)


def ex_ante_section(study: Study) -> Section:
    first = next(iter(study.outcomes))
    if not study.of(first, "scenarios"):
        return Section("Ex-ante")
    shown = ("rmse", "mape", "apl", "coverage95")
    rows = [
        [row["model"], FORECAST_KINDS[row["weather"]], *(score_text(s, row[s]) for s in shown)]
        for row in study.means.to_dict("records")
    ]
    header = ["model", "forecast", *(LABELS[score] for score in shown)]
    text = (
        "An ex-post forecast knows the year's weather, so it judges the model alone. An ex-ante "
        "forecast draws weather from earlier years, so it shows the error to expect in real use."
    )
    both = Table(f"Ex-ante beside ex-post: means, in {study.series.unit}", header, rows, 2)
    pictures = [_forecasts(study, first, "scenarios"), _densities(study, first)]
    return Section("Ex-ante", [text, both, *pictures, _table(study, "scenarios")])


def _table(study: Study, weather: str) -> Table:
    own = study.backtest[study.backtest["weather"] == weather]
    keys = [key for key in ("model", "year", "lead_day") if key in own]
    rows = [
        [*(str(row[key]) for key in keys), *(score_text(score, row[score]) for score in LABELS)]
        for row in own.to_dict("records")
    ]
    caption = f"Scores, {FORECAST_KINDS[weather]}, in {study.series.unit}"
    return Table(caption, [*keys, *LABELS.values()], rows, sortable=True)


def _forecasts(study: Study, model: str, weather: str) -> Picture:
    outcomes = study.of(model, weather)

    def draw(axes: Any) -> None:
        for own, outcome in zip(np.atleast_1d(axes), outcomes, strict=True):
            draw_band(own, outcome.frame(), model)
            own.set(ylabel=f"{outcome.year}: load ({study.series.unit})")
        legend(np.atleast_1d(axes)[0])

    caption = f"Each test year's {FORECAST_KINDS[weather]} forecast by {model}, with its 95% band."
    height = 2.3 if len(outcomes) > 1 else 3.3
    return Picture(f"forecast_{weather}", caption, draw, len(outcomes), wide=True, height=height)


def _pinball(pools: Pools, unit: str) -> Picture:
    def draw(axes: Any) -> None:
        for name, each in pools.items():
            axes.plot(100 * PERCENTILES, each.by_percentile, color=colour(name), label=name)
        axes.set(xlabel="percentile", ylabel=f"pinball loss ({unit})", ylim=(0, None))
        legend(axes)

    return Picture("pinball", "Pinball loss by percentile. A lopsided curve shows a bias.", draw)


def _calibration(pools: Pools) -> Picture:
    levels = np.arange(50, 100)

    def draw(axes: Any) -> None:
        axes.plot(levels, levels, color="black", lw=0.8, ls="--")
        for name, each in pools.items():
            observed = (200 * np.abs(each.pit - 0.5)[:, None] <= levels).mean(axis=0)
            axes.plot(levels, 100 * observed, color=colour(name), label=name)
        axes.set(xlabel="nominal coverage (%)", ylabel="observed coverage (%)")
        legend(axes)

    caption = "Nominal against observed coverage. Below the diagonal, intervals are too narrow."
    return Picture("coverage", caption, draw)


def _winkler(study: Study) -> Picture:
    key = "year" if study.series.step == "day" else "lead_day"
    own = study.backtest[study.backtest["weather"] == "observed"]

    def draw(axes: Any) -> None:
        for name, rows in own.groupby("model", sort=False):
            scores = rows.groupby(key)["winkler95"].mean()
            axes.plot(scores.index.astype(str), scores, "o-", color=colour(str(name)), label=name)
        ylabel = f"Winkler score ({study.series.unit})"
        axes.set(xlabel=key.replace("_", " "), ylabel=ylabel, ylim=(0, None))
        legend(axes)

    caption = "Winkler score: the 95% interval's width, plus a penalty for each miss."
    return Picture("winkler", caption, draw)


def _pit(model: str, pooled: Pooled) -> Picture:
    def draw(axes: Any) -> None:
        counts = np.histogram(pooled.pit, 20, (0, 1), density=True)
        axes.stairs(*counts, fill=True, color=colour(model), label=model)
        axes.axhline(1, color="black", lw=0.8, ls="--")
        axes.set(xlabel="forecast probability of a lower load", ylabel="density")
        legend(axes)

    caption = "PIT histogram. Flat is right; a U is too narrow, a hump too wide, a slope biased."
    return Picture("pit", caption, draw)


def _violations(pools: Pools) -> Picture:
    def draw(axes: Any) -> None:
        for row, (name, each) in enumerate(pools.items()):
            missed = each.frame[each.outside & (each.frame.get("lead_day", 1) == 1)]
            side = np.where(missed["actual"] > missed["point"], -0.17, 0.17)
            axes.plot(missed["date"], row + side, "|", ms=9, color=colour(name))
        dates = next(iter(pools.values())).frame["date"]
        axes.set(xlim=(dates.min(), dates.max()), ylim=(len(pools) - 0.5, -0.5))
        axes.set_yticks(range(len(pools)), list(pools), size=9)

    caption = "When load left the 95% band: above it over each model's line, below it under."
    return Picture("violations", caption, draw, wide=True, height=1.1 + 0.4 * len(pools))


def _comparisons(first: str, pools: Pools) -> Table:
    rows = []
    for name, other in list(pools.items())[1:]:
        statistic, p = diebold_mariano(pools[first].daily_loss, other.daily_loss)
        squares = diebold_mariano(pools[first].daily_square, other.daily_square)
        better = "no clear gap" if p >= 0.05 else first if statistic < 0 else name
        figures = [number(statistic), score_text("dm_p", p)]
        rows.append([name, better, *figures, number(squares[0]), score_text("dm_p", squares[1])])
    header = ["benchmark", "better on pinball", "DM, pinball", "p", "DM, squared error", "p"]
    caption = f"Diebold–Mariano tests, allowing for autocorrelation. A negative DM favours {first}."
    return Table(caption, header, rows, 2)


def _densities(study: Study, model: str) -> Picture:
    post, ante = study.of(model)[0], study.of(model, "scenarios")[0]
    dates = post.forecast.dates
    days = np.flatnonzero((dates.day == 15) & (dates.month % 3 == 1))
    loads = np.linspace(*ante.forecast.interval(0.998), 120)

    def density(outcome: Outcome) -> pd.DataFrame:
        return pd.DataFrame(np.exp([outcome.forecast.log_density(row) for row in loads]))

    def draw(axes: Any) -> None:
        curves = {"ex-post": (density(post), "-"), "ex-ante": (density(ante), "--")}
        for own, day in zip(axes, days, strict=False):
            for label, (values, style) in curves.items():
                own.plot(loads[:, day], values[day], style, color=colour(model), label=label)
            own.axvline(post.actual[day], color="black", lw=1, label="actual")
            label = f"load on {dates[day]:%d %B %Y} ({study.series.unit})"
            own.set(xlabel=label, ylabel="density", yticks=[])
        legend(axes[0])

    caption = f"The densities of {model} for one day in each season."
    return Picture("densities", caption, draw, 2, 2, wide=True, height=2.4)
