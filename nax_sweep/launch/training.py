"""Train and score a pack's tasks, and write each result as soon as it is ready."""

import functools
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nax_sweep.data.series import Floats, Series
from nax_sweep.data.splits import Period
from nax_sweep.evaluation import sigma
from nax_sweep.evaluation.outcome import Outcome, scored_part
from nax_sweep.files.version import code_version
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.replay import anticipate, as_of, finished, request
from nax_sweep.launch.packs import by_program
from nax_sweep.messages.errors import cause
from nax_sweep.models.fitted import Fitted
from nax_sweep.models.glm import Glm
from nax_sweep.models.restored import unwrapped
from nax_sweep.storage.folder import Store
from nax_sweep.storage.results import CurvePoint, TaskResult
from nax_sweep.storage.tasks import Task

VALIDATION_SCORES = ("rmse", "mape", "apl", "nll", "coverage95", "winkler95", "wape")
CURVE_POINTS = 20  # kept for MLflow; the stored model has every epoch

Judged = tuple[TaskResult, Fitted, list[Outcome]]


def train_here(store: Store, tasks: list[Task]) -> None:
    """Train any tasks in this process, those that share a program together."""
    for alike in by_program(tasks):
        train_pack(store, alike)


def is_preemption(error: Exception) -> bool:
    """Slurm's signal handler raises inside whatever runs. That is no fault of the work."""
    return type(error).__module__.startswith("submitit")


def train_pack(store: Store, tasks: list[Task]) -> None:
    """Train the tasks that are not done. One that raises fails alone."""
    left = {task.id: task for task in tasks if not store.is_done(task.id)}
    results = _results(store, list(left.values()))
    while left:
        try:
            result, fitted, outcomes = next(results)
        except Exception as error:
            if is_preemption(error):
                raise
            if len(left) == 1:
                fail(store, left.popitem()[1], error)
            else:
                # By halves, so that one failure among many series leaves the rest in shared lanes.
                rest = list(left.values())
                train_pack(store, rest[: len(rest) // 2])
                train_pack(store, rest[len(rest) // 2 :])
            return
        # Outside the `try`: a full disk is not the trial's failure either.
        store.save_result(result, fitted, outcomes)
        del left[result.id]


def fail(store: Store, task: Task, error: Exception) -> None:
    """Record that a task failed, and why."""
    store.save_result(replace(_blank(task, time.time()), status="failed", error=cause(error)))


def _results(store: Store, tasks: list[Task]) -> Iterator[Judged]:
    started, every = time.time(), {task.series: store.series(task.series) for task in tasks}
    parts = [(task, period) for task in tasks for period in task.periods]
    fits = []
    for task, period in parts:
        series = every[task.series]
        start = unwrapped(store.fitted(task.warm_start)) if task.warm_start else None
        fits.append(request(task.model, series, period, task.window_years, task.seed, start))
    done: dict[str, dict[Period, Fitted]] = defaultdict(dict)
    for position, fitted in tasks[0].model.fit_many(fits):
        task, period = parts[position]
        series = every[task.series]
        done[task.id][period] = finished(fitted, task.model, series, period, task.window_years)
        if len(done[task.id]) == len(task.periods):
            with np.errstate(all="ignore"):
                judged = _judge(task, series, done.pop(task.id), started)
            yield judged


def _judge(task: Task, series: Series, fitted: dict[Period, Fitted], started: float) -> Judged:
    horizon = horizon_of(series)
    outcomes = [horizon.observe(fitted[period], series, period) for period in task.periods]
    lengths = [period.years for period in task.periods]
    # The latest of the longest periods: a later origin in the same year has only its rest.
    main = max(range(len(lengths)), key=lambda position: (lengths[position], position))
    last = fitted[task.periods[main]]
    result = replace(_blank(task, started), scores=dict(last.facts), curve=_thinned(last.curve))
    if not all(map(_is_finite, outcomes)):
        return replace(result, status="diverged", error="The forecast is not finite."), last, []

    rows = [row for outcome in outcomes for row in outcome.rows()]
    # A period counts by its length. An hourly one has a row for each lead day.
    weights = np.repeat(lengths, len(rows) // len(lengths))
    scores = {
        f"val_{name}": float(np.average([row[name] for row in rows], weights=weights))
        for name in VALIDATION_SCORES
    }
    floor = last.floor_share(scored_part(series, task.periods[main]).drivers)
    scores |= sigma.diagnose(outcomes[main].forecast, outcomes[main].actual, floor)
    scores["sigma_healthy"] = sigma.is_healthy(scores["val_coverage95"], scores["z_std"], floor)
    if task.model.can_diverge:
        glm = [_glm_rmse(series, period, task.window_years) for period in task.periods]
        if not scores["val_rmse"] < np.average(glm, weights=lengths):
            why = "The forecast is no better than the GLM's."
            result = replace(result, status="diverged", error=why)
    if task.scenarios is not None:
        for period in task.periods:
            saved = as_of(task.model, fitted[period], series, period)
            outcomes.append(anticipate(saved, series, period, task.scenarios, task.seed))
            rows += outcomes[-1].rows()
    return replace(result, scores=scores | last.facts, rows=rows), last, outcomes


def _is_finite(outcome: Outcome) -> bool:
    return bool(np.isfinite(outcome.forecast.mean).all() and (outcome.forecast.spread > 0).all())


def _blank(task: Task, started: float) -> TaskResult:
    return TaskResult(
        id=task.id,
        status="ok",
        settings=task.settings,
        scores={},
        task=task,
        leaks=task.model.leaks,
        code=code_version(),
        started=started,
        ended=time.time(),
    )


def _thinned(curve: Floats | None) -> list[CurvePoint]:
    """A few epochs of the learning curve, the best and the last among them."""
    if curve is None:
        return []
    epochs = {*np.linspace(0, len(curve) - 1, CURVE_POINTS).astype(int), curve[:, 1].argmin()}
    finite = [epoch for epoch in sorted(epochs) if np.isfinite(curve[epoch]).all()]
    return [CurvePoint(int(epoch) + 1, *map(float, curve[epoch])) for epoch in finite]


@functools.lru_cache(maxsize=128)
def _glm_rmse(series: Series, period: Period, window: int) -> float:
    fitted: Fitted = Glm().fit(request(Glm(), series, period, window, 0).history)
    fitted = finished(fitted, Glm(), series, period, window)
    return float(horizon_of(series).observe(fitted, series, period).rows()[0]["rmse"])
