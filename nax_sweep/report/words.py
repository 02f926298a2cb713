"""How numbers and scores are written, in the terminal and on the page."""

import math

LABELS = {
    "rmse": "RMSE",
    "mape": "MAPE %",
    "apl": "APL",
    "winkler95": "Winkler",
    "coverage95": "coverage",
    "uc": "UC",
    "uc_p": "UC p",
    "cc": "CC",
    "cc_p": "CC p",
}
FORECAST_KINDS = {"observed": "ex-post", "scenarios": "ex-ante"}


def number(value: float) -> str:
    """About four digits, and never an exponent."""
    if not math.isfinite(value):
        return "–"
    return f"{value:,.{0 if abs(value) >= 1000 else 1 if abs(value) >= 100 else 2 + (abs(value) < 1)}f}"


def score_text(name: str, value: float) -> str:
    if "coverage" in name and math.isfinite(value):
        return f"{value:.1%}"
    if name.endswith("_p") and value < 0.001:
        return "<0.001"
    return number(value)
