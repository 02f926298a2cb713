"""Check all that a sweep will do, before any of it starts."""

import copy
import functools
import importlib.util
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import pandas as pd

from nax_sweep.config import sweepers
from nax_sweep.config.address import locate
from nax_sweep.config.composer import Composer
from nax_sweep.config.data import PATHS, SplitSettings, absolute, as_tuple
from nax_sweep.config.grid import Grid
from nax_sweep.config.overrides import Config
from nax_sweep.config.schema import Schema, Whole
from nax_sweep.config.settings import Settings
from nax_sweep.data.borrowing import with_loans
from nax_sweep.data.collection import SeriesSet, each_of, parts_of
from nax_sweep.data.presence import TOO_YOUNG, Presence, ended_among, young_among
from nax_sweep.data.scale import nears_zero
from nax_sweep.data.series import LONE, Item, Series
from nax_sweep.data.sources import annotated, data_name, each_series
from nax_sweep.data.steps import DAY
from nax_sweep.evaluation.selection import matching
from nax_sweep.forecasting.horizons import choose_split, horizon_of, horizons_of
from nax_sweep.forecasting.horizons.base import Horizon
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact
from nax_sweep.models.base import build_model
from nax_sweep.storage.draft import Draft, require_same_layout
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan, Search, file_name
from nax_sweep.storage.roster import Entry, Roster, holds_sweep, load_roster
from nax_sweep.storage.tasks import Task, fingerprint
from nax_sweep.workflow.steps import Done, require_some

PAPERS_VALIDATION = 2011
NEEDS_TWO_YEARS = (
    "{} needs two years of load, to train and to validate, and {} has less. Give more data, or "
    "use `grid=plus` or `grid=profile`, which forecast from one.{}"
)
SCALE = "model.scale"
NO_TOTAL = Fact(
    "`data.totals` adds up energy or means, and neither peaks nor the coming week. For those, "
    "sweep the sum by itself, with `data.sum=true`."
)


@dataclass(frozen=True)
class Planned:
    """A checked sweep that has not started."""

    roster: Roster
    draft: Draft
    tasks: dict[str, list[Task]]  # by series
    example: Plan  # the first series'
    skipped: list[str]  # why any of its trials were left out
    left_out: dict[str, str]  # why any series are in no total

    def tasks_of(self, ids: Container[str]) -> list[Task]:
        """Return the trials of some series. Those that have the same load share theirs."""
        return list(
            {t.id: t for key, its in self.tasks.items() if key in ids for t in its}.values()
        )


class _TrialSettings(Schema):
    seed: Whole = 0
    split: SplitSettings


def trial_at(config: Config, plan: Plan) -> Task | InputError:
    """Return the trial that a point's settings ask for, on the sweep's validation periods.

    Under `skip_unfit`, return the reason instead if the data does not allow it.
    """
    split = plan.config["split"] | {"window_years": config["split"].get("window_years")}
    checked = _TrialSettings.checked({"seed": config.get("seed", 0), "split": split})
    choose_split(plan.series, checked.split)  # refuses a window that the data cannot fill
    window = checked.split.window_years or plan.split.window_years
    task = Task(config["model"], checked.seed, window, plan.split.validation, plan.series.digest)
    model = task.model
    try:
        model.check(plan.series)
        if plan.split.short and model.needs_a_year:
            raise InputError(NEEDS_TWO_YEARS, task.name, plan.series.name, plan.series.losses)
    except InputError as error:
        if not plan.settings.skip_unfit:
            raise
        return error
    return task


def plan_sweep(
    grid: Grid, given: Series | SeriesSet | None, draft: Draft, multirun: bool
) -> Planned:
    """Check a trial for each point on each series. One that cannot be swept stops no other."""
    config, name, items = _read_for(grid, given)
    first_id, first = next(items)
    lone, settings = first_id == LONE, Settings.checked(config)
    simulated = first.simulated if isinstance(first, Series) else settings.data.name == "demo"
    name = first.name if lone and isinstance(first, Series) else name or data_name(settings.data)
    label = f"{name} (simulated)" if simulated else name
    kind = grid.name or ("trial" if lone and not multirun else "sweep")
    name = f"{file_name(name)}-{file_name(kind)}"
    store, address = Store(settings.out or f"outputs/{name}"), locate(settings.tracking.uri)
    roster = Roster(store, _without_place(config), name, label, simulated, grid.varied, address)
    require_same_layout(store, Entry(first_id, store))
    if not lone and sweepers.chooser(grid.hydra_config) == "other":
        raise InputError(
            "This sweeper follows the scores of one series. Search these with "
            "`hydra/sweeper=optuna`, or choose one with `data.only`."
        )

    done, tasks, example = list[Done[None]](), dict[str, list[Task]](), None
    spans, varied = dict[str, Presence](), set[str]()
    horizon = _horizon(grid, first if isinstance(first, Series) else None)
    items = chain([(first_id, first)], items)
    for series_id, series in with_loans(items) if horizon.borrows else items:
        entry = Entry(series_id, store)
        spans |= {series_id: Presence.of(series)} if isinstance(series, Series) else {}
        try:
            plan, trials, skipped = _plan_series(grid, roster, series)
            draft.add(entry, plan)
        except InputError as error:
            done.append(Done(replace(entry, error=" ".join(error.fact.split())), None, [], error))
            continue
        done.append(Done(entry, None, []))
        tasks[series_id] = list(trials.values())
        varied |= set(plan.varied)
        example = example or (plan, skipped)
    require_some(done, "swept")
    assert example is not None
    entries = [each.entry for each in done]
    totals, left_out = _totals(settings, entries, example[0], spans)
    roster = replace(
        roster, entries=entries + totals, varied=[key for key in grid.varied if key in varied]
    )
    return Planned(roster, draft, tasks, *example, left_out)


def _read_for(
    grid: Grid, given: Series | SeriesSet | None
) -> tuple[Config, str | None, Iterator[Item]]:
    """The settings, the name of any given data, and the series, which are read as needed."""
    config = grid.first()
    settings = Settings.checked(config)
    if given is None and settings.data.needs_path and settings.out:
        given = _kept_in(Store(settings.out), settings)
    if given is None:
        return config, None, each_series(settings.data, _horizon(grid).step)
    totals = {"totals": config["data"]["totals"]} if config["data"].get("totals") else {}
    config["data"] = (given.source or {"name": "file"}) | totals
    return config, given.name, each_of(given)


def _kept_in(store: Store, settings: Settings) -> Series | SeriesSet | None:
    """A sweep on a DataFrame has no files, so the shell continues it on the copy in `out`."""
    if not holds_sweep(store) or (roster := load_roster(store)).config["data"].get("path"):
        return None
    if isinstance(kept := roster.swept(), SeriesSet):
        return kept
    return annotated(kept, settings.data).read_with(settings.data.pinned())


def _plan_series(
    grid: Grid, roster: Roster, series: Series | InputError
) -> tuple[Plan, dict[str, Task], list[str]]:
    """A series' plan, its trials by id, and why any were left out."""
    if isinstance(series, InputError):
        raise series
    series = _horizon(grid, series).aimed(series)
    config = _pinned(roster.config, grid, series)
    plan = Plan(config, series, grid.varied, {}, {}, roster.address, roster.name)
    seen = series.load[series.dates < pd.Timestamp(plan.split.validation[-1].last) + DAY]
    if plan.settings.select.metric == "val_mape" and (seen <= 0).any():
        raise InputError("MAPE means nothing at or under zero. Set `select.metric=val_wape`.")
    # Far from zero the scales hardly differ, so a grid's own axis would only double the work.
    if one_scale := grid.owns(SCALE) and not nears_zero(seen):
        plan = replace(plan, varied=[key for key in grid.varied if key != SCALE])
    searched = _is_searched(grid)  # then a sample is checked
    trials, tasks, skipped = dict[str, Config](), dict[str, Task](), list[str]()
    for params, point in _points(grid, searched, one_scale):
        if isinstance(task := trial_at(point, plan), Task):
            trials.setdefault(task.id, params)
            tasks[task.id] = task
        else:
            skipped.append(task.fact)
    if not tasks:
        raise InputError(skipped[0])
    if where := plan.settings.select.where:
        matching(where, {key: task.settings for key, task in tasks.items()})
    windows = {task.model.window(task.window_years) for task in tasks.values()}
    plan = with_benchmarks(replace(plan, windows=tuple(sorted(windows))), grid.composer)
    if searched:
        return replace(plan, search=_search(grid, next(iter(tasks)))), {}, skipped
    return replace(plan, trials=trials), tasks, skipped


@functools.lru_cache(maxsize=1)
def _is_searched(grid: Grid) -> bool:
    return sweepers.chooser(grid.hydra_config) != "grid"


@functools.lru_cache(maxsize=2)
def _points(grid: Grid, searched: bool, one_scale: bool) -> list[tuple[Config, Config]]:
    """The varied settings of each point, and those that make its trial. All series share them."""
    found = []
    for params, point in grid.expand(grid.axis_by_axis() if searched else grid.points()):
        if one_scale and params.pop(SCALE, None):
            point["model"]["scale"] = "auto"
        found.append((params, {key: point[key] for key in ("model", "seed", "split")}))
    return found


def _search(grid: Grid, first_trial: str) -> Search:
    wanted, key = grid.hydra_config.hydra.sweeper.get("n_trials") or 0, ""
    if sweepers.chooser(grid.hydra_config) == "optuna":
        if importlib.util.find_spec("optuna") is None:
            raise InputError("Optuna is not installed. Run: pip install 'nax-sweep[optuna]'")
        from nax_sweep.launch.space import Space

        settings = sweepers.search_settings(grid.hydra_config)
        space = Space(grid.axes, settings.search_space or {})
        if settings.custom_search_space is None:
            wanted = int(min(wanted, space.size))
        method = settings.model_dump(exclude={"n_trials", "storage", "study_name"})
        key = fingerprint([method, repr(space.distributions), first_trial])
    return Search(key, wanted)


def _totals(
    settings: Settings, entries: list[Entry], example: Plan, spans: dict[str, Presence]
) -> tuple[list[Entry], dict[str, str]]:
    """The totals, and why any of their parts are left out."""
    totals, failed = [], {entry.id for entry in entries if entry.error is not None}
    absent = ended_among(spans) | dict.fromkeys(sorted(failed & young_among(spans)), TOO_YOUNG)
    asked = parts_of(settings.data.totals, [entry.id for entry in entries])
    dropped = absent.keys() & failed
    for name, parts in asked.items():
        if not example.horizon.draws_weather or example.series.quantity == "peak":
            raise InputError(NO_TOTAL)
        # One that has ended stays listed if it has a model, as its load may come back.
        parts = [part for part in parts if part not in dropped] or parts
        error = next((f"Its part {part!r} failed." for part in parts if part in failed), None)
        totals.append(Entry(name, entries[0].home, error, parts))
    listed = {part for parts in asked.values() for part in parts}
    return totals, {name: why for name, why in absent.items() if name in listed}


def with_benchmarks(plan: Plan, composer: Composer) -> Plan:
    """Return the plan with its benchmarks' configs looked up and checked."""
    backtest, benchmarks = plan.settings.backtest, {}
    if backtest.weather == "scenarios" and not plan.horizon.draws_weather:
        raise InputError(
            "Models of the coming week have no weather scenarios. Set `backtest.weather=observed`."
        )
    asked = backtest.benchmarks
    for name in plan.horizon.benchmarks if asked is None else as_tuple(asked):
        config = plan.benchmarks.get(name) or composer.model(name)
        try:
            (model := build_model(config)).check(plan.series)
            if plan.horizon not in horizons_of(model):
                raise InputError("It does not look as far ahead as the swept models. Leave it out.")
        except InputError as error:
            if asked is None or (plan.settings.skip_unfit and not plan.series.drivers.columns):
                continue
            raise InputError("`backtest.benchmarks` has {}, but: {}", name, error.fact) from None
        model.prepare()
        benchmarks[name] = config
    return replace(plan, benchmarks=benchmarks)


@functools.lru_cache(maxsize=1)
def _horizons(grid: Grid) -> list[Horizon]:
    """Those that all the swept models forecast: first that of the grid's own model."""
    models = [build_model(config["model"]) for _, config in grid.expand(grid.axis_by_axis())]
    shared = [one for one in horizons_of(models[0]) if all(one in horizons_of(m) for m in models)]
    if not shared:
        raise InputError(
            "Daily and hourly models cannot be compared, nor those of a week and of a year. "
            "Sweep them apart. `model=chronos` forecasts days, and the coming week."
        )
    for model in models:
        model.prepare()
    if len(shared) > 1 and grid.name:
        own = horizon_of(build_model(grid.composer.config([f"grid={grid.name}"])["model"]))
        shared.sort(key=lambda one: one.step != own.step)
    return shared


def _horizon(grid: Grid, series: Series | None = None) -> Horizon:
    """The horizon of the sweep. Where its models take several, a given series decides."""
    return min(_horizons(grid), key=lambda one: series is not None and one.step != series.step)


def _without_place(config: Config) -> Config:
    """Settings that mean the same from any folder, and hold no password."""
    config = copy.deepcopy(config)
    config["tracking"]["uri"] = None
    config["out"] = None
    for key in PATHS:
        if config["data"].get(key):
            config["data"][key] = absolute(config["data"][key])
    return config


def _pinned(config: Config, grid: Grid, series: Series) -> Config:
    """Settings that also mean the same for every trial."""
    config = config | {"split": dict(config["split"])}
    if "split.window_years" in grid.varied:
        windows = [point["split.window_years"] for point in grid.axis_by_axis()]
        if all(isinstance(window, int) for window in windows):
            config["split"]["window_years"] = max(windows)
    config["split"] |= _years(series, config)
    return config


def _years(series: Series, config: Config) -> Config:
    """Fix the years, so that trials with different windows are scored on the same ones."""
    settings = SplitSettings.checked(config["split"], "split.")
    named = settings.validation_year or settings.test_years is not None or settings.has_dates
    covers = series.dates[0].year <= 2008 and series.dates[-1].year >= 2016
    if not named and settings.year_start == "01-01" and covers and config["data"]["name"] != "file":
        # The papers' years, wherever New England's data has them.
        tests = [PAPERS_VALIDATION + 1 + year for year in range(horizon_of(series).test_years)]
        return {"validation_year": PAPERS_VALIDATION, "test_years": tests}
    if (chosen := choose_split(series, settings)).by_date:
        return {}
    years = [period.year for period in chosen.test]
    return {"validation_year": chosen.validation[-1].year, "test_years": years}
