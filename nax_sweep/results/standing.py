"""How one series of a sweep did, in a row."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.results.study import Study
from nax_sweep.results.words import FORECAST_KINDS, meaningful, number, score_text

HEADER = ["series", "model", "MAPE %", "APL", "skill %", "coverage", "warnings"]


@dataclass(frozen=True)
class Standing:
    """The backtest of the model that a series issues: ex-ante, wherever there is one."""

    series: str
    model: str = ""
    weather: str = ""
    unit: str = ""
    mape: float = math.nan
    apl: float = math.nan
    benchmark: str = ""
    skill: float = math.nan  # per cent by which the APL is below the best benchmark's
    coverage95: float = math.nan
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    wape: float = math.nan

    @property
    def percentage(self) -> tuple[float, str]:
        """Its MAPE, or else its WAPE and a mark that says so."""
        name = meaningful(["mape"], {"mape": [self.mape], "wape": [self.wape]})[0]
        return getattr(self, name), " (WAPE)" * (name == "wape")

    @property
    def order(self) -> tuple[bool, float]:
        """Sorts the failed series first, then the largest errors."""
        error = self.percentage[0]
        return self.error is None, -error if math.isfinite(error) else -math.inf

    def cells(self) -> list[str]:
        """Return the row under HEADER."""
        skill = f"{self.skill:+.1f}" if math.isfinite(self.skill) else "–"
        scores = [
            number(self.percentage[0]) + self.percentage[1],
            number(self.apl),
            skill,
            score_text("coverage", self.coverage95),
        ]
        model = self.model if self.error is None else "failed"
        return [self.series, model, *scores, str(len(self.warnings))]


def _means(backtest: pd.DataFrame, weather: str) -> dict[str, dict[str, np.float64]]:
    """Each model's mean scores. A MAPE that any year lacks means nothing."""
    models, kinds = backtest["model"].to_numpy(), backtest["weather"].to_numpy()
    scores = {
        name: backtest[name].to_numpy(float) if name in backtest else np.full(len(models), np.nan)
        for name in ("mape", "wape", "apl", "coverage95")
    }
    scores["mape"] = scores["mape"] + 0 * scores["mape"].sum()

    def mean(values: Floats) -> np.float64:
        return np.float64(np.nanmean(values) if np.isfinite(values).any() else np.nan)

    return {
        model: {
            name: mean(each[(models == model) & (kinds == weather)])
            for name, each in scores.items()
        }
        for model in set(models[kinds == weather])
    }


def standing_of(series: str, study: Study, issued: str, warnings: list[str]) -> Standing:
    """Return the standing of the model that is issued, among the study's others."""
    if not study.of(issued):
        return Standing(series, issued, unit=study.series.unit, warnings=warnings)
    weather = "scenarios" if study.of(issued, "scenarios") else "observed"
    means = _means(study.backtest, weather)
    ours = [issued, "ensemble", study.choice.model if study.choice else issued]
    scores = means[issued]
    rivals = {name: its["apl"] for name, its in sorted(means.items()) if name not in ours}
    best = min(rivals, key=rivals.__getitem__, default="")
    return Standing(
        series=series,
        model=issued,
        weather=FORECAST_KINDS[weather],
        unit=study.series.unit,
        benchmark=best,
        skill=float(100 * (1 - scores["apl"] / rivals.get(best, math.nan))),
        warnings=warnings,
        mape=float(scores["mape"]),
        wape=float(scores["wape"]),
        apl=float(scores["apl"]),
        coverage95=float(scores["coverage95"]),
    )
