"""Where MLflow's store is, with its password kept apart."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from nax_sweep.credentials import LOGIN, scrub
from nax_sweep.errors import InputError

DEFAULT = "sqlite:///mlflow.db"
SCHEMES = ("sqlite", "http", "https", "postgresql", "mysql", "mssql")


@dataclass(frozen=True)
class Address:
    """The URI of a tracking store. Only `uri` holds its password."""

    uri: str = field(repr=False)

    @property
    def public(self) -> str:
        """Without login or query, to print and to store."""
        return self.uri if self.file else LOGIN.sub("", self.uri).partition("?")[0]

    @property
    def file(self) -> Path | None:
        """The file of a SQLite store."""
        return Path(self.uri.removeprefix("sqlite:///")) if self.uri.startswith("sqlite") else None

    @property
    def is_server(self) -> bool:
        """Whether the store is an MLflow server, and not a database."""
        return self.uri.startswith("http")

    @property
    def login(self) -> tuple[str, str] | None:
        """The user and password in the URI, if any."""
        match = LOGIN.search(self.uri)
        return (unquote(match[1]), unquote(match[2] or "")) if match else None

    def scrub(self, text: str) -> str:
        """Return the text with this store's password hidden, and any other URI's."""
        password = self.login[1] if self.login else ""
        return scrub(text.replace(password, "***") if password else text)


def locate(uri: str | None, stored: str | None = None) -> Address:
    """The setting; else the store that a sweep used; else the environment; else the default."""
    environment = os.environ.get("MLFLOW_TRACKING_URI")
    if uri is None and stored is not None:
        # The environment may hold the same server with its password.
        same = environment and Address(environment).public == stored
        moved = (file := Address(stored).file) is not None and not file.exists()
        uri = None if same or moved else stored
    uri = uri or environment or DEFAULT
    scheme, separator, rest = uri.partition("://")
    sound = rest.startswith("/") and len(rest) > 1 if scheme == "sqlite" else bool(rest)
    if not separator or scheme.partition("+")[0] not in SCHEMES or not sound:
        shown = scrub(uri) if separator else uri.rpartition("@")[2]
        raise InputError(
            f"tracking.uri={shown} is not a store that MLflow takes. "
            "Give sqlite:///FILE.db, http(s)://HOST:PORT or postgresql://HOST/DATABASE."
        )
    file = Address(uri).file
    return Address(f"sqlite:///{file.expanduser().absolute()}" if file else uri)
