"""How numbers and scores are written, in the terminal and on the page."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

LABELS = {
    "rmse": "RMSE",
    "mape": "MAPE %",
    "wape": "WAPE %",
    "apl": "APL",
    "winkler95": "Winkler",
    "coverage95": "coverage",
    "uc": "UC",
    "uc_p": "UC p",
    "cc": "CC",
    "cc_p": "CC p",
}
MAIN_SCORES = ("rmse", "mape", "apl", "winkler95", "coverage95")
ADD_THE_MEAN = "To add up days or hours, take the column mean. The medians in point do not add up."
FORECAST_KINDS = {"observed": "ex-post", "scenarios": "ex-ante"}


def number(value: float) -> str:
    """About four digits, and never an exponent."""
    if not math.isfinite(value):
        return "–"
    size = abs(value)
    decimals = 0 if size >= 1000 else 1 if size >= 100 else 2 if size >= 1 else 3
    return f"{value:,.{5 if 0 < size < 0.01 else decimals}f}"


def signed(per_cent: float, mark: str = "") -> str:
    """A change in per cent, with its sign."""
    return f"{per_cent:+z.1f}{mark}" if math.isfinite(per_cent) else "–"


def score_text(name: str, value: float) -> str:
    """Return a score as it is written: a coverage in per cent, a p-value in thousandths."""
    if "coverage" in name and math.isfinite(value):
        return f"{value:.1%}"
    if name.endswith("_p"):
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    return number(value)


def meaningful(scores: Iterable[str], table: pd.DataFrame | dict[str, Any]) -> tuple[str, ...]:
    """Return the scores, with WAPE for MAPE if load at or near zero spoils that in any row."""
    mape, wape = (np.asarray(table.get(name, np.nan), float) for name in ("mape", "wape"))
    spoilt = (~np.isnan(wape) & ~(mape <= 2 * wape)).any()
    return tuple("wape" if spoilt and name == "mape" else name for name in scores)


def score_rows(scores: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that show `scores.csv`."""
    shown = meaningful(("rmse", "mape", "apl", "coverage95"), scores)
    biases = {"bias": "bias %", "weather_bias": "by weather", "model_bias": "by model"}
    rows = [
        [
            row["forecast"],
            row["model"],
            f"{row['days']} ({row['excluded']} excluded)" if row["excluded"] else str(row["days"]),
            *(score_text(name, row[name]) for name in shown),
            *(signed(row[name]) for name in biases),
        ]
        for row in scores.to_dict("records")
    ]
    return ["forecast", "model", "days", *(LABELS[name] for name in shown), *biases.values()], rows


def month_rows(months: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that show `scores_months.csv`."""
    columns = {"actual": "actual", "lower90": "5%", "point": "median", "upper90": "95%"}
    rows = [
        [
            row["forecast"],
            row["month"],
            *(number(row[name]) for name in columns),
            signed(row.get("error", math.nan)),
            "yes" if row["lower90"] <= row["actual"] <= row["upper90"] else "no",
        ]
        for row in months.to_dict("records")
    ]
    return ["forecast", "month", *columns.values(), "error %", "held"], rows
