"""What only an hourly sweep shows: errors by lead day, hour and month, and financial risk."""

from typing import Any

import pandas as pd

from nax_sweep.evaluation.risk import AMOUNTS
from nax_sweep.report.bands import draw_band
from nax_sweep.report.canvas import Picture, colour, legend
from nax_sweep.report.layout import Section, Table
from nax_sweep.report.pooled import Pooled
from nax_sweep.results.study import Study
from nax_sweep.results.words import number, score_text

GROUPS = {
    "lead day": lambda frame: frame["lead_day"],
    "hour": lambda frame: frame["date"].dt.hour,
    "month": lambda frame: frame["date"].dt.month,
}


def figures(study: Study, pools: dict[str, Pooled]) -> list[Picture]:
    """Return the first model's week of the highest load, and every model's errors."""
    model, frame = next((name, each.frame) for name, each in pools.items())
    peak = frame.loc[frame["actual"].idxmax(), "date"]
    origin = max(
        (first := frame["origin"].min()), peak.normalize() + pd.Timedelta(days=-3, hours=first.hour)
    )

    def week(axes: Any) -> None:
        draw_band(axes, frame[frame["origin"] == origin], model)
        axes.set(ylabel=f"load ({study.series.unit})")
        legend(axes)

    caption = f"The forecast from {origin:%Y-%m-%d}: the week of the test period's highest load."
    by_group = [_errors(name, pools, study.percentage) for name in GROUPS]
    return [Picture("forecast_week", caption, week, wide=True), *by_group]


def _errors(group: str, pools: dict[str, Pooled], score: str) -> Picture:
    def draw(axes: Any) -> None:
        for name, each in pools.items():
            sizes = each.frame["actual"].abs()
            error = (each.frame["point"] - each.frame["actual"]).abs()
            error *= 100 / (sizes if score == "mape" else sizes.mean())
            means = error.groupby(GROUPS[group](each.frame)).mean()
            axes.plot(means.index, means, "o-", ms=3, color=colour(name), label=name)
        axes.set(xlabel=group, ylabel=f"{score.upper()} (%)", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        legend(axes)

    return Picture(f"mape_by_{group.replace(' ', '_')}", f"{score.upper()} by {group}.", draw)


def risk_section(study: Study) -> Section:
    """Return the latest assessment of risk, or an empty section."""
    if (risk := study.risk) is None:
        return Section("Risk")
    day = Table(
        f"Delivery on {risk.day} at {risk.price}, from forecasts for lead day {risk.lead_day}",
        ["criterion", "chooses by", "contract value", "parametric VaR", "historical VaR", "CVaR"],
        [
            [str(r["criterion"]), r["rule"], *(number(r[a]) for a in AMOUNTS)]
            for r in risk.criteria.to_dict("records")
        ],
        2,
    )
    tested = Table(
        "Each criterion's 95% VaR over the test period. It should be exceeded on 5% of days.",
        ["criterion", "VaR", "days", "exceeded", "share", "mean VaR", "Kupiec's LR", "p"],
        [
            [
                *(str(row[key]) for key in ("criterion", "method", "days", "violations")),
                *(f"{row['rate']:.1%}", number(row["mean_var95"]), number(row["uc"])),
                score_text("uc_p", row["uc_p"]),
            ]
            for row in risk.backtest.to_dict("records")
        ],
        2,
    )
    header = list(risk.hours)
    rows = [[str(row[key]) for key in header] for row in risk.hours.to_dict("records")]
    hours = Table("The model chosen for each hour", header, rows, len(header), id="hours")
    text = (
        "A day's loss is the contract's value less the value of the energy really taken. Each "
        "hour's VaR is added up, as if all hours went wrong together, which can overstate the risk."
    )
    return Section("Risk", [day, text, tested, hours])
