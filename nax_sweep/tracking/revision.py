"""Which schema a database has. MLflow would upgrade an older one unasked, and for good."""

import importlib.metadata
import sqlite3
from contextlib import closing
from pathlib import Path

# The schemas on which the short cuts in `sqlite.py` are tested, by the MLflow that makes them.
TESTED = {"3.18.0": "f4a9b2c7d1e6", "3.18.2": "f4a9b2c7d1e6"}
UNKNOWN = "unknown"  # of a database that has MLflow's tables, and no record of their revision
QUERY = "select version_num from alembic_version"


def of_file(file: Path) -> str | None:
    """Return a SQLite store's revision, or None if it is not a store yet."""
    if not file.exists():
        return None
    # Not opened read-only: then a transaction that a killed command left could not be rolled back.
    with closing(sqlite3.connect(file, timeout=30)) as database:
        tables = [name for (name,) in database.execute("select name from sqlite_master")]
        row = database.execute(QUERY).fetchone() if "alembic_version" in tables else None
    return _revision(tables, row[0] if row else None)


def of_server(uri: str, seconds: int) -> str | None:
    """Return the revision of a store on a database server, or None if it is not a store yet."""
    import sqlalchemy

    wait = {} if uri.startswith("mssql") else {"connect_timeout": seconds}
    engine = sqlalchemy.create_engine(uri, connect_args=wait, poolclass=sqlalchemy.NullPool)
    with engine.connect() as database:
        tables = sqlalchemy.inspect(database).get_table_names()
        recorded = database.scalar(sqlalchemy.text(QUERY)) if "alembic_version" in tables else None
    return _revision(tables, recorded)


def known_for_installed() -> str | None:
    """Return the installed MLflow's revision, if that is known without its slow import."""
    return TESTED.get(importlib.metadata.version("mlflow"))


def _revision(tables: list[str], recorded: str | None) -> str | None:
    return recorded or (UNKNOWN if "experiments" in tables else None)
