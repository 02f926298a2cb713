"""The backtest's tables and figures."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nax_sweep.evaluation.comparison import diebold_mariano
from nax_sweep.models.forecast import PERCENTILES
from nax_sweep.report import hourly_part
from nax_sweep.report.bands import draw_band
from nax_sweep.report.canvas import Picture, colour, legend
from nax_sweep.report.layout import Part, Section, Table
from nax_sweep.report.pooled import Pooled, pool
from nax_sweep.results.study import Study
from nax_sweep.results.words import FORECAST_KINDS, LABELS, number, score_text

Pools = dict[str, Pooled]
TESTS = (
    "UC is Kupiec's test of the number of violations, and CC is Christoffersen's, which also "
    "tests whether they cluster. A p below 0.05 rejects the interval. Load errors last for days, "
    "so both reject more often than their level says."
)
FIGURES: dict[str, Callable[[Study, Pools], list[Picture]]] = {
    "year": lambda study, _: [yearly_bands(study, study.lead_model, "observed")],
    "lead_day": hourly_part.figures,
}


def section(study: Study) -> Section:
    """Return the backtest with known weather."""
    first, unit = study.lead_model, study.series.unit
    pools = {name: pool(*study.of(name)) for name in dict.fromkeys([first, *study.outcomes])}
    parts: list[Part] = [*FIGURES[study.horizon.scored_by](study, pools)]
    parts += [score_table(study, "observed"), TESTS, _pinball(pools, unit), _calibration(pools)]
    parts += [_winkler(study), _pit(first, pools[first]), _violations(pools)]
    if len(pools) > 1:
        parts.append(_comparisons(first, pools))
    return Section("Known weather", parts)


def score_table(study: Study, weather: str) -> Table:
    """Return every model's scores in each test year."""
    table = study.backtest[study.backtest["weather"] == weather]
    table = table.assign(year=table["year"].map(study.split.label))
    keys = [key for key in ("model", "year", "lead_day") if key in table]
    shown = study.shown(score for score in LABELS if score != "wape")
    rows = [
        [*(str(row[key]) for key in keys), *(score_text(score, row[score]) for score in shown)]
        for row in table.to_dict("records")
    ]
    caption = f"Scores, {FORECAST_KINDS[weather]}, in {study.series.unit}"
    return Table(caption, [*keys, *(LABELS[score] for score in shown)], rows, sortable=True)


def yearly_bands(study: Study, model: str, weather: str) -> Picture:
    """Return a model's forecast of each test year, beside the load that came."""
    outcomes = study.of(model, weather)

    def draw(axes: Any) -> None:
        for panel, outcome in zip(np.atleast_1d(axes), outcomes, strict=True):
            draw_band(panel, outcome.frame(), model)
            panel.set(ylabel=f"load ({study.series.unit})")
            panel.set_title(study.split.label(outcome.year), loc="right")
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
    key = study.horizon.scored_by
    table = study.backtest[study.backtest["weather"] == "observed"]
    table = table.assign(year=table["year"].map(study.split.label))

    def draw(axes: Any) -> None:
        for name, rows in table.groupby("model", sort=False):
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
