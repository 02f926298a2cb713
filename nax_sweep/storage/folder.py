"""The `out` folder: the record of a sweep, from which everything else can be made again."""

import errno
import functools
import json
import math
import os
import re
import shlex
import shutil
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from nax_sweep.data.series import Series
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.files import archive
from nax_sweep.messages.errors import InputError
from nax_sweep.models.fitted import Fitted
from nax_sweep.storage.columns import Noted
from nax_sweep.storage.holders import SHARED, Loose, Packed
from nax_sweep.storage.packing import BLOCKS, drop_part, packed_parts
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.tasks import fingerprint

GROUP, PARTS = "group.json", "parts"
UNWRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EEXIST, errno.ENOTDIR)


def folder_name(series: str) -> str:
    """Return a name that any file system takes, and that no other id has, even ignoring case."""
    letters = unicodedata.normalize("NFKD", series).encode("ascii", "ignore").decode()
    readable = re.sub("[^A-Za-z0-9_]+", "-", letters).strip("-")[:30]
    return f"{readable or 'series'}-{fingerprint(series)[:10]}"


class Store:
    """The files of one sweep, in the folder `out`."""

    def __init__(self, out: str | Path, home: Path | None = None) -> None:
        self.root = Path(out).expanduser().absolute()
        # The series of a sweep share its results, its jobs and its lock.
        above = self.root.parent.parent
        if home is None and self.root.parent.name == PARTS and not self.root.exists():
            by_id = self.root.with_name(folder_name(self.root.name))
            self.root = by_id if by_id.exists() else self.root
        is_part = self.root.parent.name == PARTS and re.search("-[0-9a-f]{10}$", self.root.name)
        self.home = home or (above if is_part and (above / GROUP).exists() else self.root)
        self.results, self.jobs = self.home / "results", self.home / "jobs"
        self.files: Loose | Packed = Loose(self.root, self.home)
        if self.root != self.home and (block := packed_parts(self.home).get(self.root.name)):
            self.files = Packed(self.home / BLOCKS / block, self.root.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Store) and self.root == other.root

    def __hash__(self) -> int:
        return hash(self.root)

    @property
    def block(self) -> Path | None:
        """The block that its files are packed into, if they are."""
        return self.files.block if isinstance(self.files, Packed) else None

    def export(self, folder: str = "") -> None:
        """Write any packed files below a folder as ordinary ones."""
        loose = Loose(self.root, self.home)
        for name in self.files.all_names() if isinstance(self.files, Packed) else ():
            if name.startswith(folder):
                loose.write(name, self.files.read(name) or b"")

    def unpack(self) -> None:
        """Make a packed series an ordinary sweep folder, for good. The caller holds the lock."""
        if isinstance(packed := self.files, Packed):
            self.export()
            drop_part(self.home, self.root.name)
            self.files = Loose(self.root, self.home)
            self._link(name for name in packed.all_names() if name.partition("/")[0] in SHARED)
            packed.remove(*packed.all_names())

    @property
    def shown(self) -> Path:
        """The folder as a user would type it."""
        here = Path.cwd()
        return self.root.relative_to(here) if self.root.is_relative_to(here) else self.root

    @property
    def argument(self) -> str:
        """`out=DIR`, for a command that the user can paste into a shell."""
        quoted = shlex.quote(self.shown.as_posix())
        if os.name == "nt" and quoted.startswith("'"):
            quoted = f'"{self.shown.as_posix()}"'
        return f"out={quoted}"

    @property
    def figures(self) -> list[str]:
        """The files that the latest report drew. Others in that folder are the user's."""
        return [f"figures/{Path(name).name}" for name in self.read("figures.json", [])]

    def copier(self, *patterns: str, most: float = math.inf) -> Callable[[Path], None]:
        """A function that copies the matching files of at most so many bytes into a folder."""

        def copy(folder: Path) -> None:
            paths = (path for pattern in patterns for path in self.root.glob(pattern))
            for path in (path for path in paths if path.stat().st_size <= most):
                (place := folder / path.relative_to(self.root)).parent.mkdir(
                    parents=True, exist_ok=True
                )
                shutil.copy(path, place)

        return copy

    @contextmanager
    def locked(self, patience: float = 1) -> Iterator[None]:
        """Keep other commands out. The system frees the lock when a process dies."""
        try:
            self.results.mkdir(parents=True, exist_ok=True)
            if not os.access(self.root if self.root.exists() else self.home, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only", self.root)
            with FileLock(self.home / ".lock", timeout=patience):
                self.unpack()  # a command on one series shows it in full
                yield
        except Timeout:
            raise InputError(
                f"Another command is working in {self.root}. Wait for it (nax-sweep status shows "
                "how far it is), or choose another out."
            ) from None
        except OSError as error:
            place = Path(error.filename or "?").absolute()
            if error.errno not in UNWRITABLE or not (
                place.is_relative_to(self.home) or self.home.is_relative_to(place)
            ):
                raise
            text = "`out={}` cannot be used ({}). Choose a folder that you can write to, or a copy."
            raise InputError(text, self.root, error.strerror) from None

    def is_locked(self) -> bool:
        """Whether a command is working here."""
        try:
            with FileLock(self.home / ".lock", timeout=0):
                return False
        except OSError as error:
            return isinstance(error, Timeout)

    def has(self, name: str) -> bool:
        """Whether there is such a file."""
        return self.files.size(name) is not None

    def read(self, name: str, default: Any = None) -> Any:
        """Return a JSON file's content, or the default if it is missing or damaged."""
        try:
            return json.loads(self.files.read(name) or b"")
        except ValueError:
            return default

    def write(self, name: str, value: Any) -> None:
        """Write a JSON file atomically."""
        # Nobody reads those in a block, and indenting takes ten times as long.
        self.files.write(
            name, (json.dumps(value, indent=None if self.block else 1) + "\n").encode()
        )

    def load(self, name: str) -> Any:
        """Return the value in an `.npz` file."""
        return archive.loads(self.files.read(name), Loose(self.root, self.home).path(name))

    def save(self, name: str, value: Any) -> None:
        """Write an `.npz` file atomically."""
        self.files.write(name, archive.dumps(value))

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, or an empty one if it has not been written."""
        return self.files.table(name)

    def write_table(self, name: str, table: pd.DataFrame, remark: str = "") -> None:
        """Write a table atomically, with any remark on every row."""
        self.files.write(name, Noted.of(table, remark))

    def remove(self, *names: str) -> None:
        """Delete those of these files that exist."""
        self.files.remove(*names)

    def save_series(self, series: Series) -> None:
        """Keep a copy of the series, under its digest."""
        self.save(series_name(series.digest), series)

    def series(self, digest: str) -> Series:
        """Return the copy of the series with that digest."""
        return _load_series(self if self.block else Store(self.home, self.home), digest)

    def save_result(
        self,
        result: TaskResult,
        fitted: Fitted | None = None,
        outcomes: list[Outcome] | None = None,
    ) -> None:
        """Write a task's files. The record goes last, so a result is either whole or absent."""
        sizes = {}
        for kind, value in (("model", fitted), ("forecasts", outcomes)):
            if value is not None:
                self.files.write(result_name(result.id, kind), content := archive.dumps(value))
                sizes[kind] = len(content)
        text = json.dumps(result.to_json() | {"sizes": sizes})
        self.files.write(f"results/{result.id}.json", text.encode())

    def result(self, task: str) -> TaskResult | None:
        """Return the result of the task with that id, if all of its files are whole."""
        record = self._record(task)
        return None if record is None else TaskResult.from_json(record)

    def is_done(self, task: str) -> bool:
        """Whether the task has a result, other than a failure."""
        record = self._record(task)
        return record is not None and record["status"] != "failed"

    def _record(self, task: str) -> Any:
        record = self.read(f"results/{task}.json")
        try:
            sizes = record["sizes"].items()
            whole = all(self.files.size(result_name(task, kind)) == size for kind, size in sizes)
        except (OSError, TypeError, KeyError):
            return None
        return record if whole else None

    def forget(self, task: str) -> None:
        """Drop a task's result, so that it is trained again."""
        self.remove(f"results/{task}.json")

    def recorded(self) -> set[str]:
        """Return the ids of the tasks that have a record."""
        names = self.files.names("results")
        return {name.removesuffix(".json") for name in names if name.endswith(".json")}

    def fitted(self, task: str) -> Fitted:
        """Return the model that a task fitted for its last period."""
        fitted: Fitted = self.load(result_name(task, "model"))
        return fitted

    def outcomes(self, task: str) -> list[Outcome]:
        """Return a task's forecasts, each beside the load that came."""
        name = result_name(task, "forecasts")
        return list(_load_outcomes(self.files.read(name), self.home / name))

    def attach(self, tasks: Iterable[str], digests: Iterable[str]) -> None:
        """Link shared results and series into a part, so that a copy of it opens by itself."""
        ends = "json", "model.npz", "forecasts.npz"
        names = (f"results/{task}.{end}" for task in tasks for end in ends)
        if self.root != self.home and not self.block:
            self._link([*names, *map(series_name, digests)])

    def _link(self, names: Iterable[str]) -> None:
        for name in (name for name in names if self.has(name)):
            (link := self.root / name).parent.mkdir(exist_ok=True)
            link.unlink(missing_ok=True)
            try:
                link.hardlink_to(self.home / name)
            except OSError:  # the file system has no links
                shutil.copyfile(self.home / name, link)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Yield an empty folder that jobs on other machines can reach."""
        (folder := self.jobs / "scratch" / uuid.uuid4().hex).mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def clear_scratch(self) -> None:
        """Remove what an earlier command's jobs left behind, but not their logs."""
        for name in ("packs", "running"):
            shutil.rmtree(self.jobs / name, ignore_errors=True)

    def clear_partial(self) -> None:
        """Remove the files and folders that a killed command was writing."""
        shutil.rmtree(self.jobs / "scratch", ignore_errors=True)
        for partial in [*self.root.glob(".*.partial"), *self.root.glob("*/.*.partial")]:
            if partial.is_dir():
                shutil.rmtree(partial, ignore_errors=True)
            else:
                partial.unlink(missing_ok=True)


def series_name(digest: str) -> str:
    """Return the file that has the copy of a series."""
    return f"series/{digest}.npz"


def result_name(task: str, kind: str) -> str:
    """Return the file of a task's `model` or `forecasts`."""
    return f"results/{task}.{kind}.npz"


@functools.lru_cache(maxsize=16)
def _load_series(store: Store, digest: str) -> Series:
    series: Series = store.load(series_name(digest))
    return series


# Several steps read the same forecasts, and each forecast works out its quantiles once.
_load_outcomes = functools.lru_cache(maxsize=8)(archive.loads)
