"""Sweeps whose points are chosen as they go: by Optuna, or by another of Hydra's sweepers."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from hydra.core.plugins import Plugins
from hydra.utils import get_method

from nax_sweep.config import overrides, sweepers
from nax_sweep.config.grid import Grid
from nax_sweep.config.overrides import Config
from nax_sweep.launch.training import train_here
from nax_sweep.messages.errors import InputError
from nax_sweep.models.nax.program import LANES
from nax_sweep.storage.plan import Plan, Search, load_plan
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.roster import Entry
from nax_sweep.storage.tasks import Task
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.planning import trial_at
from nax_sweep.workflow.training import following

if TYPE_CHECKING:
    from optuna.trial import Trial

    from nax_sweep.launch.sampling import Sampler

FREE_POINTS = 16


class Growing:
    """A sweep whose plan gains trials, a batch at a time."""

    def __init__(
        self, entry: Entry, grid: Grid, run: Callable[[list[Task]], None], shown: Context | None
    ) -> None:
        self.entry, self.grid, self.store, self.run, self.shown = (
            entry,
            grid,
            entry.store,
            run,
            shown,
        )
        self.plan = load_plan(self.store)

    @classmethod
    def of(cls, context: Context, grid: Grid) -> Self:
        """Return the sweep of a lone series, whose trials the launcher trains."""
        return cls(context.roster.series[0], grid, context.runner.run, context)

    @classmethod
    def alone(cls, entry: Entry, grid: Grid) -> Self:
        """Return that of one series among others, which trains in this process."""
        return cls(entry, grid, functools.partial(train_here, entry.store), None)

    def train(self, points: list[Config], search: Search) -> list[Task | None]:
        """Add the points to the plan, and train them. One that the data does not allow is None."""
        plan, expanded = self.plan, list(self.grid.expand(iter(points)))
        tasks = [trial_at(config, plan) for _, config in expanded]
        allowed = [task if isinstance(task, Task) else None for task in tasks]
        added = {task.id: point for task, (point, _) in zip(allowed, expanded, strict=True) if task}
        varied = list(dict.fromkeys([*plan.varied, *(key for point in points for key in point)]))
        self.plan = replace(plan, trials=plan.trials | added, varied=varied, search=search)
        self.plan.save(self.store)
        self.run(list({task.id: task for task in allowed if task}.values()))
        return allowed

    def result(self, task: Task | None) -> TaskResult | None:
        """Return the result of a task that `train` gave."""
        return None if task is None else self.store.result(task.id)

    def following(self, total: int) -> AbstractContextManager[None]:
        """Show progress, and log the trials as they end."""
        if self.shown is None:
            return nullcontext()
        log = self.shown.logbook.follower(lambda: self.plan)
        return following(self.shown, lambda: self.plan.trials, total, "Trials", log)

    def end(self) -> None:
        """Note that the search has all the trials that it will get."""
        search = replace(self.plan.search or Search("", 0), wanted=len(self.plan.trials))
        replace(self.plan, search=search).save(self.store)


def search_with_optuna(grid: Grid, growing: Growing) -> None:
    """Train the points that Optuna asks for.

    A later command goes through the same steps, finds the results stored, and so carries on.
    """
    from nax_sweep.launch.sampling import Mirror, Sampler, quietly
    from nax_sweep.launch.space import Space

    settings = sweepers.search_settings(grid.hydra_config)
    plan, search = growing.plan, growing.plan.search or Search("", settings.n_trials)
    space, metric = Space(grid.axes, settings.search_space or {}), plan.settings.select.metric
    compiled = _compiled_settings(grid, plan)
    with quietly(), growing.following(search.wanted):
        sampler = Sampler(space, settings, plan.settings.seed, _extension(grid, settings))
        name = settings.study_name or growing.entry.home.root.name
        name += f"/{growing.entry.id}" * growing.entry.is_part
        storage = settings.storage
        mirror = Mirror(storage, name, settings.direction, space) if storage else None
        for first, size in _batches(search.wanted, settings.n_jobs):
            trials = _batch(sampler, size, compiled, search.asked[first:])
            params = [trial.params for trial in trials]
            asked = [*search.asked[:first], *params, *search.asked[first + len(params) :]]
            search = replace(search, asked=asked)
            if len(trials) < size:
                search = replace(search, wanted=first + len(trials))
            tasks = growing.train([space.point(drawn) for drawn in params], search)
            for trial, task in zip(trials, tasks, strict=True):
                result = growing.result(task)
                if task is not None and result is None:
                    return  # its job was stopped, and the next points rest on it
                failed = result is None or result.status == "failed"
                score = None if result is None or failed else result.score(metric)
                sampler.tell(trial, task.id if task else "", score)
            if mirror is not None:
                mirror.update(sampler.study)
            if len(trials) < size:
                break
    growing.end()


def search_with_sweeper(context: Context, grid: Grid, hydra: Any) -> None:
    """Train the jobs of someone else's sweeper."""
    growing, metric = Growing.of(context, grid), context.roster.settings.select.metric
    search = growing.plan.search or Search("", 0)

    def score(jobs: Sequence[Sequence[str]]) -> list[float]:
        tasks = growing.train([_point(lines) for lines in jobs], search)
        results = map(growing.result, tasks)
        return [result.score(metric) if result else math.inf for result in results]

    config = sweepers.for_batches(grid.hydra_config, str(growing.store.root))
    task: Any = score
    sweeper = Plugins.instance().instantiate_sweeper(
        hydra_context=hydra, task_function=task, config=config
    )
    # Hydra would refuse a setting that one of several swept models lacks.
    lines = [str(axis.input_line).lstrip("+") for axis in grid.axes]
    with growing.following(search.wanted):
        sweeper.sweep([line if line.startswith("model=") else f"++{line}" for line in lines])
    growing.end()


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


def _compiled_settings(grid: Grid, plan: Plan) -> list[str]:
    """The axes along which trials need different compiled programs."""
    points = list(grid.axis_by_axis())
    tasks = [trial_at(config, plan) for _, config in grid.expand(iter(points))]
    programs = [task.program if isinstance(task, Task) else None for task in tasks]
    others = [point for point, kind in zip(points, programs, strict=True) if kind != programs[0]]
    return [key for key in grid.varied if any(point[key] != points[0][key] for point in others)]


def _extension(grid: Grid, settings: sweepers.SearchSettings) -> Any:
    if settings.custom_search_space is None:
        return None
    try:
        return functools.partial(get_method(settings.custom_search_space), grid.hydra_config)
    except Exception as error:
        raise InputError(
            "`hydra.sweeper.custom_search_space` cannot be loaded ({}). Name a function on "
            "Python's path.",
            error,
        ) from None


def _point(lines: Sequence[str]) -> Config:
    return {override.key_or_group: override.value() for override in map(overrides.parse, lines)}
