"""Compose configs with Hydra, from the shipped `conf/` and a user's own folder."""

import copy
import functools
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from nax_sweep.config.overrides import Config, parse, values
from nax_sweep.messages.credentials import scrub
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.messages.facts import Fact

PACKAGE = Path(__file__).parent.parent
# The wheel holds conf/ inside the package; a checkout holds it beside.
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"


def create_hydra(config_dir: str | None = None) -> Hydra:
    """Return a Hydra that finds configs in `config_dir` first, then in the shipped ones."""
    version.setbase("1.3")
    path = create_config_search_path(str(CONF))
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Check its path.")
        path.prepend("command-line", f"file://{Path(config_dir).resolve()}", anchor="main")
    return Hydra("nax-sweep", ConfigLoaderImpl(path))


class Composer:
    """Hydra picks the files and applies its own settings. `overrides` applies the rest."""

    def __init__(self, loader: Any) -> None:
        self.loader = loader
        self._models: dict[str, Config] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _composer_in_worker, (self.config_dir,)

    @property
    def config_dir(self) -> str | None:
        """The user's own folder of configs, if there is one."""
        sources = self.loader.get_sources()
        return next((source.path for source in sources if source.provider == "command-line"), None)

    def parse(self, argument: str) -> Override:
        """Parse one `name=value`."""
        return parse(argument, self.loader)

    def is_group(self, override: Override) -> bool:
        """Whether the override chooses a file, as `model=spline` does."""
        key = override.key_or_group
        if "." in key or isinstance(override.value(), dict):
            return False
        return "/" in key or bool(self.loader.repository.group_exists(key))

    def is_hydras(self, override: Override) -> bool:
        """Whether Hydra itself must apply the override."""
        return self.is_group(override) or override.key_or_group.startswith("hydra.")

    def choices(self, arguments: list[str]) -> list[str]:
        """The overrides that Hydra applies, with the first value of any swept group."""
        lines = []
        for override in filter(self.is_hydras, map(self.parse, arguments)):
            if override.is_sweep_override() and values(override):
                lines.append(f"{override.get_key_element()}={values(override)[0]}")
            else:
                lines.append(str(override.input_line))
        return lines

    def compose(self, arguments: list[str]) -> DictConfig:
        """Return the whole config that Hydra composes from the overrides."""
        for override in filter(self.is_group, map(self.parse, arguments)):
            if isinstance(name := override.value(), str):
                text = "`{}={}`"
                self._require(override.key_or_group, name, Fact(text, override.key_or_group, name))
        try:
            return _load(self.loader, tuple(arguments))
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise hydra_refusal(error) from None

    def config(self, arguments: list[str]) -> Config:
        """The composed settings, with the model's config named."""
        composed = self.compose(arguments)
        config: Any = OmegaConf.to_container(
            OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
        )
        config.setdefault("model", {})["name"] = composed.hydra.runtime.choices.get("model")
        return config

    def model(self, name: str, role: str = "The benchmark ") -> Config:
        """Return the default config of the model with that name."""
        if name not in self._models:
            self._models[name] = self._model(name, role)
        return copy.deepcopy(self._models[name])

    def _model(self, name: str, role: str) -> Config:
        self._require("model", name, f"{role}{name}")
        found = self.loader.repository.load_config(f"model/{name}.yaml")
        if found.defaults_list:
            return dict(self.config([f"model={name}"])["model"])
        settings: Any = OmegaConf.to_container(found.config)
        return {**settings, "name": name}

    def _require(self, group: str, name: str, label: str) -> None:
        options = self.loader.get_group_options(group, ObjectType.CONFIG)
        if name not in options:
            raise InputError("{} does not exist. {}", label, suggestion(name, options))


@functools.cache
def _composer_in_worker(config_dir: str | None) -> Composer:
    return Composer(create_hydra(config_dir).config_loader)


@functools.lru_cache(maxsize=32)
def _load(loader: Any, arguments: tuple[str, ...]) -> DictConfig:
    return loader.load_configuration("config", list(arguments), RunMode.MULTIRUN)


def hydra_refusal(error: Exception) -> InputError:
    """Return one of Hydra's errors as one of ours, without its search path."""
    lines = str(error).partition("Config search path")[0].strip().splitlines()
    return InputError(scrub("Hydra refused the settings: " + " ".join(map(str.strip, lines[:5]))))
