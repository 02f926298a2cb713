"""What the sweep teaches: the leaderboard, and which settings matter."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from nax_sweep.evaluation.comparison import welch
from nax_sweep.evaluation.sigma import LEAST_COVERAGE
from nax_sweep.report.canvas import BLUE, GREY, RED, Picture, colour, legend
from nax_sweep.report.layout import Part, Section, Table
from nax_sweep.results.study import Choice, Study
from nax_sweep.results.words import LABELS, meaningful, number, score_text

MOST_ROWS = 5000
MOST_VALUES = 16  # a setting with more is grouped into quartiles
GOOD = 0.1  # a good trial's score is within this share of the best, or in the best fifth
PERCENTAGES = {"val_mape": "mape", "val_wape": "wape"}
SCORES = ["val_rmse", "val_mape", "val_apl", "val_nll", "val_coverage95", "z_std"]
WINDOW = "split.window_years"
Z_STD = (
    "z_std is the standard deviation of the errors, each divided by its forecast's σ. It is 1 when "
    "the intervals have the right width, and above 1 when they are too narrow."
)


def section(study: Study) -> Section:
    """Return the selection, the leaderboard, and the charts that have something to show."""
    # The charts know the metric of selection as `score`.
    trials = study.trials.assign(score=study.trials[study.metric]).dropna(subset="score")
    parts: list[Part] = _selection(study.choice) if study.choice else []
    parts += [_leaderboard(study), Z_STD]
    name = LABELS.get(study.metric.removeprefix("val_"), "NLL")
    in_units = study.metric not in ("val_mape", "val_wape", "val_nll")
    label = f"validation {name} ({study.series.unit})" if in_units else f"validation {name}"
    hue = colour(study.choice.model) if study.choice else BLUE
    varied = [key for key in study.varied if key != "seed" and trials[key].nunique() > 1]
    if len(trials) >= 8 and trials["score"].nunique() > 1:
        parts += [_histogram(trials, name, label, hue), _coverage(study, trials, name, label, hue)]
        if varied:
            parts += [*_good(trials, name, varied, hue), _importance(trials, name, varied)]
    if WINDOW in varied:
        parts.append(_windows(trials, name, label, hue))
    if "seed" in study.varied and study.choice and len(study.choice.seed_scores[0]) > 1:
        parts += _seeds(study.choice.seed_scores, study.metric, hue)
    return Section("The sweep", parts)


def _selection(choice: Choice) -> list[Part]:
    def listed(params: dict[str, str]) -> str:
        return ", ".join(f"{key.removeprefix('model.')}={value}" for key, value in params.items())

    best = f"{choice.model} with {listed(choice.params)}" if choice.params else choice.model
    text = f"The best trial is {choice.trial[:8]}, {best}. It has the {choice.rule}."
    parts: list[Part] = [" ".join([text, *choice.remarks])]
    if choice.members:
        rows = [
            [m.trial[:8], m.model, listed(m.params), str(m.seed), f"{m.weight:.1%}"]
            for m in choice.members
        ]
        header = ["trial", "model", "settings", "new seed", "weight"]
        parts.append(Table(f"The ensemble: {choice.mixture}", header, rows, 3, id="members"))
    return parts


def _leaderboard(study: Study) -> Table:
    shown = study.trials.head(MOST_ROWS).to_dict("records")
    percentage = meaningful(["mape"], study.trials.rename(columns=PERCENTAGES))[0]
    usual = [name.replace("mape", percentage) for name in SCORES]
    scores = list(dict.fromkeys([study.metric, *usual]))
    rows = [
        [row["trial"][:8], row["status"], *(row[key] for key in study.varied)]
        + [score_text(name, row[name]) for name in scores]
        + [
            "yes" if row["sigma_healthy"] else "no",
            "" if pd.isna(row["epochs"]) else str(row["epochs"]),
        ]
        for row in shown
    ]
    names = [key.removeprefix("model.") for key in study.varied]
    header = [
        "trial",
        "status",
        *names,
        *(s.removeprefix("val_") for s in scores),
        "healthy σ",
        "epochs",
    ]
    winner = study.choice.trial if study.choice else None
    marked = tuple(i for i, row in enumerate(shown) if row["trial"] == winner)
    caption = f"Validation scores, {len(rows):,} of {len(study.trials):,} trials. Click to sort."
    return Table(caption, header, rows, 2, marked, "leaderboard", sortable=True)


def _capped(trials: pd.DataFrame) -> pd.Series:
    best = trials["score"].min()
    return trials["score"].clip(upper=best + 3 * abs(best))


def _histogram(trials: pd.DataFrame, name: str, label: str, hue: str) -> Picture:
    def draw(axes: Any) -> None:
        axes.stairs(*np.histogram(_capped(trials), 30), fill=True, color=hue)
        axes.set(xlabel=label, ylabel="trials")

    caption = f"Trials by {name}. Any above four times the best are drawn at that value."
    return Picture("sweep_scores", caption, draw)


def _coverage(study: Study, trials: pd.DataFrame, name: str, label: str, hue: str) -> Picture:
    def draw(axes: Any) -> None:
        x, y, healthy = _capped(trials), 100 * trials["val_coverage95"], trials["sigma_healthy"]
        axes.plot(x[healthy], y[healthy], "o", ms=3.5, alpha=0.6, color=hue, label="healthy σ")
        axes.plot(x[~healthy], y[~healthy], "x", ms=4, color=GREY, label="unhealthy σ")
        won = trials["trial"] == (study.choice.trial if study.choice else "")
        axes.plot(x[won], y[won], "*", ms=13, color="black", label="selected")
        axes.axhline(95, color="black", lw=0.8)
        axes.axhline(100 * LEAST_COVERAGE, color=RED, lw=0.8, ls="--")
        axes.set(xlabel=label, ylabel="coverage of the 95% interval (%)")
        legend(axes)

    caption = f"{name} against coverage. Below the dashed line, σ is not healthy."
    return Picture("sweep_coverage", caption, draw)


def _values(column: pd.Series) -> pd.Series:
    """A setting's values as ordered groups."""
    numbers = pd.to_numeric(column, errors="coerce")
    if column.nunique() > MOST_VALUES and numbers.notna().all():
        return pd.qcut(numbers, 4, duplicates="drop").cat.rename_categories(
            lambda i: f"≤{i.right:.3g}"
        )

    def order(text: str) -> tuple[float, int, str]:
        return float(text) if re.fullmatch(r"[\d.]+(e-?\d+)?", text) else np.inf, len(text), text

    return column.mask(column == "").astype(
        pd.CategoricalDtype(sorted(set(column) - {""}, key=order))
    )


def _good(trials: pd.DataFrame, score: str, varied: list[str], hue: str) -> list[Picture]:
    best = trials["score"].min()
    limit = max(best + GOOD * abs(best), trials["score"].quantile(0.2))
    good = trials["score"] <= limit
    settings = [key for key in varied if key != "model"]
    counts = {key: good.groupby(_values(trials[key]), observed=True).sum() for key in settings}
    # Equal bars show nothing, and nor do bars that count how many trials each model has.
    counts = {key: count for key, count in counts.items() if count.nunique() > 1}
    if good.all() or not counts:
        return []

    def draw(axes: Any) -> None:
        start, places, labels = 0, list[int](), list[str]()
        for key, count in counts.items():
            bars = start + np.arange(len(count))
            axes.bar(bars, count, color=hue)
            name = key.removeprefix("model.")
            axes.text(bars.mean(), 1.02, name, ha="center", transform=axes.get_xaxis_transform())
            start, places, labels = bars[-1] + 2, [*places, *bars], [*labels, *count.index]
        axes.set_xticks(places, labels, rotation=35, ha="right", rotation_mode="anchor", size=9)
        axes.set(ylabel="good trials")
        axes.grid(False, axis="x")
        axes.locator_params(axis="y", integer=True)

    caption = f"The {good.sum():,} trials whose {score} is up to {number(limit)}, by setting."
    return [Picture("sweep_good_trials", caption, draw, wide=True)]


def _importance(trials: pd.DataFrame, name: str, varied: list[str]) -> Table:
    """Each setting's share of the variance of the score's ranks: Kruskal and Wallis' statistic."""
    found = []
    for key in varied:
        values = _values(trials[key]).dropna()
        scores = trials.loc[values.index, "score"]
        ranks, medians = scores.rank(), scores.groupby(values, observed=True).median()
        explained = ranks.groupby(values, observed=True).transform("mean").var()
        share = explained / ranks.var() if ranks.var() > 0 else 0.0
        clear = chdtrc(len(medians) - 1, share * (len(ranks) - 1)) < 0.05
        verdict = (
            "no clear effect" if not clear else "matters" if share >= 0.05 else "matters a little"
        )
        found.append((share, [key, verdict, str(medians.idxmin()), f"{share:.0%}"]))
    header = [
        "setting",
        f"effect on {name}",
        "value with the best median",
        "share of the ranking explained",
    ]
    return Table(
        "Which settings matter", header, [row for _, row in sorted(found, reverse=True)], 2
    )


def _windows(trials: pd.DataFrame, name: str, label: str, hue: str) -> Picture:
    best = trials["score"].groupby(_values(trials[WINDOW]), observed=True).min()

    def draw(axes: Any) -> None:
        axes.plot(list(best.index), best.to_numpy(), "o-", color=hue)
        axes.set(xlabel="training window (years)", ylabel=f"best {label}")

    return Picture("sweep_window", f"The best {name} for each length of the window.", draw)


def _seeds(scores: list[tuple[float, ...]], metric: str, hue: str) -> list[str | Picture]:
    leaders = [np.array([score for score in each if np.isfinite(score)]) for each in scores[:10]]

    def draw(axes: Any) -> None:
        for rank, seeds in enumerate(leaders, start=1):
            axes.plot([rank] * len(seeds), seeds, "o", ms=4, alpha=0.6, color=hue)
            axes.plot(rank, seeds.mean(), "_", ms=16, color="black")
        axes.set(xlabel="setting, by rank", ylabel=metric, xticks=range(1, len(leaders) + 1))

    verdict = f"Over seeds, the winner's {metric} has a spread of {number(leaders[0].std(ddof=1))}."
    if not any(np.ptp(seeds) > 0 for seeds in leaders if len(seeds)):
        return ["The seed makes no difference to these models."]
    if len(leaders) > 1 and len(leaders[1]) > 1:
        p = welch(leaders[0], leaders[1])
        lead = leaders[1].mean() - leaders[0].mean()
        noise = "more than noise" if p < 0.05 else "within the noise"
        verdict += (
            f" Its lead of {number(lead)} over the runner-up is {noise} (Welch's p: {p:.2g})."
        )
    caption = "The leading settings: a dot for each seed, and a bar for their mean."
    return [verdict, Picture("sweep_seeds", caption, draw)]
