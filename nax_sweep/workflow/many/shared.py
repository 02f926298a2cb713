"""What the steps of one command on a group share, and how they reach each series."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from nax_sweep.config import Settings
from nax_sweep.config.amending import amend
from nax_sweep.config.composer import Composer, create_hydra
from nax_sweep.errors import InputError, cause
from nax_sweep.launch import slurm
from nax_sweep.launch.devices import allowed_cores, limited_threads, place_worker
from nax_sweep.launch.runners import Runner, map_locally
from nax_sweep.listener import Listener
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Group, Member, load_group
from nax_sweep.store.plan import Plan
from nax_sweep.tracking.address import locate
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.logbook import Logbook
from nax_sweep.workflow.many.logbook import GroupLogbook
from nax_sweep.workflow.trainer import Trainer

T = TypeVar("T")
WHICH_SERIES = ("data.only", "data.sum", "data.zone", "data.totals", "data.count")


@dataclass(frozen=True)
class Shared:
    """A group whose folder this command has locked."""

    group: Group
    store: Store
    trainer: Trainer
    logbook: GroupLogbook
    listener: Listener


@dataclass(frozen=True)
class Command:
    """What a worker needs to apply a later command's overrides to one series."""

    arguments: tuple[str, ...] = ()
    config_dir: str | None = None

    @property
    def composer(self) -> Composer:
        """The composer of the user's configs."""
        return _composer(self.config_dir)


@dataclass(frozen=True)
class Done(Generic[T]):
    """How a step ended for one series."""

    member: Member
    value: T | None
    warnings: list[str]
    error: str | None = None


class Recorder(Listener):
    """Keeps one series' warnings, for the summary of them all."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        """Keep a warning."""
        self.warnings.append(text)


def for_each(
    shared: Shared,
    label: str,
    step: Callable[..., T],
    jobs: Sequence[tuple[Member, tuple[Any, ...]]],
) -> Iterator[Done[T]]:
    """Call `step(store, listener, *arguments)` for each member, on this machine's cores.

    What goes wrong for one series does not stop the others.
    """
    if not jobs:
        return
    runner, device = shared.trainer.runner, shared.group.settings.device
    workers = runner.workers if runner.place == "local" else allowed_cores()
    call = functools.partial(_run, step, shared.store.root, device, workers)
    with shared.listener.progress(label, len(jobs)) as advance:
        for count, done in enumerate(map_locally(call, jobs, workers), start=1):
            yield done
            advance(count, "")


def part_context(plan: Plan, store: Store, listener: Listener) -> Context:
    """Return the context of one series, whose group holds the lock and logs to MLflow."""
    trainer = Trainer(Runner(store, plan.settings), listener)
    return Context(plan, store, trainer, Logbook(plan, store, listener), listener, brief=True)


@contextmanager
def group_at_work(group: Group, runner: Runner, listener: Listener) -> Iterator[Shared]:
    """Work in a group's folder, whose lock the caller holds."""
    runner.store.clear_partial()
    with GroupLogbook(group, runner.store, listener) as logbook:
        yield Shared(group, runner.store, Trainer(runner, listener), logbook, listener)


@contextmanager
def reopened_group(
    store: Store,
    composer: Composer,
    arguments: list[str],
    allowed: tuple[str, ...],
    listener: Listener,
) -> Iterator[tuple[Shared, Command]]:
    """Work in a group's folder again, with a later command's overrides."""
    group = load_group(store)
    if named := [line for line in arguments if line.lstrip("+").startswith(WHICH_SERIES)]:
        raise InputError(
            f"{named[0].partition('=')[0]} would change which series the sweep has, so give it to "
            "the sweep's command. To work on one series, use its folder in "
            f"{store.shown / 'parts'}."
        )
    config = amend(group.config | group.amended, composer, arguments, allowed)
    uri = Settings.checked(config).tracking.uri
    config["tracking"]["uri"] = None
    changed = {key: value for key, value in config.items() if value != group.config.get(key)}
    group = replace(group, amended=changed, address=locate(uri) if uri else group.address)
    runner = Runner(store, group.settings.model_copy(update={"detach": False}))
    runner.check()
    own = tuple(line for line in arguments if not line.lstrip("+").startswith("tracking"))
    with store.locked():
        slurm.take_over(store)
        with group_at_work(group, runner, listener) as shared:
            yield shared, Command(own, composer.config_dir)


def _run(
    step: Callable[..., T],
    out: Path,
    device: str,
    workers: int,
    job: tuple[Member, tuple[Any, ...]],
) -> Done[T]:
    (member, arguments), heard, home = job, Recorder(), Store(out)
    try:
        place_worker(device, max(allowed_cores() // workers, 1), home.jobs)
        with limited_threads(blas=1):
            return Done(member, step(member.store(home), heard, *arguments), heard.warnings)
    except OSError:
        raise  # a full disk is no fault of this series
    except Exception as error:
        return Done(member, None, heard.warnings, cause(error))


@functools.cache
def _composer(config_dir: str | None) -> Composer:
    return Composer(create_hydra(config_dir).config_loader)
