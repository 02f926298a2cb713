"""Where MLflow's store is, with its password kept apart."""

import functools
import importlib.metadata
import importlib.util
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from nax_sweep.messages.credentials import LOGIN, scrub

DEFAULT = "sqlite:///mlflow.db"
DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
SQLITE = re.compile(r"sqlite(?:\+\w+)?:///([^?]+)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Address:
    """The URI of a tracking store. Only `uri` holds its password."""

    uri: str = field(repr=False)

    @property
    def scheme(self) -> str:
        """What comes before the first colon, without a database's driver."""
        return self.uri.partition(":")[0].partition("+")[0].lower()

    @property
    def public(self) -> str:
        """Without login or query, to print and to store."""
        if self.file:
            return self.uri
        return (LOGIN.sub("", self.uri) if "://" in self.uri else self._bare).partition("?")[0]

    @property
    def _bare(self) -> str:
        # A mistyped URI, such as me:secret@host, may still hold a password.
        return self.uri if self.scheme == "file" else re.sub(r"^[^/]*:.*@", "", self.uri)

    @property
    def file(self) -> Path | None:
        """The file of a SQLite store, as SQLAlchemy reads the URI."""
        if (match := SQLITE.fullmatch(self.uri)) is None:
            return None
        return Path(unquote(match[1]) if _paths_are_escaped() else match[1])

    @property
    def is_server(self) -> bool:
        """Whether the store is an MLflow server."""
        return self.scheme in ("http", "https")

    @property
    def is_database(self) -> bool:
        """Whether MLflow's client would open a database itself."""
        return self.scheme in DATABASES and "://" in self.uri

    @property
    def has_local_ui(self) -> bool:
        """Whether the store's UI is one that the user starts."""
        return self.is_database or self.scheme == "file"

    @property
    def for_client(self) -> str:
        """The URI to give MLflow. A server's login goes by the environment instead."""
        if self.is_server:
            return self.public
        # SQLAlchemy 2.0 would look for psycopg2, and the postgres extra brings psycopg.
        if self.uri.startswith("postgresql://") and importlib.util.find_spec("psycopg"):
            return self.uri.replace("postgresql://", "postgresql+psycopg://", 1)
        return self.uri

    @property
    def login(self) -> tuple[str, str] | None:
        """The user and password in the URI, if any."""
        match = LOGIN.search(self.uri)
        return (unquote(match[1]), unquote(match[2] or "")) if match else None

    def scrub(self, text: str) -> str:
        """Return the text with this store's password hidden, and any other URI's."""
        password = self.login[1] if self.login else ""
        text = text.replace(self.uri, self.public)
        return scrub(text.replace(password, "***") if password else text)


def of_file(file: Path) -> Address:
    """Return the address of a SQLite file, whatever its path holds."""
    path = str(file.expanduser().absolute())
    if _paths_are_escaped():
        path = path.replace("%", "%25").replace("?", "%3F")
    return Address(f"sqlite:///{path}")


def locate(uri: str | None, stored: str | None = None) -> Address:
    """The setting; else the store that a sweep used; else the environment; else the default.

    Whether MLflow takes it is not checked here, as it does not matter while tracking is off.
    """
    environment = os.environ.get("MLFLOW_TRACKING_URI")
    if uri is None and stored is not None:
        # The environment may hold the same server with its password.
        same = environment and Address(environment).public == stored
        moved = (file := Address(stored).file) is not None and not file.exists()
        uri = None if same or moved else stored
    return _from_any_folder(Address(uri or environment or DEFAULT))


def _from_any_folder(address: Address) -> Address:
    if (file := address.file) is not None:
        _, mark, query = address.uri.partition("?")
        return Address(of_file(file).uri + mark + query)
    if relative := re.fullmatch(r"file:(?!/)(.*)", address.uri):
        return Address(Path(unquote(relative[1])).absolute().as_uri())
    if ":" not in address.uri and not address.uri.startswith("databricks"):
        return Address(Path(address.uri).absolute().as_uri())
    return address


@functools.cache
def _paths_are_escaped() -> bool:
    # SQLAlchemy reads %20 in a path as a space from 2.1 on.
    return not importlib.metadata.version("sqlalchemy").startswith(("1.", "2.0."))
