"""Set an issued forecast beside the load that has come since."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nax_sweep.data.series import STATISTICS, Span, within
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.evaluation.scores import mape, per_cent, pinball, rmse, wape
from nax_sweep.models.forecast import QUANTILE_COLUMNS

SCORES = (
    "rmse",
    "mape",
    "apl",
    "coverage95",
    "bias",
    "weather_bias",
    "model_bias",
    "model_rmse",
    "wape",
)
FEWEST_DAYS = 7  # to judge a forecast by
BEYOND = 1.25  # times the error that one in twenty of the backtest's stretches exceeded
LEAST_COVERAGE = 0.7


def beside_actual(days: pd.DataFrame, load: pd.Series, excluded: Iterable[Span]) -> pd.DataFrame:
    """Return a row for each of a forecast's dates whose load is now known."""
    actual = load.reindex(days["date"]).to_numpy()
    quantiles = days[QUANTILE_COLUMNS].to_numpy()
    # The 95% interval's ends lie between two percentiles, on the scale of normal scores.
    share = (ndtri(0.025) - ndtri(0.02)) / (ndtri(0.03) - ndtri(0.02))
    table = pd.DataFrame(
        {
            "date": days["date"],
            "actual": actual,
            "point": days["point"],
            "lower95": days["q02"] + share * (days["q03"] - days["q02"]),
            "upper95": days["q98"] + share * (days["q97"] - days["q98"]),
            "pinball": pinball(actual, quantiles).mean(axis=1),
            "excluded": within(pd.DatetimeIndex(days["date"]), excluded),
            "mean": days["mean"],
        }
    )
    return table.dropna(subset="actual").drop_duplicates("date").reset_index(drop=True)


def summary(days: pd.DataFrame) -> dict[str, float]:
    """Return SCORES of `beside_actual`'s rows, with `point_ex_post` and `mean_ex_post` if known.

    Biases are in per cent of the load, and above zero where the forecast was too high. They are of
    the means, as medians do not add up to the totals that were published.
    """
    found = dict.fromkeys(SCORES, np.nan)
    if days.empty:
        return found
    actual, point = days["actual"].to_numpy(), days["point"].to_numpy()
    found["rmse"], found["mape"] = rmse(actual, point), mape(actual, point)
    found["apl"], found["coverage95"] = days["pinball"].mean(), _covered(days)
    found["bias"] = per_cent(days["mean"].sum() - actual.sum(), actual)
    found["wape"] = wape(actual, point)
    if not (known := days.dropna(subset="point_ex_post")).empty:
        totals = known[["actual", "mean", "mean_ex_post"]].sum() * per_cent(1, known["actual"])
        found["weather_bias"] = totals["mean"] - totals["mean_ex_post"]
        found["model_bias"] = totals["mean_ex_post"] - totals["actual"]
        found["model_rmse"] = rmse(known["actual"].to_numpy(), known["point_ex_post"].to_numpy())
    return found


def whole_months(months: pd.DataFrame, actual: pd.Series, quantity: str) -> pd.DataFrame:
    """Return the months that are whole in `actual`, the load of each of the forecast's rows."""
    columns = ["month", "days", "actual", "point", "lower90", "upper90", "mean", "error"]
    if months.empty:
        return pd.DataFrame(columns=columns)
    by_month = actual.groupby(actual.index.strftime("%Y-%m"))
    totals = by_month.agg(STATISTICS[quantity]).where(by_month.count() == by_month.size())
    table = months.rename(columns={"q05": "lower90", "q95": "upper90"})
    came = table["month"].map(totals).astype(float)
    error = 100 * (table["point"] - came) / came.abs().where(came != 0)
    return table.assign(actual=came, error=error)[columns].dropna(subset="actual")


def surprise(days: pd.DataFrame, backtest: list[Outcome]) -> str | None:
    """Return what is wrong, if the errors are beyond those of the ex-post backtest."""
    days = days[~days["excluded"]]
    known = days.dropna(subset="point_ex_post")
    if known["date"].dt.date.nunique() >= FEWEST_DAYS and backtest:
        error = wape(known["actual"].to_numpy(), known["point_ex_post"].to_numpy())
        sizes = [{"error": old.forecast.point - old.actual, "load": old.actual} for old in backtest]
        past = pd.concat(map(pd.DataFrame, sizes)).dropna().abs()
        sums = past.rolling(min(len(known), len(past))).sum().query("load > 0")
        worst = (100 * sums["error"] / sums["load"]).quantile(0.95)
        if error > BEYOND * worst:
            return (
                f"even with the weather known it missed by {error:.1f}% on average, and stretches "
                f"of that length in the backtest seldom passed {worst:.1f}%"
            )
    elif days["date"].dt.date.nunique() >= 2 * FEWEST_DAYS and _covered(days) < LEAST_COVERAGE:
        return f"its 95% intervals covered only {_covered(days):.0%}"
    return None


def _covered(days: pd.DataFrame) -> float:
    return float(days["actual"].between(days["lower95"], days["upper95"]).mean())
