"""Sweeps whose points are chosen as they go: by Optuna, or by another of Hydra's sweepers."""

import functools
import importlib.util
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from hydra.utils import get_method

from nax_sweep.config import overrides, sweepers
from nax_sweep.config.grid import Grid
from nax_sweep.config.overrides import Config
from nax_sweep.errors import InputError
from nax_sweep.models.nax.program import LANES
from nax_sweep.store.plan import Search
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tasks import Task, fingerprint
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.planning import Planned, trial_at

if TYPE_CHECKING:
    from optuna.trial import Trial

    from nax_sweep.launch.sampling import Sampler

FREE_POINTS = 16


class Growing:
    """A sweep whose plan gains trials, a batch at a time."""

    def __init__(self, context: Context, grid: Grid) -> None:
        self.context, self.grid = context, grid

    def train(self, points: list[Config], search: Search) -> list[Task | None]:
        """Add the points to the plan, and train them. One that the data does not allow is None."""
        plan = self.context.plan
        expanded = list(self.grid.expand(iter(points)))
        tasks = [trial_at(own, plan) for _, own in expanded]
        allowed = [task if isinstance(task, Task) else None for task in tasks]
        added = {task.id: own for task, (own, _) in zip(allowed, expanded, strict=True) if task}
        varied = list(dict.fromkeys([*plan.varied, *(key for point in points for key in point)]))
        plan = replace(plan, trials=plan.trials | added, varied=varied, search=search)
        plan.save(self.context.store)
        self.context = replace(self.context, plan=plan)
        self.context.logbook.plan = plan
        self.context.trainer.runner.run(list({task.id: task for task in allowed if task}.values()))
        return allowed

    def result(self, task: Task | None) -> TaskResult | None:
        """Return the result of a task that `train` gave."""
        return None if task is None else self.context.store.result(task.id)

    @contextmanager
    def following(self, total: int) -> Iterator[None]:
        """Show progress, and log the trials as they end."""
        context = self.context
        with context.trainer.following(
            lambda: self.context.plan.trials,
            total,
            "Trials",
            context.plan.settings.select.metric,
            context.logbook.log_trial,
        ):
            yield


def planned_search(grid: Grid, planned: Planned) -> Planned:
    """Return a checked sweep without its sample of trials, and with what its search wants."""
    wanted, key = grid.hydra_config.hydra.sweeper.get("n_trials") or 0, ""
    if sweepers.chooser(grid.hydra_config) == "optuna":
        if importlib.util.find_spec("optuna") is None:
            raise InputError("Optuna is not installed. Run: pip install 'nax-sweep[optuna]'")
        from nax_sweep.launch.space import Space

        settings = sweepers.search_settings(grid.hydra_config)
        space = Space(grid.axes, settings.search_space or {})
        if settings.custom_search_space is None:
            wanted = int(min(wanted, space.size))
        own = settings.model_dump(exclude={"n_trials", "storage", "study_name"})
        key = fingerprint([own, repr(space.distributions), planned.tasks[0].id])
    plan = replace(planned.plan, trials={}, search=Search(key, wanted))
    return replace(planned, plan=plan, tasks=[])


def search_with_optuna(context: Context, grid: Grid) -> Context:
    """Train the points that Optuna asks for. Return the context with the plan that they make.

    A later command goes through the same steps, finds the results stored, and so carries on.
    """
    from nax_sweep.launch.sampling import Mirror, Sampler, quietly
    from nax_sweep.launch.space import Space

    plan, settings = context.plan, sweepers.search_settings(grid.hydra_config)
    search, growing = plan.search or Search("", settings.n_trials), Growing(context, grid)
    space, metric = Space(grid.axes, settings.search_space or {}), plan.settings.select.metric
    compiled = _compiled_settings(grid, context)
    with quietly(), growing.following(search.wanted):
        sampler = Sampler(space, settings, plan.settings.seed, _extension(grid, settings))
        name = settings.study_name or context.store.root.name
        mirror = Mirror(settings.storage, name, settings.direction) if settings.storage else None
        for first, size in _batches(search.wanted, settings.n_jobs):
            trials = _batch(sampler, size, compiled, search.asked[first:])
            params = [trial.params for trial in trials]
            asked = [*search.asked[:first], *params, *search.asked[first + len(params) :]]
            search = replace(search, asked=asked)
            if len(trials) < size:
                search = replace(search, wanted=first + len(trials))
            tasks = growing.train([space.point(own) for own in params], search)
            for trial, task in zip(trials, tasks, strict=True):
                result = growing.result(task)
                if task is not None and result is None:
                    return growing.context  # its job was stopped, and the next points rest on it
                failed = result is None or result.status == "failed"
                score = None if result is None or failed else result.score(metric)
                sampler.tell(trial, task.id if task else "", score)
            if mirror is not None:
                mirror.update(sampler.study)
            if len(trials) < size:
                break
    return _ended(growing)


def search_with_sweeper(context: Context, grid: Grid, hydra: HydraContext) -> Context:
    """Train the jobs of someone else's sweeper. Return the context with the plan that they make."""
    growing, search = Growing(context, grid), context.plan.search or Search("", 0)
    metric = context.plan.settings.select.metric

    def score(jobs: Sequence[Sequence[str]]) -> list[float]:
        tasks = growing.train([_point(lines) for lines in jobs], search)
        results = map(growing.result, tasks)
        return [result.score(metric) if result else math.inf for result in results]

    config = sweepers.for_batches(grid.hydra_config, str(context.store.root))
    task: Any = score
    sweeper = Plugins.instance().instantiate_sweeper(
        hydra_context=hydra, task_function=task, config=config
    )
    # Hydra would refuse a setting that one of several swept models lacks.
    lines = [str(axis.input_line).lstrip("+") for axis in grid.axes]
    with growing.following(search.wanted):
        sweeper.sweep([line if line.startswith("model=") else f"++{line}" for line in lines])
    return _ended(growing)


def _ended(growing: Growing) -> Context:
    plan = growing.context.plan
    if plan.search is not None:
        plan = replace(plan, search=replace(plan.search, wanted=len(plan.trials)))
        plan.save(growing.context.store)
    return replace(growing.context, plan=plan)


def _batches(wanted: int, most: int) -> Iterator[tuple[int, int]]:
    """Each batch's first trial and its size. They start small, so a short search learns too."""
    first = 0
    while first < wanted:
        size = min(max(first, LANES), most, wanted - first)
        yield first, size
        first += size


def _batch(
    sampler: "Sampler", size: int, compiled: list[str], earlier: list[Config]
) -> list["Trial"]:
    """Points in groups that share a compiled program, so that its lanes are filled."""
    trials: list[Trial] = []
    fixed: Config = {}
    for place in range(size):
        # The first points are all free, or a short search would see very few programs.
        leads = place % LANES == 0 or sampler.count < FREE_POINTS
        known = earlier[place] if place < len(earlier) else None
        if (trial := sampler.ask({} if leads else fixed, known)) is None:
            break
        fixed = {key: trial.params[key] for key in compiled}
        trials.append(trial)
    return trials


def _compiled_settings(grid: Grid, context: Context) -> list[str]:
    """The axes along which trials need different compiled programs."""
    points = list(grid.axis_by_axis())
    tasks = [trial_at(own, context.plan) for _, own in grid.expand(iter(points))]
    programs = [task.program if isinstance(task, Task) else None for task in tasks]
    others = [point for point, own in zip(points, programs, strict=True) if own != programs[0]]
    return [key for key in grid.varied if any(point[key] != points[0][key] for point in others)]


def _extension(grid: Grid, settings: sweepers.SearchSettings) -> Any:
    if settings.custom_search_space is None:
        return None
    try:
        return functools.partial(get_method(settings.custom_search_space), grid.hydra_config)
    except Exception as error:
        raise InputError(
            f"hydra.sweeper.custom_search_space cannot be loaded ({error}). Name a function on "
            "Python's path."
        ) from None


def _point(lines: Sequence[str]) -> Config:
    return {override.key_or_group: override.value() for override in map(overrides.parse, lines)}
