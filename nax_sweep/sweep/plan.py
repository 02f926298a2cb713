"""All that a sweep will do, checked before any of it starts, and kept in `sweep.json`."""

import copy
import functools
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from nax_sweep.config import Settings
from nax_sweep.data.series import Series
from nax_sweep.data.settings import SplitSettings, as_tuple
from nax_sweep.data.sources import read_series
from nax_sweep.data.splits import Split, choose_split, splits_by_date
from nax_sweep.errors import InputError
from nax_sweep.models.base import build_model
from nax_sweep.schema import Schema, Whole
from nax_sweep.sweep.composer import Composer
from nax_sweep.sweep.grid import Grid
from nax_sweep.sweep.overrides import Config
from nax_sweep.sweep.selection import matching
from nax_sweep.sweep.store import FORMAT, Store
from nax_sweep.sweep.tasks import Task, fingerprint
from nax_sweep.tracking.address import Address, locate

USUAL_BENCHMARKS = {"day": ("glm", "arx", "gpx", "spline"), "hour": ("naive",)}


@dataclass(frozen=True)
class Plan:
    config: Config  # as the sweep command gave it
    series: Series
    varied: list[str]
    trials: dict[str, Config]  # each trial's varied settings, by its id
    benchmarks: dict[str, Config]
    address: Address
    name: str
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # ties the folder to MLflow
    amended: Config = field(default_factory=dict)  # settings that later commands changed

    @cached_property
    def settings(self) -> Settings:
        return Settings.checked(self.config | self.amended)

    @cached_property
    def split(self) -> Split:
        return _split(self.series, self.settings.split)

    @property
    def trials_key(self) -> str:
        """Changes when the sweep asks for other trials."""
        return fingerprint(sorted(self.trials))

    def save(self, store: Store) -> None:
        names = ("name", "token", "config", "amended", "benchmarks", "varied", "trials")
        manifest = {name: getattr(self, name) for name in names}
        where = {"series": self.series.digest, "tracking": self.address.public}
        store.write("sweep.json", {"format": FORMAT, **where, **manifest})


class _TrialSettings(Schema):
    seed: Whole = 0
    split: SplitSettings


def task_for(config: Config, series: Series, base: Split) -> Task:
    own = _TrialSettings.checked({"seed": config.get("seed", 0), "split": config["split"]})
    window = own.split.window_years or base.window_years
    _split(series, own.split)
    return Task(config["model"], own.seed, window, base.validation, series.digest)


def make_plan(
    grid: Grid, points: Iterator[Config], kind: str
) -> tuple[Plan, dict[str, Task], list[str]]:
    """Check every trial. Return the plan, its tasks, and why any trials were skipped."""
    config = grid.first()
    settings = Settings.checked(config)
    models = [build_model(each["model"]) for _, each in grid.expand(grid.axis_by_axis())]
    if len({model.step for model in models}) > 1:
        raise InputError("Daily and hourly models cannot be compared. Sweep them apart.")
    address = locate(settings.tracking.uri)
    series = read_series(settings.data, models[0].step)
    config = _pinned(config, grid, series)
    base = _split(series, SplitSettings.checked(config["split"], "split."))
    trials: dict[str, Config] = {}
    tasks, skipped = {}, []
    fixed = {key: value for key, value in config["split"].items() if key != "window_years"}
    for params, own in grid.expand(points):
        task = task_for(own | {"split": own["split"] | fixed}, series, base)
        try:
            task.model.check(series)
        except InputError as error:
            if not settings.skip_unfit:
                raise
            skipped.append(str(error))
        else:
            trials.setdefault(task.id, params)
            tasks[task.id] = task
    if not tasks:
        raise InputError(skipped[0])
    if settings.select.where:
        matching(settings.select.where, {key: task.settings for key, task in tasks.items()})
    choice = grid.hydra_config.hydra.runtime.choices.get("grid") or kind
    name = f"{file_name(series.name)}-{file_name(choice)}"
    plan = Plan(config, series, grid.varied, trials, {}, address, name)
    return with_benchmarks(plan, grid.composer), tasks, skipped


def with_benchmarks(plan: Plan, composer: Composer) -> Plan:
    """Look up and check the benchmarks' configs."""
    settings, series = plan.settings, plan.series
    if settings.backtest.weather == "scenarios" and series.step == "hour":
        raise InputError("Hourly models have no weather scenarios. Set backtest.weather=observed.")
    asked = settings.backtest.benchmarks
    benchmarks = {}
    for name in USUAL_BENCHMARKS[series.step] if asked is None else as_tuple(asked):
        config = plan.benchmarks.get(name) or composer.model(name)
        try:
            build_model(config).check(series)
        except InputError as error:
            if asked is None:
                continue
            raise InputError(f"backtest.benchmarks has {name}, but: {error}") from None
        benchmarks[name] = config
    return replace(plan, benchmarks=benchmarks)


def load_plan(store: Store) -> Plan:
    if (manifest := store.manifest()) is None:
        raise InputError(
            f"{store.root} holds no readable sweep.json. Give the out of a sweep, or run the "
            "sweep's command again: trials that it finished are kept."
        )
    values: dict[str, Any] = {k: v for k, v in manifest.items() if k not in ("format", "tracking")}
    values |= {"series": store.series(manifest["series"])}
    return Plan(**values, address=locate(None, stored=manifest["tracking"]))


@functools.lru_cache(maxsize=64)
def _split(series: Series, settings: SplitSettings) -> Split:
    return choose_split(series, settings)


def _pinned(config: Config, grid: Grid, series: Series) -> Config:
    """Settings that mean the same from any folder and for every trial, and hold no password."""
    config = copy.deepcopy(config)
    config["tracking"]["uri"] = None
    config["out"] = None
    for key in ("path", "weather_path"):
        if names := config["data"].get(key):
            listed = names if isinstance(names, list) else [names]
            whole = [str(Path(str(name)).expanduser().absolute()) for name in listed]
            config["data"][key] = whole if isinstance(names, list) else whole[0]
    split = config["split"]
    windows = [p["split.window_years"] for p in grid.axis_by_axis() if "split.window_years" in p]
    if windows and all(isinstance(window, int) for window in windows):
        split["window_years"] = max(windows)
    return config | {"split": split | _years(series, config)}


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
    chosen = _split(series, settings)
    years = [period.year for period in chosen.test]
    return {"validation_year": chosen.validation[-1].year, "test_years": years}


def file_name(text: str) -> str:
    return "".join(c if c.isalnum() or c in "-_" else "-" for c in text).strip("-") or "data"
