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
MAIN_SCORES = ("rmse", "mape", "apl", "winkler95", "coverage95")
FORECAST_KINDS = {"observed": "ex-post", "scenarios": "ex-ante"}


def number(value: float) -> str:
    """About four digits, and never an exponent."""
    if not math.isfinite(value):
        return "–"
    size = abs(value)
    decimals = 0 if size >= 1000 else 1 if size >= 100 else 2 if size >= 1 else 3
    return f"{value:,.{5 if 0 < size < 0.01 else decimals}f}"


def score_text(name: str, value: float) -> str:
    """Return a score as it is written: a coverage in per cent, a p-value in thousandths."""
    if "coverage" in name and math.isfinite(value):
        return f"{value:.1%}"
    if name.endswith("_p"):
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    return number(value)
