"""The money at risk on a delivery day, from an hourly sweep's best trials."""

import numpy as np
import pandas as pd

from nax_sweep.config.composer import Composer
from nax_sweep.config.overrides import spelt
from nax_sweep.data.splits import parse_date
from nax_sweep.data.steps import DAY, hour_lengths
from nax_sweep.evaluation.risk import Assessment, Book, assess, backtest_var, criteria_table
from nax_sweep.evaluation.selection import select
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.messages.plural import counted
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.receipt import RECEIPT
from nax_sweep.storage.risk import save_risk
from nax_sweep.storage.tables import remark_on
from nax_sweep.workflow.backtest import first_failure, refits
from nax_sweep.workflow.conclusion import conclude
from nax_sweep.workflow.context import Command, Context, reopened
from nax_sweep.workflow.training import train


def risk(
    store: Store, composer: Composer, arguments: list[str], listener: Listener
) -> tuple[Assessment, Conclusion]:
    """Assess the contract that the `risk.*` overrides give, and add it to the sweep's report."""
    command = Command(composer, arguments, ("risk",))
    plan = command.applied_to(load_plan(store))
    settings = plan.settings.risk
    day = _delivery_day(plan)
    price = np.broadcast_to(np.asarray(settings.price, float), 24)
    with reopened(store, command, listener) as context:
        names, book = _book(context, plan)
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
        save_risk(store, assessment, plan.trials_key, remark_on(plan.series))
        store.remove(RECEIPT)
        return assessment, conclude(context)


def _delivery_day(plan: Plan) -> pd.Timestamp:
    settings = plan.settings.risk
    if not plan.horizon.has_lead_days:
        raise InputError("risk needs an hourly sweep. Run one with `grid=hourly`.")
    if plan.settings.split.origin_hour:
        raise InputError("risk needs whole lead days. Sweep without `split.origin_hour`.")
    first, last = plan.split.test[0].first, plan.split.test[-1].last
    if settings.day is None or settings.price is None:
        text = "Give the delivery day and price, such as `risk.day={}` `risk.price=50`."
        raise InputError(text, last)
    day = parse_date(settings.day, "risk.day")
    if not any(period.first <= settings.day <= period.last for period in plan.split.test):
        text = "`risk.day={}` is not in the test period. Choose {} to {}."
        raise InputError(text, settings.day, first, last)
    return day


def _book(context: Context, plan: Plan) -> tuple[list[str], Book]:
    """The best trials' names, and their forecasts over the validation and test periods."""
    store = context.roster.store
    results, lead = plan.results(store), plan.settings.risk.lead_day
    if (selection := select(results, plan.settings.select)) is None:
        raise InputError("The sweep has no usable trial. Run its command again.")
    best = selection.ranking[: plan.settings.risk.candidates]
    tasks = {candidate.trial: refits(plan, results[candidate.trial].task) for candidate in best}
    train(context, [task for origins in tasks.values() for task in origins], "Candidates")

    days = pd.date_range(plan.split.validation[0].first, plan.split.test[-1].last)
    hours = pd.date_range(days[0], days[-1] + DAY, freq="h", inclusive="left")
    forecasts = {}
    for trial, origins in tasks.items():
        params = [spelt(value) for key, value in plan.trials[trial].items() if key != "model"]
        name = " ".join([results[trial].task.name, *params])
        if first_failure(store, origins) is not None:
            context.listener.warn(f"{name} could not be refitted, and is left out.")
            continue
        ids = [trial, *(task.id for task in origins)]
        frame = pd.concat([outcome.frame() for task in ids for outcome in store.outcomes(task)])
        forecasts[name] = frame[frame["lead_day"] == lead].set_index("date")["point"].reindex(hours)
    if not forecasts:
        raise InputError("No trial could be refitted. nax-sweep backtest shows why.")
    actual = pd.Series(plan.tested.load, plan.tested.dates).reindex(hours).to_numpy()
    if (unpriced := actual <= 0).any():
        context.listener.warn(
            f"Risk rests on errors in per cent, so it leaves out {counted(unpriced.sum(), 'hour')} "
            "with load at or under zero."
        )
        actual = np.where(unpriced, np.nan, actual)
    forecast = np.array(list(forecasts.values())).reshape(len(forecasts), -1, 24)
    lengths = hour_lengths(hours, plan.series.drivers.timezone).reshape(-1, 24)
    return list(forecasts), Book(days, forecast, actual.reshape(-1, 24), lengths, lead)
