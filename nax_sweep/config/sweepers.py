"""Which of Hydra's sweepers a command has chosen, and the settings of a search."""

import copy
from typing import Any, Literal

from omegaconf import DictConfig, OmegaConf, open_dict
from pydantic import Field

from nax_sweep.config.schema import Count, NonNegative, Schema

PACKS = "hydra_plugins.nax_sweeper.sweeper.PackSweeper"
BASIC = "hydra._internal.core_plugins.basic_sweeper.BasicSweeper"
BATCHES = "hydra_plugins.nax_sweeper.launcher.BatchLauncher"

Kind = Literal["grid", "optuna", "other"]


class SearchSettings(Schema):
    """`hydra.sweeper.*` under `hydra/sweeper=optuna`."""

    sampler: dict[str, Any]
    n_trials: Count = 20
    n_jobs: Count = 32
    direction: Literal["minimize", "maximize"] = "minimize"
    storage: str | None = Field(default=None, description="a URI such as sqlite:///optuna.db")
    study_name: str | None = None
    search_space: dict[str, dict[str, Any]] | None = None
    custom_search_space: str | None = None
    max_failure_rate: NonNegative = 0.0  # without effect: a failed trial never ends a search


def chooser(config: DictConfig) -> Kind:
    """Return who chooses the points: the grid itself, Optuna, or a sweeper of someone else's."""
    sweeper = config.hydra.sweeper
    if sweeper._target_ not in (PACKS, BASIC):
        return "other"
    return "optuna" if "sampler" in sweeper else "grid"


def search_settings(config: DictConfig) -> SearchSettings:
    """Return the checked settings of Optuna's search."""
    values: Any = OmegaConf.to_container(config.hydra.sweeper, resolve=True)
    given = {key: value for key, value in values.items() if key not in ("_target_", "params")}
    return SearchSettings.checked(given, "hydra.sweeper.")


def for_packs(config: DictConfig, out: str) -> DictConfig:
    """Return the config with which the pack sweeper launches jobs, whoever chooses the points.

    Launchers pickle and save it, so it must hold no password.
    """
    config = _for_folder(config, out)
    with open_dict(config):
        config.hydra.sweeper = {"_target_": PACKS}
        typed = config.hydra.overrides.hydra
        config.hydra.overrides.hydra = [line for line in typed if not is_sweepers(line)]
    return config


def for_batches(config: DictConfig, out: str) -> DictConfig:
    """Return the config with which another sweeper hands us its jobs, a batch at a time."""
    config = _for_folder(config, out)
    with open_dict(config):
        config.hydra.launcher = {"_target_": BATCHES}
        if "params" in config.hydra.sweeper:
            config.hydra.sweeper.params = None  # it gets them among its arguments
    return config


def is_sweepers(argument: str) -> bool:
    """Whether an override chooses the sweeper, or sets something in it."""
    return argument.lstrip("+~").startswith(("hydra.sweeper", "hydra/sweeper"))


def _for_folder(config: DictConfig, out: str) -> DictConfig:
    config = copy.deepcopy(config)
    config.out, config.tracking.uri = out, None
    return config
