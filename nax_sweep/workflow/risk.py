"""The money at risk on a delivery day, from an hourly sweep's best trials."""

import numpy as np
import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.config.overrides import spelt
from nax_sweep.data.calendar import hour_lengths
from nax_sweep.data.series import DAY
from nax_sweep.data.splits import parse_date
from nax_sweep.errors import InputError
from nax_sweep.evaluation.risk import Assessment, Book, assess, backtest_var, criteria_table
from nax_sweep.evaluation.selection import select
from nax_sweep.listener import Listener
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan, load_plan
from nax_sweep.store.risk import save_risk
from nax_sweep.store.tables import note
from nax_sweep.workflow.backtest import first_failure, refits
from nax_sweep.workflow.conclusion import Conclusion, conclude
from nax_sweep.workflow.context import Context, amended, reopened


def risk(
    store: Store, composer: Composer, arguments: list[str], listener: Listener
) -> tuple[Assessment, Conclusion]:
    """Assess the contract that the `risk.*` overrides give, and add it to the sweep's report."""
    plan = amended(load_plan(store), composer, arguments, ("risk",))
    settings = plan.settings.risk
    day = _delivery_day(plan)
    price = np.broadcast_to(np.asarray(settings.price, float), 24)
    with reopened(plan, store, listener) as context:
        names, book = _book(context)
        exposures = assess(book, book.days.get_loc(day), price, settings.history_days)
        hours = pd.DataFrame({"hour": range(24)})
        for criterion, exposure in enumerate(exposures, start=1):
            hours[f"criterion {criterion}"] = [names[model] for model in exposure.models]
        test_days = np.flatnonzero(book.days >= plan.split.test[0].first)
        flat = not isinstance(settings.price, tuple)
        assessment = Assessment(
            day=str(settings.day),
            lead_day=settings.lead_day,
            price=f"{price[0]:g} a MWh" if flat else "hourly prices",
            criteria=criteria_table(exposures),
            hours=hours,
            backtest=backtest_var(book, test_days, price, settings.history_days),
        )
        save_risk(store, assessment, plan.trials_key, note(plan.series))
        return assessment, conclude(context)


def _delivery_day(plan: Plan) -> pd.Timestamp:
    settings = plan.settings.risk
    if not plan.series.weekly:
        raise InputError("risk needs an hourly sweep. Run one with grid=hourly.")
    first, last = plan.split.test[0].first, plan.split.test[-1].last
    if settings.day is None or settings.price is None:
        raise InputError(f"Give the delivery day and price, such as risk.day={last} risk.price=50.")
    day = parse_date(settings.day, "risk.day")
    if not any(period.first <= settings.day <= period.last for period in plan.split.test):
        raise InputError(
            f"risk.day={settings.day} is not in the test period. Choose {first} to {last}."
        )
    return day


def _book(context: Context) -> tuple[list[str], Book]:
    """The best trials' names, and their forecasts over the validation and test periods."""
    plan, store = context.plan, context.store
    results, lead = plan.results(store), plan.settings.risk.lead_day
    if (selection := select(results, plan.settings.select)) is None:
        raise InputError("The sweep has no usable trial. Run its command again.")
    best = selection.ranking[: plan.settings.risk.candidates]
    tasks = {candidate.trial: refits(plan, results[candidate.trial].task) for candidate in best}
    context.trainer.train([task for own in tasks.values() for task in own], "Candidates")

    days = pd.date_range(plan.split.validation[0].first, plan.split.test[-1].last)
    hours = pd.date_range(days[0], days[-1] + DAY, freq="h", inclusive="left")
    forecasts = {}
    for trial, own in tasks.items():
        params = [spelt(value) for key, value in plan.trials[trial].items() if key != "model"]
        name = " ".join([results[trial].task.name, *params])
        if first_failure(store, own) is not None:
            context.listener.warn(f"{name} could not be refitted, and is left out.")
            continue
        ids = [trial, *(task.id for task in own)]
        frame = pd.concat([outcome.frame() for task in ids for outcome in store.outcomes(task)])
        forecasts[name] = frame[frame["lead_day"] == lead].set_index("date")["point"].reindex(hours)
    if not forecasts:
        raise InputError("No trial could be refitted. nax-sweep backtest shows why.")
    actual = pd.Series(plan.latest.load, plan.latest.dates).reindex(hours).to_numpy()
    forecast = np.array(list(forecasts.values())).reshape(len(forecasts), -1, 24)
    lengths = hour_lengths(hours, plan.series.drivers.timezone).reshape(-1, 24)
    return list(forecasts), Book(days, forecast, actual.reshape(-1, 24), lengths, lead)
