"""The money that a forecast's errors put at risk (Protasiewicz and Szczepaniak)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats, Ints
from nax_sweep.evaluation.coverage import kupiec
from nax_sweep.messages.errors import InputError

Z95 = 1.65  # as the paper rounds it
LONGEST_RECORD = 365  # days of errors behind criteria 1 to 3
AMOUNTS = ("contract_value", "parametric_var95", "historical_var95", "cvar95")
RULES = (
    *("lowest MAPE, one model all day", "lowest MAPE in each hour", "lowest σ in each hour"),
    *("lowest VaR in each hour", "lowest CVaR in each hour"),
)


@dataclass(frozen=True)
class Book:
    """Each model's forecast of each delivery day at one lead, and the energy that was taken."""

    days: pd.DatetimeIndex
    forecast: Floats  # (models, days, 24)
    actual: Floats  # (days, 24)
    hours: Floats  # real hours in each: 0 or 2 when the clock changes
    lead_day: int


@dataclass(frozen=True)
class Exposure:
    """One criterion on one day."""

    models: Ints  # for each hour
    contract_value: float
    parametric_var95: float
    historical_var95: float
    cvar95: float
    loss: float  # the contract's value less the value taken; NaN until known


@dataclass(frozen=True, repr=False, eq=False)
class Assessment:
    """The risk of one delivery day."""

    day: str
    lead_day: int
    price: str  # in words
    criteria: pd.DataFrame  # each criterion's contract value, VaR and CVaR
    hours: pd.DataFrame  # the model that each criterion chooses for each hour
    backtest: pd.DataFrame  # how often each VaR was exceeded in the test period

    def __repr__(self) -> str:
        return f"<Assessment of {self.day} at {self.price}>"


def criteria_table(exposures: list[Exposure]) -> pd.DataFrame:
    """Return a row for each of the five criteria's exposures."""
    rows = []
    for criterion, (exposure, rule) in enumerate(zip(exposures, RULES, strict=True), start=1):
        # As in the paper, criteria 1 to 3 quote the parametric VaR, and 4 and 5 the historical.
        quoted = exposure.parametric_var95 if criterion <= 3 else exposure.historical_var95
        rows.append(
            {
                "criterion": criterion,
                "contract_value": exposure.contract_value,
                "var95": quoted,
                "cvar95": exposure.cvar95,
                "parametric_var95": exposure.parametric_var95,
                "historical_var95": exposure.historical_var95,
                "rule": rule,
            }
        )
    return pd.DataFrame(rows)


def tail(changes: Floats) -> tuple[float, float]:
    """Historical VaR and CVaR: of 100 values, the sixth largest, and the mean of the five above."""
    ordered = np.sort(changes[np.isfinite(changes)])[::-1]
    beyond = max(len(ordered) // 20, 1)
    return float(ordered[beyond]), float(ordered[:beyond].mean())


def assess(book: Book, day: int, price: Floats, history_days: int) -> list[Exposure]:
    """Apply the five criteria to one delivery day, with the errors known at its nomination."""
    # The forecast was made lead_day − 1 days before delivery, when the day before that had ended.
    end = max(day - book.lead_day + 1, 0)
    past = slice(max(end - max(LONGEST_RECORD, history_days + 1), 0), end)
    errors = 1 - book.forecast[:, past] / book.actual[past]
    changes = -np.diff(np.abs(errors), axis=1)[:, -history_days:]
    if (
        changes.shape[1] < history_days
        or np.isfinite(changes).sum(axis=1).min() < 0.8 * history_days
    ):
        text = (
            "Too few errors are known before {:%Y-%m-%d}: `risk.history_days` asks for {} days, "
            "and forecasts start on {:%Y-%m-%d}. Choose a later `risk.day`, or lower "
            "`risk.history_days`."
        )
        raise InputError(text, book.days[day], history_days, book.days[0])
    if np.isnan(book.forecast[:, day]).any():
        text = (
            "{:%Y-%m-%d} has no forecast for lead day {}, as its origin lies before the test "
            "period. Choose a later `risk.day`."
        )
        raise InputError(text, book.days[day], book.lead_day)
    worth = book.forecast[:, day] * book.hours[day] * price
    mape, sigma = np.nanmean(np.abs(errors), axis=1), np.nanstd(errors, axis=1, ddof=1)
    var, cvar = np.apply_along_axis(tail, 1, changes).transpose(1, 0, 2) * worth
    taken = np.where(book.hours[day] > 0, book.actual[day], 0) * book.hours[day] @ price
    whole = np.full(24, mape.mean(axis=1).argmin())
    exposures = []
    for models in (whole, *(each.argmin(axis=0) for each in (mape, sigma, var, cvar))):
        amounts = (worth, Z95 * sigma * worth, var, cvar)
        value, *risks = (float(each[models, np.arange(24)].sum()) for each in amounts)
        exposures.append(Exposure(models, value, risks[0], risks[1], risks[2], value - taken))
    return exposures


def backtest_var(book: Book, days: Ints, price: Floats, history_days: int) -> pd.DataFrame:
    """How often each criterion's loss passed its VaR, with Kupiec's test."""
    assessed = []
    for day in days:
        try:
            assessed.append(assess(book, day, price, history_days))
        except InputError:
            continue
    rows = []
    for criterion, exposures in enumerate(zip(*assessed, strict=True), start=1):
        known = [each for each in exposures if np.isfinite(each.loss)]
        for method in ("parametric", "historical") if known else ():
            var = np.array([getattr(each, f"{method}_var95") for each in known])
            passed = (np.array([each.loss for each in known]) > var).astype(float)
            counts = {"days": len(var), "violations": int(passed.sum()), "rate": passed.mean()}
            test = dict(zip(("uc", "uc_p"), kupiec(passed), strict=True))
            rows.append(
                {
                    "criterion": criterion,
                    "method": method,
                    **counts,
                    "mean_var95": var.mean(),
                    **test,
                }
            )
    return pd.DataFrame(rows)
