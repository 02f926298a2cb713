"""Expand a grid and the command's overrides into the settings of each trial."""

import copy
import itertools
import math
from collections.abc import Iterator
from typing import Any

from hydra.core.override_parser.types import Override

from nax_sweep.config import overrides
from nax_sweep.config.composer import Composer
from nax_sweep.config.overrides import Config
from nax_sweep.config.settings import Settings
from nax_sweep.messages.errors import InputError

MOST_TRIALS = 500_000
PRETRAINED = "chronos"
TRIAL_SETTINGS = ("model", "seed", "split.window_years")


class Grid:
    """The points that a grid and a command's overrides ask for."""

    def __init__(self, composer: Composer, arguments: list[str]) -> None:
        self.composer, self.arguments = composer, arguments
        self.hydra_config = composer.compose(composer.choices(arguments))
        self._typed = {composer.parse(line).key_or_group for line in arguments}
        params = self.hydra_config.hydra.sweeper.get("params") or {}
        lines = [*(f"{key}={value}" for key, value in params.items()), *arguments]
        # A later override of the same setting wins, so the command line narrows a grid.
        by_key = {override.key_or_group: override for override in map(composer.parse, lines)}
        typed = by_key.get("pretrained")
        if (typed.value() if typed else self.hydra_config.get("pretrained")) is True:
            by_key["model"] = self._with_pretrained(by_key.get("model"))
        latest = self._without_foreign(list(by_key.values()))
        self.axes = [override for override in latest if override.is_sweep_override()]
        self.keys = {override.key_or_group for override in latest}
        self.varied = [axis.key_or_group for axis in self.axes]
        self._settings = [override for override in latest if not composer.is_hydras(override)]
        self._groups = [override for override in latest if composer.is_group(override)]
        self._bases: dict[str | None, Config] = {}  # by model
        self._helpers = {
            override.key_or_group for override in self._settings if not _is_setting(override)
        }
        for key in self.varied:
            if not is_trial_setting(key) and key not in self._helpers:
                self._refuse_axis(key)

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.composer, self.arguments)

    @property
    def name(self) -> str | None:
        """The grid that `grid=` chose, if any."""
        name: str | None = self.hydra_config.hydra.runtime.choices.get("grid")
        return name

    def owns(self, key: str) -> bool:
        """Whether an axis is the grid's own, and not one that the command gave."""
        return key in self.varied and key not in self._typed

    def require_size(self) -> None:
        """Refuse a grid whose points cannot all be listed."""
        for axis in self.axes:
            if axis.is_interval_sweep():
                raise InputError(
                    "{} has no end of values. List some, use range(...), or let Optuna search it "
                    "with `hydra/sweeper=optuna`.",
                    axis.input_line,
                )
        size = math.prod(map(overrides.count, self.axes))
        if not 0 < size <= MOST_TRIALS:
            text = (
                "This grid has {:,} trials, and a sweep takes 1 to {:,}. Change its axes, or "
                "search it with `hydra/sweeper=optuna`."
            )
            raise InputError(text, size, MOST_TRIALS)

    def first(self) -> Config:
        """Return all the settings of the first point."""
        return next(self.expand(self.axis_by_axis()))[1]

    def axis_by_axis(self) -> Iterator[Config]:
        """Enough points to check each value once, for a sweeper that draws its own points."""
        samples = {axis.key_or_group: _some_values(axis) for axis in self.axes}
        base = {key: values[0] for key, values in samples.items()}
        yield base
        for key, values in samples.items():
            for value in values[1:]:
                yield {**base, key: value}

    def points(self) -> Iterator[Config]:
        """Yield the varied settings of every point."""
        for point in itertools.product(*map(overrides.values, self.axes)):
            yield dict(zip(self.varied, point, strict=True))

    def expand(self, points: Iterator[Config]) -> Iterator[tuple[Config, Config]]:
        """Yield the varied settings and all the settings of each point."""
        swept = next((axis for axis in self.axes if axis.key_or_group == "model"), None)
        for name in overrides.values(swept) if swept else [None]:
            if name not in self._bases:
                self._bases[name] = self._base(name)
        bases = self._bases
        # When models are swept, a setting goes to those that have it.
        shared = {f"model.{key}" for base in bases.values() for key in base["model"]}
        for point in points:
            config, params = copy.deepcopy(bases[point.get("model")]), dict(point)
            for override in self._settings:
                key = override.key_or_group
                if key in shared and key.removeprefix("model.") not in config["model"]:
                    params.pop(key, None)
                else:
                    overrides.assign(config, override, point.get(key, override.value()))
            for key in point.keys() - self.keys:  # a search may draw settings that are no axes
                if not is_trial_setting(key):
                    self._refuse_axis(key)
                overrides.assign(config, overrides.parse(f"{key}=null"), point[key])
            config = overrides.resolve(config)
            yield params, {key: value for key, value in config.items() if key not in self._helpers}

    def _with_pretrained(self, models: Override | None) -> Override:
        names = (
            overrides.values(models) if models else [self.hydra_config.hydra.runtime.choices.model]
        )
        return self.composer.parse(f"model={','.join(dict.fromkeys([*names, PRETRAINED]))}")

    def _without_foreign(self, latest: list[Override]) -> list[Override]:
        """Drop the grid's own model settings that no chosen model has. The user's are checked."""
        if self.name is None or "model" not in self._typed:
            return latest
        (models,) = (override for override in latest if override.key_or_group == "model")
        names = [name for name in overrides.values(models) if isinstance(name, str)]
        offered = {f"model.{key}" for name in names for key in self.composer.model(name, "model=")}
        foreign = {
            key
            for key in (override.key_or_group for override in latest)
            if names and key.startswith("model.") and key not in offered | self._typed
        }
        return [override for override in latest if override.key_or_group not in foreign]

    def _base(self, model: str | None) -> Config:
        lines = [str(group.input_line) for group in self._groups if not group.is_sweep_override()]
        if model is None and set(lines) <= set(self.arguments):
            return self.composer.config(self.composer.choices(self.arguments))
        return self.composer.config(lines if model is None else [*lines, f"model={model}"])

    def _refuse_axis(self, key: str) -> None:
        flat = overrides.flatten(self.composer.config(self.composer.choices(self.arguments)))
        if key not in flat and not any(name.startswith(f"{key}.") for name in flat):
            Settings.checked(self.first())
        text = (
            "{} cannot be swept: the trials of a series are compared on the same data and split. "
            "Sweep model settings, seed or `split.window_years`, and run a command for each {}. "
            "For a list, write {}=[a,b]."
        )
        raise InputError(text, key, key, key)


def is_trial_setting(key: str) -> bool:
    """Whether the trials of one sweep may differ in a setting."""
    return key in TRIAL_SETTINGS or key.startswith("model.")


def _is_setting(override: Override) -> bool:
    # `+name=value` adds a value of the user's own, for others to refer to as ${name}.
    added = override.is_add() or override.is_force_add()
    return not added or override.key_or_group.split(".")[0] in Settings.model_fields


def _some_values(axis: Override) -> list[object]:
    if overrides.count(axis) > 1000 and axis.is_range_sweep():
        return list(itertools.islice(axis.sweep_iterator(), 2))
    return overrides.values(axis) or [None]
