"""A sweep of several series: `group.json`, and a folder for each series below `parts/`."""

import re
import unicodedata
import uuid
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from nax_sweep import archive
from nax_sweep.config import Settings
from nax_sweep.config.overrides import Config
from nax_sweep.errors import InputError
from nax_sweep.store.folder import GROUP, PARTS, Store
from nax_sweep.store.tasks import fingerprint
from nax_sweep.tracking.address import Address, locate

FORMAT = 1


@dataclass(frozen=True)
class Member:
    """One series of a group, or one total."""

    id: str  # the user's text
    error: str | None = None  # why it could not be planned
    parts: list[str] = field(default_factory=list)  # the ids that a total adds up

    @property
    def folder(self) -> str:
        """A name that any file system takes, and that no other id has, even ignoring case."""
        letters = unicodedata.normalize("NFKD", self.id).encode("ascii", "ignore").decode()
        readable = re.sub("[^A-Za-z0-9_]+", "-", letters).strip("-")[:30]
        return f"{readable or 'series'}-{fingerprint(self.id)[:10]}"

    def store(self, group: Store) -> Store:
        """Return its folder, which is that of an ordinary sweep."""
        return Store(group.root / PARTS / self.folder)


@dataclass(frozen=True)
class Group:
    """The settings that the series of a sweep share, and which series they are."""

    config: Config
    name: str
    label: str  # of the data; it says so if they are simulated
    simulated: bool
    varied: list[str]
    address: Address
    members: list[Member] = field(default_factory=list)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # ties the folder to MLflow
    amended: Config = field(default_factory=dict)

    @cached_property
    def settings(self) -> Settings:
        """The checked settings, with later commands' changes."""
        return Settings.checked(self.config | self.amended)

    @property
    def series(self) -> list[Member]:
        """The members that have trials."""
        return [member for member in self.members if not member.parts and member.error is None]

    @property
    def totals(self) -> list[Member]:
        """The members that are sums of others."""
        return [member for member in self.members if member.parts and member.error is None]

    def with_members(self, members: list[Member]) -> Self:
        """Return the group with these members."""
        return replace(self, members=members)

    def save(self, store: Store) -> None:
        """Write `group.json`."""
        names = ("config", "name", "label", "simulated", "varied", "token", "amended")
        content = {name: getattr(self, name) for name in names}
        content |= {"tracking": self.address.public, "members": list(map(vars, self.members))}
        store.write(GROUP, {"format": FORMAT, **content})


def is_group(store: Store) -> bool:
    """Whether a folder holds a sweep of several series."""
    return (store.root / GROUP).exists()


def load_group(store: Store) -> Group:
    """Return the group in a folder."""
    content = store.read(GROUP)
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(
            f"{store.root} holds no readable {GROUP}. Run the sweep's command again: trials that "
            "it finished are kept."
        )
    archive.check_format(store.root / GROUP, content.pop("format"), FORMAT)
    content["members"] = [Member(**member) for member in content["members"]]
    return Group(address=locate(None, stored=content.pop("tracking")), **content)
