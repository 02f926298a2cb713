"""`select`, `backtest` and `report`: change each series' plan, conclude again, train no trial."""

from contextlib import ExitStack
from dataclasses import replace

from nax_sweep.config.composer import Composer
from nax_sweep.config.data import as_tuple
from nax_sweep.config.settings import Settings
from nax_sweep.data.series import Series
from nax_sweep.data.splits import whole_years
from nax_sweep.evaluation.selection import matching, require_scored
from nax_sweep.forecasting.horizons import choose_split
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.receipt import RECEIPT
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tasks import Task
from nax_sweep.workflow.conclusion import conclude, refits_for
from nax_sweep.workflow.context import Command, reopened
from nax_sweep.workflow.deliveries import Data, Delivery, delivered
from nax_sweep.workflow.history import updated_history
from nax_sweep.workflow.planning import with_benchmarks
from nax_sweep.workflow.steps import for_each, require_some

MAY_CHANGE = (
    "select",
    "backtest",
    "scenarios",
    "split.test_years",
    "split.test_end",
    "split.origins",
)


def conclude_again(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    reselect: bool = False,
    reread: bool = False,
    given: Data = None,
) -> Conclusion:
    """Redo what the overrides change.

    With `reselect`, the rule of selection starts again from the sweep's own. With `reread`, the
    backtest runs on the history, with the `given` data or the sweep's files as they are now.
    """
    command = Command(composer, arguments, (*MAY_CHANGE, "data") if reread else MAY_CHANGE)
    with reopened(store, command, listener) as context, ExitStack() as stack:
        found = stack.enter_context(delivered(context, given)) if reread else {}
        jobs = [(entry, command, reselect, found.get(entry.id)) for entry in context.roster.series]
        selected = for_each(context, "Selection", _revise, jobs, light=True)
        require_some(selected, "concluded")
        context.roster.save()
        return conclude(context, selected)


def _revise(
    entry: Entry,
    listener: Listener,
    command: Command,
    reselect: bool,
    deliveries: list[Delivery] | None,
) -> list[Task]:
    store, history = entry.store, None
    plan = load_plan(store)
    if reselect:
        plan = replace(plan, amended={k: v for k, v in plan.amended.items() if k != "select"})
    plan = with_benchmarks(command.applied_to(plan, entry), command.composer)
    if deliveries is not None:
        history, series = updated_history(store, plan, deliveries, listener)
        plan = _tested_on(plan, series, command.arguments)
    _ = plan.split  # refuses test years that the data lack
    if not (results := plan.results(store)):
        raise InputError(f"{store.shown} has no finished trial. Run its sweep command again.")
    matching(plan.settings.select.where or {}, {key: r.settings for key, r in results.items()})
    require_scored(results, plan.settings.select.metric)

    store.remove(RECEIPT)  # nothing is refused from here on
    if history is not None:
        history.save(store)
        store.save_series(plan.tested)
    plan.save(store)
    return refits_for(entry, listener)


def _tested_on(plan: Plan, series: Series, arguments: list[str]) -> Plan:
    """The plan with that series for its backtest. New whole years become test years."""
    amended = dict(plan.amended)
    if "data" in amended:
        amended["data"] = plan.settings.data.pinned()
    if plan.split.by_date and not plan.split.test:  # too short for one, until it is swept again
        return replace(plan, amended=amended)
    if series.digest != plan.tested.digest:
        named = any("split.test_years=" in line for line in arguments)
        amended["split"] = (plan.config | amended)["split"] | _longer_test(plan, series, named)
    newer = None if series.digest == plan.series.digest else series
    return replace(plan, amended=amended, newer=newer)


def _longer_test(plan: Plan, series: Series, named: bool) -> dict[str, object]:
    """Split settings that keep the validation period, and let the test run on into newer data."""
    settings = plan.settings.split
    swept = choose_split(plan.series, Settings.checked(plan.config).split)
    if swept.by_date or settings.has_dates:
        return {"validation_start": swept.validation[0].first, "test_start": swept.test[0].first}
    old, new = (whole_years(data, settings.year_start) for data in (plan.tested, series))
    added = [] if named else [year for year in new if year > max(old, default=0)]
    return {"test_years": sorted({*as_tuple(settings.test_years), *added})}
