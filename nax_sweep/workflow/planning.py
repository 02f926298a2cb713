"""Check all that a sweep will do, before any of it starts."""

import copy
import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from nax_sweep.config import Settings
from nax_sweep.config.composer import Composer
from nax_sweep.config.grid import Grid
from nax_sweep.config.overrides import Config
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.series import Item, Series, Step
from nax_sweep.data.settings import SplitSettings, absolute, as_tuple
from nax_sweep.data.sources import annotated, data_name, each_series
from nax_sweep.data.splits import choose_split, splits_by_date
from nax_sweep.errors import InputError
from nax_sweep.evaluation.selection import matching
from nax_sweep.models.base import build_model
from nax_sweep.schema import Schema, Whole
from nax_sweep.store.folder import Store
from nax_sweep.store.group import is_group, load_group
from nax_sweep.store.plan import Plan, file_name, load_plan, read_manifest
from nax_sweep.store.tasks import Task
from nax_sweep.tracking.address import locate

USUAL_BENCHMARKS = {"day": ("glm", "arx", "gpx", "spline"), "hour": ("vanilla_hourly",)}
WEEKLY_BENCHMARKS = ("naive",)


@dataclass(frozen=True)
class Planned:
    """A checked sweep that has not started."""

    plan: Plan
    store: Store
    tasks: list[Task]
    skipped: list[str]  # why any trials were left out


@dataclass(frozen=True)
class Reading:
    """Data that hold several series, which are read as they are needed."""

    config: Config
    name: str
    simulated: bool
    items: Iterator[Item]


class _TrialSettings(Schema):
    seed: Whole = 0
    split: SplitSettings


def trial_at(config: Config, plan: Plan) -> Task | InputError:
    """Return the trial that a point's settings ask for, on the sweep's validation periods.

    Under `skip_unfit`, return the reason instead if the data does not allow it.
    """
    split = plan.config["split"] | {"window_years": config["split"].get("window_years")}
    own = _TrialSettings.checked({"seed": config.get("seed", 0), "split": split})
    choose_split(plan.series, own.split)  # refuses a window that the data cannot fill
    window = own.split.window_years or plan.split.window_years
    task = Task(config["model"], own.seed, window, plan.split.validation, plan.series.digest)
    model = task.model
    try:
        model.check(plan.series)
    except InputError as error:
        if not plan.settings.skip_unfit:
            raise
        return error
    return task


def read_for(grid: Grid, given: Series | SeriesSet | None = None) -> Series | Reading:
    """Return the series that a sweep runs on: the given ones, or else those that `data` names."""
    config = grid.first()
    if isinstance(given, Series):
        if config["data"].get("totals"):
            raise InputError("data.totals adds up several series, and this is one. Leave it out.")
        return given
    if given is not None:
        totals = {"totals": config["data"]["totals"]} if config["data"].get("totals") else {}
        config["data"] = (given.source or {"name": "file"}) | totals
        simulated = any(series.simulated for series in given.values())
        return Reading(config, given.name, simulated, given.each())
    settings = Settings.checked(config)
    if (
        settings.data.needs_path
        and settings.out
        and (kept := _kept_in(Store(settings.out), settings))
    ):
        return read_for(grid, kept)
    items = each_series(settings.data, _kind_of(grid)[0])
    name, first = next(items)
    if not name and isinstance(first, Series):
        return first.read_with(config["data"])
    simulated = settings.data.name == "demo"
    return Reading(config, data_name(settings.data), simulated, chain([(name, first)], items))


def make_plan(grid: Grid, points: Iterator[Config], kind: str, series: Series) -> Planned:
    """Check a trial for each point, on a series.

    `kind` names the default folder of a sweep that has no named grid.
    """
    config = grid.first()
    config["data"] = series.source or {"name": "file"}
    settings = Settings.checked(config)
    address = locate(settings.tracking.uri)
    series = series.aimed(_kind_of(grid)[1])
    config = _pinned(config, grid, series)
    name = f"{file_name(series.name)}-{file_name(grid.name or kind)}"
    plan = Plan(config, series, grid.varied, {}, {}, address, name)
    trials: dict[str, Config] = {}
    tasks, skipped = {}, []
    for params, own in grid.expand(points):
        if isinstance(task := trial_at(own, plan), Task):
            trials.setdefault(task.id, params)
            tasks[task.id] = task
        else:
            skipped.append(str(task))
    if not tasks:
        raise InputError(skipped[0])
    if settings.select.where:
        matching(settings.select.where, {key: task.settings for key, task in tasks.items()})

    windows = {task.model.window(task.window_years) for task in tasks.values()}
    plan = replace(plan, trials=trials, windows=tuple(sorted(windows)))
    store = Store(settings.out or f"outputs/{name}")
    return Planned(with_benchmarks(plan, grid.composer), store, list(tasks.values()), skipped)


def with_benchmarks(plan: Plan, composer: Composer) -> Plan:
    """Return the plan with its benchmarks' configs looked up and checked."""
    settings, series = plan.settings, plan.series
    if settings.backtest.weather == "scenarios" and series.weekly:
        raise InputError(
            "Models of the coming week have no weather scenarios. Set backtest.weather=observed."
        )
    asked = settings.backtest.benchmarks
    usual = WEEKLY_BENCHMARKS if series.weekly else USUAL_BENCHMARKS[series.step]
    names = usual if asked is None else as_tuple(asked)
    benchmarks = {}
    for name in names:
        config = plan.benchmarks.get(name) or composer.model(name)
        try:
            (model := build_model(config)).check(series)
            if model.year_ahead != series.year_ahead:
                raise InputError("It does not look as far ahead as the swept models. Leave it out.")
        except InputError as error:
            if asked is None:
                continue
            raise InputError(f"backtest.benchmarks has {name}, but: {error}") from None
        benchmarks[name] = config
    return replace(plan, benchmarks=benchmarks)


@functools.lru_cache(maxsize=1)
def _kind_of(grid: Grid) -> tuple[Step, bool]:
    """The step of the grid's models, and whether hourly ones look a year ahead."""
    configs = [config for _, config in grid.expand(grid.axis_by_axis())]
    models = [build_model(config["model"]) for config in configs]
    steps = {(model.step, model.year_ahead) for model in models}
    if len(steps) > 1:
        raise InputError(
            "Daily and hourly models cannot be compared, nor those of a week and of a year. "
            "Sweep them apart."
        )
    return steps.pop()


def _kept_in(store: Store, settings: Settings) -> Series | SeriesSet | None:
    """A sweep on a DataFrame has no files, so the shell continues it on the copy in `out`."""
    if is_group(store):
        found = stored_set(store)
        return None if found.source.get("path") else found
    if (manifest := read_manifest(store)) and not manifest.config["data"].get("path"):
        series = annotated(store.series(manifest.series), settings.data)
        return series.read_with(settings.data.pinned())
    return None


def stored_set(store: Store) -> SeriesSet:
    """Return the series that the group in a folder was swept on."""
    group = load_group(store)
    series = {member.id: load_plan(member.store(store)).series for member in group.series}
    failures = {own.id: own.error for own in group.members if own.error and not own.parts}
    name = group.label.removesuffix(" (simulated)")
    return SeriesSet(series, name, failures, group.config["data"])


def without_place(config: Config) -> Config:
    """Return settings that mean the same from any folder, and hold no password."""
    config = copy.deepcopy(config)
    config["tracking"]["uri"] = None
    config["out"] = None
    for key in ("path", "weather_path"):
        if config["data"].get(key):
            config["data"][key] = absolute(config["data"][key])
    return config


def _pinned(config: Config, grid: Grid, series: Series) -> Config:
    """Settings that also mean the same for every trial."""
    config = without_place(config)
    if "split.window_years" in grid.varied:
        windows = [point["split.window_years"] for point in grid.axis_by_axis()]
        if all(isinstance(window, int) for window in windows):
            config["split"]["window_years"] = max(windows)
    config["split"] |= _years(series, config)
    return config


def _years(series: Series, config: Config) -> Config:
    """Fix the years, so that trials with different windows are scored on the same ones."""
    settings = SplitSettings.checked(config["split"], "split.")
    if splits_by_date(series, settings):
        return {}
    named = settings.validation_year or settings.test_years is not None
    covers = series.dates[0].year <= 2008 and series.dates[-1].year >= 2016
    if not named and settings.year_start == "01-01" and covers and config["data"]["name"] != "file":
        # The papers' years, wherever New England's data has them.
        last = 2016 if series.step == "day" else 2012
        return {"validation_year": 2011, "test_years": list(range(2012, last + 1))}
    chosen = choose_split(series, settings)
    years = [period.year for period in chosen.test]
    return {"validation_year": chosen.validation[-1].year, "test_years": years}
