"""The `out` folder: the record of a sweep, from which everything else can be made again."""

import errno
import functools
import json
import os
import re
import shlex
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nax_sweep.data.series import Series
from nax_sweep.evaluation.outcome import Outcome
from nax_sweep.files import archive
from nax_sweep.messages.errors import InputError
from nax_sweep.models.fitted import Fitted
from nax_sweep.storage.results import TaskResult

GROUP, PARTS = "group.json", "parts"
UNWRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EEXIST, errno.ENOTDIR)


class Store:
    """The files of one sweep, in the folder `out`."""

    def __init__(self, out: str | Path, home: Path | None = None) -> None:
        self.root = Path(out).expanduser().absolute()
        # The series of a sweep share its results, its jobs and its lock.
        above = self.root.parent.parent
        is_part = self.root.parent.name == PARTS and re.search("-[0-9a-f]{10}$", self.root.name)
        self.home = home or (above if is_part and (above / GROUP).exists() else self.root)
        self.results, self.jobs = self.home / "results", self.home / "jobs"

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

    def copier(self, *patterns: str) -> Callable[[Path], None]:
        """A function that copies the matching files into a folder."""

        def copy(folder: Path) -> None:
            for path in (path for pattern in patterns for path in self.root.glob(pattern)):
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

    def read(self, name: str | Path, default: Any = None) -> Any:
        """Return a JSON file's content, or the default if it is missing or damaged."""
        try:
            return json.loads((self.root / name).read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return default

    def write(self, name: str, value: Any) -> None:
        """Write a JSON file atomically."""
        archive.write_atomically(self.root / name, json.dumps(value, indent=1) + "\n")

    def save_series(self, series: Series) -> None:
        """Keep a copy of the series, under its digest."""
        archive.save(self.series_file(series.digest), series)

    def series_file(self, digest: str) -> Path:
        """Return where the copy of a series is."""
        return self.home / "series" / f"{digest}.npz"

    def series(self, digest: str) -> Series:
        """Return the copy of the series with that digest."""
        return _load_series(self.series_file(digest))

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
                content = archive.dumps(value)
                archive.write_atomically(self.path(result.id, kind), content)
                sizes[kind] = len(content)
        text = json.dumps(result.to_json() | {"sizes": sizes})
        archive.write_atomically(self.results / f"{result.id}.json", text)

    def path(self, task: str, kind: str) -> Path:
        """Return the file of a task's `model` or `forecasts`."""
        return self.results / f"{task}.{kind}.npz"

    def result(self, task: str) -> TaskResult | None:
        """Return the result of the task with that id, if all of its files are whole."""
        record = self._record(task)
        return None if record is None else TaskResult.from_json(record)

    def is_done(self, task: str) -> bool:
        """Whether the task has a result, other than a failure."""
        record = self._record(task)
        return record is not None and record["status"] != "failed"

    def _record(self, task: str) -> Any:
        record = self.read(self.results / f"{task}.json")
        try:
            sizes = record["sizes"].items()
            whole = all(self.path(task, kind).stat().st_size == size for kind, size in sizes)
        except (OSError, TypeError, KeyError):
            return None
        return record if whole else None

    def forget(self, task: str) -> None:
        """Drop a task's result, so that it is trained again."""
        (self.results / f"{task}.json").unlink(missing_ok=True)

    def recorded(self) -> set[str]:
        """Return the ids of the tasks that have a record."""
        names = os.listdir(self.results)
        return {name.removesuffix(".json") for name in names if name.endswith(".json")}

    def fitted(self, task: str) -> Fitted:
        """Return the model that a task fitted for its last period."""
        fitted: Fitted = archive.load(self.path(task, "model"))
        return fitted

    def outcomes(self, task: str) -> list[Outcome]:
        """Return a task's forecasts, each beside the load that came."""
        return list(archive.load(self.path(task, "forecasts")))

    def attach(self, tasks: Iterable[str], digests: Iterable[str]) -> None:
        """Link shared results and series into a part, so that a copy of it opens by itself."""
        names = (
            f"{task}.{end}" for task in tasks for end in ("json", "model.npz", "forecasts.npz")
        )
        paths = [*(self.results / name for name in names), *map(self.series_file, digests)]
        for path in filter(Path.exists, paths if self.root != self.home else []):
            (link := self.root / path.relative_to(self.home)).parent.mkdir(exist_ok=True)
            link.unlink(missing_ok=True)
            try:
                link.hardlink_to(path)
            except OSError:  # the file system has no links
                shutil.copyfile(path, link)

    def remove(self, *names: str) -> None:
        """Delete those of these files that exist."""
        for name in names:
            (self.root / name).unlink(missing_ok=True)

    def clear_scratch(self) -> None:
        """Remove what an earlier command's jobs left behind, but not their logs."""
        for name in ("packs", "running"):
            shutil.rmtree(self.jobs / name, ignore_errors=True)

    def clear_partial(self) -> None:
        """Remove the files and folders that a killed command was writing."""
        for partial in [*self.root.glob(".*.partial"), *self.root.glob("*/.*.partial")]:
            if partial.is_dir():
                shutil.rmtree(partial, ignore_errors=True)
            else:
                partial.unlink(missing_ok=True)


@functools.lru_cache(maxsize=16)
def _load_series(path: Path) -> Series:
    series: Series = archive.load(path)
    return series
