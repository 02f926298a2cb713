"""The `risk` command."""

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import hour_lengths
from nax_sweep.data.series import DAY
from nax_sweep.data.splits import parse_date
from nax_sweep.errors import InputError
from nax_sweep.evaluation.risk import RULES, Book, assess, backtest_var
from nax_sweep.report.words import number, score_text
from nax_sweep.sweep.commands import reopened
from nax_sweep.sweep.composer import Composer
from nax_sweep.sweep.conclusion import refits, stored_trials
from nax_sweep.sweep.console import say, table, warn
from nax_sweep.sweep.overrides import spelt
from nax_sweep.sweep.results import note, write_csv
from nax_sweep.sweep.selection import select
from nax_sweep.sweep.session import Session
from nax_sweep.sweep.tasks import Task

AMOUNTS = ("contract_value", "parametric_var95", "historical_var95", "cvar95")


def risk(composer: Composer, arguments: list[str]) -> int:
    with reopened(composer, arguments, ("risk",)) as session:
        plan, store, settings = session.plan, session.store, session.plan.settings.risk
        if plan.series.step != "hour":
            raise InputError("risk needs an hourly sweep. Run one with: nax-sweep -m grid=hourly")
        first, last = plan.split.test[0].first, plan.split.test[-1].last
        if settings.day is None or settings.price is None:
            raise InputError(
                f"Give the delivery day and price, such as risk.day={last} risk.price=50."
            )
        day = parse_date(settings.day, "risk.day")
        if not any(period.first <= settings.day <= period.last for period in plan.split.test):
            raise InputError(
                f"risk.day={settings.day} is not in the test period. Choose {first} to {last}."
            )
        names, book = _book(session)
        price = np.broadcast_to(settings.price, 24).astype(float)
        exposures = assess(book, book.days.get_loc(day), price, settings.history_days)
        criteria = pd.DataFrame([{name: getattr(e, name) for name in AMOUNTS} for e in exposures])
        # As in the paper, criteria 1 to 3 quote the parametric VaR, and 4 and 5 the historical.
        quoted = criteria["parametric_var95"].where(
            criteria.index < 3, criteria["historical_var95"]
        )
        criteria = criteria.assign(criterion=range(1, 6), var95=quoted, rule=RULES)
        criteria = criteria[
            ["criterion", "contract_value", "var95", "cvar95", *AMOUNTS[1:3], "rule"]
        ]
        chosen = {
            f"criterion {i}": [names[m] for m in e.models] for i, e in enumerate(exposures, 1)
        }
        hours = pd.DataFrame({"hour": range(24), **chosen})
        tested = backtest_var(
            book, np.flatnonzero(book.days >= first), price, settings.history_days
        )
        for name, frame in (("risk", criteria), ("risk_hours", hours), ("risk_backtest", tested)):
            write_csv(store.root / f"{name}.csv", frame, note(plan.series))
        flat = isinstance(settings.price, float | int)
        about = {"day": settings.day, "lead_day": settings.lead_day, "sweep": plan.trials_key}
        about["price"] = f"{settings.price:g} a MWh" if flat else "hourly prices"
        frames = {"criteria": criteria, "hours": hours, "backtest": tested}
        store.write("risk.json", about | {name: f.to_dict("records") for name, f in frames.items()})
        status = session.conclude(quiet=True)
        _summarise(session, f"{settings.day} at {about['price']}", criteria, tested)
    return status


def _book(session: Session) -> tuple[list[str], Book]:
    """The best trials' forecasts over the validation and test periods."""
    plan, store = session.plan, session.store
    records, lead = stored_trials(plan, store), plan.settings.risk.lead_day
    if (selection := select(records, plan.settings.select)) is None:
        raise InputError("The sweep has no usable trial. Run its command again.")
    best = selection.ranking[: plan.settings.risk.candidates]
    trials = [Task.from_json(records[each.trial]["task"]) for each in best]
    session.refit([task for trial in trials for task in refits(plan, trial)], "Candidates")
    days = pd.date_range(plan.split.validation[0].first, plan.split.test[-1].last)
    hours = pd.date_range(days[0], days[-1] + DAY, freq="h", inclusive="left")
    forecasts = {}
    for trial in trials:
        params = [spelt(value) for key, value in plan.trials[trial.id].items() if key != "model"]
        name, tasks = " ".join([trial.name, *params]), [trial, *refits(plan, trial)]
        if not all((store.record(task.id) or {}).get("rows") for task in tasks):
            warn(f"{name} could not be refitted, and is left out.")
            continue
        outcomes = [each for task in tasks for each in store.load(task.id, "forecasts")]
        frame = pd.concat([each.frame() for each in outcomes])
        forecasts[name] = frame[frame["lead_day"] == lead].set_index("date")["point"].reindex(hours)
    if not forecasts:
        raise InputError("No trial could be refitted. nax-sweep backtest shows why.")
    actual = pd.Series(plan.series.load, plan.series.dates).reindex(hours).to_numpy()
    forecast = np.array(list(forecasts.values())).reshape(len(forecasts), -1, 24)
    lengths = hour_lengths(hours, plan.series.drivers.timezone).reshape(-1, 24)
    return list(forecasts), Book(days, forecast, actual.reshape(-1, 24), lengths, lead)


def _summarise(session: Session, title: str, criteria: pd.DataFrame, tested: pd.DataFrame) -> None:
    rows = [
        [f"{row['criterion']} {row['rule']}", *(number(row[name]) for name in AMOUNTS)]
        for row in criteria.to_dict("records")
    ]
    header = ["criterion", "contract value", "parametric VaR", "historical VaR", "CVaR"]
    say("", f"Risk, {session.plan.series.label}: {title}", *table(header, rows))
    rows = [
        [
            f"{row['criterion']} {row['method']}",
            f"{row['rate']:.1%}",
            score_text("uc_p", row["uc_p"]),
        ]
        for row in tested.to_dict("records")
    ]
    say("", "VaR over the test period", *table(["criterion", "exceeded", "Kupiec's p"], rows), "")
    say(f"In {session.store.shown}: risk.csv, risk_hours.csv, risk_backtest.csv, report.html")
