"""From stored trials to the selection, its backtest, the report and MLflow."""

from contextlib import suppress
from dataclasses import dataclass, replace

from nax_sweep.config.composer import Composer
from nax_sweep.errors import InputError
from nax_sweep.evaluation.selection import matching
from nax_sweep.listener import Listener
from nax_sweep.report.study import Study
from nax_sweep.store.folder import Store
from nax_sweep.store.issued import adopt
from nax_sweep.store.plan import Plan, load_plan
from nax_sweep.store.results import TaskResult
from nax_sweep.store.risk import load_risk
from nax_sweep.store.tables import note
from nax_sweep.workflow import outputs, receipt
from nax_sweep.workflow.backtest import Refits, backtest_tasks, with_backtest
from nax_sweep.workflow.choice import Chosen, choose
from nax_sweep.workflow.context import Context, amended, reopened
from nax_sweep.workflow.entries import sweep_entry
from nax_sweep.workflow.latest import Data, on_newest_data
from nax_sweep.workflow.totals import with_totals
from nax_sweep.workflow.trials import study_trials, with_choice, without_choice

MAY_CHANGE = (
    "select",
    "backtest",
    "scenarios",
    "split.test_years",
    "split.test_end",
    "split.origins",
)


@dataclass(frozen=True)
class Conclusion:
    """What a sweep found, and where it is."""

    plan: Plan
    store: Store
    study: Study
    reported: bool = True  # a single trial has no selection, backtest or report

    @property
    def complete(self) -> bool:
        """Whether every trial has its scores, and the selected models their backtest."""
        study = self.study
        if len(study.trials) < self.plan.size or "failed" in set(study.trials["status"]):
            return False
        return study.choice is None or not {study.choice.model, study.choice.issued} & set(
            study.failures
        )


def conclude(context: Context, refitted: bool = False) -> Conclusion:
    """Select, backtest, report, and fill in whatever MLflow lacks.

    If the backtest's models are `refitted` already, those that failed are not tried again.
    """
    plan, store, logbook = context.plan, context.store, context.logbook
    logbook.open()
    results = plan.results(store)
    for result in results.values():
        logbook.log_trial(result)
    chosen = choose(plan, store, results)
    receipt.drop_receipt(store)
    outputs.clear_conclusion(store)

    study = _selected(plan, results, chosen)
    refits = []
    if chosen is not None:
        outputs.write_selection(store, plan, study, chosen)
    if chosen is not None and plan.split.test:
        tasks = backtest_tasks(plan, results, chosen)
        refits = [task for own in tasks.values() for task in own]
        if not refitted:
            context.trainer.train(refits, "Backtest")
        study = _tested(study, context, chosen, tasks)
        if study.outcomes:
            remark = note(plan.series, chosen.leaks, bool(chosen.selection.warnings))
            outputs.write_backtest(store, study, remark)

    study = replace(study, risk=load_risk(store, plan.trials_key))
    # MLflow's thread imports IPython, and matplotlib fails if it finds that half imported.
    logbook.wait()
    outputs.write_report(store, study, context.brief)
    with suppress(InputError):  # a file that is not ours matters only to a forecast
        adopt(store)
    outputs.show_forecasts(store, plan.series)
    conclusion = _close(context, Conclusion(plan, store, study), results)
    if conclusion.complete and logbook.problem is None:
        receipt.write_receipt(plan, store, logbook.parent(), [task.id for task in refits])
    return conclusion


def recall(context: Context) -> Conclusion | None:
    """Return the conclusion of an earlier command that did all of this, writing nothing."""
    plan, store = context.plan, context.store
    if not receipt.is_concluded(plan, store):
        return None
    results = plan.results(store)
    chosen = choose(plan, store, results)
    study = _selected(plan, results, chosen)
    if chosen is not None and plan.split.test:
        study = _tested(study, context, chosen, backtest_tasks(plan, results, chosen))
    for warning in study.warnings:
        context.listener.warn(warning)
    return Conclusion(plan, store, study)


def conclude_trial(context: Context) -> Conclusion:
    """Close a single trial, which has no backtest unless the user asks."""
    plan, store = context.plan, context.store
    results = plan.results(store)
    conclusion = Conclusion(plan, store, study_trials(plan, results), reported=False)
    return _close(context, conclusion, results)


def conclude_again(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    reselect: bool = False,
    reread: bool = False,
    given: Data = None,
) -> Conclusion:
    """`select`, `backtest` and `report`: redo what the overrides change, and train no trial.

    With `reselect`, the rule of selection starts again from the sweep's own. With `reread`, the
    backtest runs on the `given` data, or else on the sweep's files as they are now.
    """
    plan = revised(load_plan(store), composer, arguments, listener, reselect, reread, given)
    with reopened(plan, store, listener) as context:
        keep_revision(plan, store)
        return conclude(context)


def revised(
    plan: Plan,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    reselect: bool,
    reread: bool,
    given: Data,
) -> Plan:
    """Return the plan as `conclude_again` changes it."""
    if reselect:
        kept = {key: value for key, value in plan.amended.items() if key != "select"}
        plan = replace(plan, amended=kept)
    plan = amended(plan, composer, arguments, (*MAY_CHANGE, "data") if reread else MAY_CHANGE)
    if reread:
        plan = on_newest_data(plan, given, arguments, listener)
    _ = plan.split  # refuses test years that the data lacks, before anything is written
    return plan


def keep_revision(plan: Plan, store: Store) -> None:
    """Write a revised plan, unless it leaves no trial to select."""
    if not (results := plan.results(store)):
        raise InputError(f"{store.shown} has no finished trial. Run its sweep command again.")
    settings = {trial: result.settings for trial, result in results.items()}
    matching(plan.settings.select.where or {}, settings)
    if plan.newer is not None:
        store.save_series(plan.newer)
    plan.save(store)


def _selected(plan: Plan, results: dict[str, TaskResult], chosen: Chosen | None) -> Study:
    study = study_trials(plan, results)
    return without_choice(study) if chosen is None else with_choice(study, plan, chosen)


def _tested(study: Study, context: Context, chosen: Chosen, tasks: Refits) -> Study:
    study = with_backtest(study, context.plan, context.store, tasks)
    return with_totals(study, context.plan, context.store, chosen, tasks)


def _close(context: Context, conclusion: Conclusion, results: dict[str, TaskResult]) -> Conclusion:
    study = conclusion.study
    outputs.write_trials(context.store, study, results, context.logbook.runs())
    for warning in study.warnings:
        context.listener.warn(warning)
    context.logbook.log_choice(study.choice)
    context.logbook.log_sweep(sweep_entry(context.plan, context.store, study))
    return conclusion
