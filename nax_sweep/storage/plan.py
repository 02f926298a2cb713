"""All that a sweep was asked to do, as `sweep.json` keeps it."""

import uuid
from dataclasses import dataclass, field, replace
from functools import cached_property

from nax_sweep.config.address import Address, locate
from nax_sweep.config.overrides import Config
from nax_sweep.config.settings import Settings
from nax_sweep.data.series import Series
from nax_sweep.data.splits import Split
from nax_sweep.files import archive
from nax_sweep.forecasting.horizons import choose_split, horizon_of
from nax_sweep.forecasting.horizons.base import Horizon
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.folder import GROUP, PARTS, Store, series_name
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.tasks import fingerprint

FORMAT = 2
MANIFEST = "sweep.json"
AS_THEY_ARE = ("name", "token", "config", "amended", "benchmarks", "varied", "trials")


@dataclass(frozen=True)
class Search:
    """How far a sweep is whose points are chosen as it goes."""

    key: str  # changes with the space, the sampler, the data and the other settings
    wanted: int  # trials
    asked: list[Config] = field(default_factory=list)  # Optuna's parameters, in order


@dataclass(frozen=True)
class Manifest:
    """The content of `sweep.json`."""

    format: int
    series: str  # digest
    tracking: str  # the store's URI, without its login
    name: str
    token: str
    config: Config
    amended: Config
    benchmarks: dict[str, Config]
    varied: list[str]
    trials: dict[str, Config]
    newer: str | None = None  # digest
    search: Config | None = None
    windows: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Plan:
    """A sweep's settings, series and trials."""

    config: Config  # as the sweep command gave it
    series: Series
    varied: list[str]
    trials: dict[str, Config]  # each trial's varied settings, by its id
    benchmarks: dict[str, Config]  # each one's model config, by its name
    address: Address
    name: str
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # ties the folder to MLflow
    amended: Config = field(default_factory=dict)  # settings that later commands changed
    newer: Series | None = None  # what the last `backtest` read, if that was not `series`
    search: Search | None = None
    windows: tuple[int, ...] = ()  # the years that the trials' models learn from

    @property
    def size(self) -> int:
        """How many trials the sweep has when it is whole."""
        return max(len(self.trials), self.search.wanted if self.search else 0)

    @property
    def tested(self) -> Series:
        """The series of the backtest. The trials keep their own."""
        return self.newer or self.series

    @cached_property
    def settings(self) -> Settings:
        """The checked settings, with later commands' changes."""
        return Settings.checked(self.config | self.amended)

    @cached_property
    def split(self) -> Split:
        """The validation and test periods."""
        return replace(choose_split(self.tested, self.settings.split), windows=self.windows)

    @property
    def horizon(self) -> Horizon:
        """The kind of forecast that its models make."""
        return horizon_of(self.series)

    @property
    def trials_key(self) -> str:
        """Changes when the sweep asks for other trials."""
        return fingerprint(sorted(self.trials))

    def results(self, store: Store) -> dict[str, TaskResult]:
        """Return the results that the trials have so far, by id."""
        return {trial: result for trial in self.trials if (result := store.result(trial))}

    def save(self, store: Store) -> None:
        """Write `sweep.json`."""
        store.write(MANIFEST, vars(self.manifest))

    @property
    def manifest(self) -> Manifest:
        """The plan as it is stored."""
        return Manifest(
            format=FORMAT,
            series=self.series.digest,
            tracking=self.address.public,
            **{name: getattr(self, name) for name in AS_THEY_ARE},
            newer=self.newer.digest if self.newer else None,
            search=vars(self.search) if self.search else None,
            windows=list(self.windows),
        )


def read_manifest(store: Store) -> Manifest | None:
    """Return what the latest sweep command asked for, or None if there is no readable record."""
    content = store.read(MANIFEST)
    if not isinstance(content, dict) or "format" not in content:
        return None
    archive.check_format(store.root / MANIFEST, content["format"], FORMAT)
    try:
        manifest = Manifest(**content)
    except TypeError:
        return None
    if manifest.format == 1:
        # It was concluded without an ensemble, and stays so until the user asks for one.
        for config in (manifest.config, manifest.amended):
            if "select" in config:
                config["select"].setdefault("members", 1)
    return manifest


def load_plan(store: Store) -> Plan:
    """Return the plan of the sweep in a folder, or refuse a folder that has none."""
    if (manifest := read_manifest(store)) is None and (store.root / GROUP).exists():
        raise InputError(
            f"{store.shown} has several series, and this takes one. Give its folder in "
            f"{store.shown / PARTS} as out."
        )
    if manifest is None:
        raise InputError(
            f"{store.root} holds no readable sweep.json. Give the out of a sweep, or run the "
            "sweep's command again: trials that it finished are kept."
        )
    if not store.has(series_name(manifest.series)):
        raise InputError(
            f"{store.shown} lacks its copy of the series. Run the sweep's command again. If it was "
            "copied out of a sweep's parts, run nax-sweep report on that sweep, and copy it again."
        )
    return Plan(
        **{name: getattr(manifest, name) for name in AS_THEY_ARE},
        series=store.series(manifest.series),
        address=locate(None, stored=manifest.tracking),
        newer=store.series(manifest.newer) if manifest.newer else None,
        search=Search(**manifest.search) if manifest.search else None,
        windows=tuple(manifest.windows),
    )


def file_name(text: str) -> str:
    """Return a user's text as a name that any file system and MLflow take."""
    kept = [letter if letter.isalnum() or letter in "-_" else "-" for letter in text]
    return "".join(kept).strip("-") or "data"
