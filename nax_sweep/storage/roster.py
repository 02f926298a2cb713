"""A sweep as a list of series, and where each lies: a lone one in `out`, several in `parts/`."""

import uuid
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from nax_sweep.config.address import Address, locate
from nax_sweep.config.overrides import Config
from nax_sweep.config.settings import Settings
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.series import LONE, Series
from nax_sweep.files import archive
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.folder import GROUP, PARTS, Store, folder_name, series_name
from nax_sweep.storage.plan import load_plan, read_manifest
from nax_sweep.storage.tasks import fingerprint

FORMAT = 1  # of `group.json`
SHARED = ("config", "name", "varied", "token", "amended")  # as a plan has them
WHICH_SERIES = ("data.only", "data.sum", "data.zone", "data.totals", "data.count")


@dataclass(frozen=True)
class Entry:
    """One series of a sweep, or one total."""

    id: str  # the user's text
    home: Store  # the sweep's folder
    error: str | None = None  # why it could not be planned
    parts: list[str] = field(default_factory=list)  # the ids that a total adds up

    @property
    def is_part(self) -> bool:
        """Whether it is one among others, which is shown briefly."""
        return self.id != LONE

    @cached_property
    def folder(self) -> str:
        """The name of its folder in `parts/`."""
        return folder_name(self.id)

    @cached_property
    def store(self) -> Store:
        """Its folder, which is that of an ordinary sweep."""
        root = self.home.root
        return Store(root / PARTS / self.folder, root) if self.is_part else self.home

    def settings_among(self, arguments: list[str]) -> list[str]:
        """Return the overrides that its plan takes. A part leaves tracking to the whole sweep."""
        whole = ("tracking", "fleet", "out=") if self.is_part else ()
        return [line for line in arguments if not line.lstrip("+").startswith(whole)]


@dataclass(frozen=True)
class Roster:
    """The settings that a sweep's series share, and which series they are."""

    store: Store
    config: Config
    name: str
    label: str  # of the data; it says so if they are simulated
    simulated: bool
    varied: list[str]
    address: Address
    entries: list[Entry] = field(default_factory=list)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # ties the folder to MLflow
    amended: Config = field(default_factory=dict)

    @cached_property
    def settings(self) -> Settings:
        """The checked settings, with later commands' changes."""
        return Settings.checked(self.config | self.amended)

    @property
    def series(self) -> list[Entry]:
        """The entries that have trials."""
        return [entry for entry in self.entries if not entry.parts and entry.error is None]

    @property
    def totals(self) -> list[Entry]:
        """The entries that are sums of others."""
        return [entry for entry in self.entries if entry.parts and entry.error is None]

    @property
    def parts(self) -> list[Entry]:
        """The entries below `parts/`: all of them, or none."""
        return [entry for entry in self.entries if entry.is_part]

    @property
    def failures(self) -> dict[str, str]:
        """Why any entries could not be planned."""
        return {entry.id: entry.error for entry in self.entries if entry.error is not None}

    @property
    def dataset(self) -> tuple[str, str, Path]:
        """What tells the sweep's run in MLflow from others; a hash of its data; and their copy."""
        if self.parts:
            return fingerprint([self.token, "group"]), self.token[:16], self.store.root / "series"
        digest = load_plan(self.store).series.digest
        return fingerprint([self.token, digest]), digest, self.store.home / series_name(digest)

    def swept(self) -> Series | SeriesSet:
        """Return the data that it was swept on, as `nax.read` gave them."""
        series = {entry.id: load_plan(entry.store).series for entry in self.series}
        if not self.parts:
            return series[LONE].read_with(self.config["data"])
        failures = {e.id: e.error for e in self.entries if e.error is not None and not e.parts}
        name = self.label.removesuffix(" (simulated)")
        return SeriesSet(series, name, failures, self.config["data"])

    def require_same_series(self, arguments: list[str]) -> None:
        """Refuse overrides with which a later command would work on other series."""
        for name in (line.lstrip("+").partition("=")[0] for line in arguments if self.parts):
            if name in WHICH_SERIES:
                text = (
                    "`{}` would change which series the sweep has, so give it to the sweep's "
                    "command. To work on one series, use its folder in {}."
                )
                raise InputError(text, name, self.store.shown / PARTS)

    def save(self) -> None:
        """Write `group.json`. A lone series' plan holds all of this."""
        if self.parts:
            content = {name: getattr(self, name) for name in (*SHARED, "label", "simulated")}
            members = [{"id": e.id, "error": e.error, "parts": e.parts} for e in self.entries]
            content |= {"tracking": self.address.public, "members": members}
            self.store.write(GROUP, {"format": FORMAT, **content})


def holds_sweep(store: Store) -> bool:
    """Whether a folder has a sweep that can be opened."""
    return bool(store.read(GROUP) or read_manifest(store))


def load_roster(store: Store) -> Roster:
    """Return the sweep in a folder, or refuse a folder that has none."""
    if not (store.root / GROUP).exists():
        plan = load_plan(store)
        shared = {name: getattr(plan, name) for name in (*SHARED, "address")}
        shared |= {"label": plan.series.label, "simulated": plan.series.simulated}
        return Roster(store, entries=[Entry(LONE, store)], **shared)
    content = store.read(GROUP)
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(
            f"{store.root} holds no readable {GROUP}. Run the sweep's command again: trials that "
            "it finished are kept."
        )
    archive.check_format(store.root / GROUP, content.pop("format"), FORMAT)
    entries = [Entry(home=store, **member) for member in content.pop("members")]
    address = locate(None, stored=content.pop("tracking"))
    return Roster(store, address=address, entries=entries, **content)
