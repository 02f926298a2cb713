"""Open a sweep's folder for one command."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeVar

from nax_sweep.config.address import locate
from nax_sweep.config.amending import amend
from nax_sweep.config.composer import Composer
from nax_sweep.config.grid import Grid
from nax_sweep.config.overrides import Config
from nax_sweep.config.settings import Settings
from nax_sweep.launch import slurm
from nax_sweep.launch.runners import Runner
from nax_sweep.messages.listener import Listener
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Plan, load_plan
from nax_sweep.storage.roster import Entry, Roster, load_roster
from nax_sweep.workflow.launching import is_launchers, launching
from nax_sweep.workflow.logbook import Logbook

Kept = TypeVar("Kept", Plan, Roster)


@dataclass(frozen=True)
class Command:
    """The overrides of a command that follows a sweep, and the settings that they may change."""

    composer: Composer
    arguments: list[str] = field(default_factory=list)
    may_change: tuple[str, ...] = ()

    def applied_to(self, stored: Kept, entry: Entry | None = None) -> Kept:
        """Return a sweep's roster with the overrides, or the plan of one of its entries."""
        arguments = entry.settings_among(self.arguments) if entry else self.arguments
        arguments = [line for line in arguments if not is_launchers(line)]
        if not arguments and entry:
            return stored
        config = amend(stored.config | stored.amended, self.composer, arguments, self.may_change)
        uri = Settings.checked(config).tracking.uri
        config["tracking"]["uri"] = None
        changed = {key: value for key, value in config.items() if value != stored.config.get(key)}
        return replace(stored, amended=changed, address=locate(uri) if uri else stored.address)

    def plan_of(self, entry: Entry, beneath: Config | None = None) -> Plan:
        """Return a series' plan with the overrides, and `beneath` those any other settings."""
        plan = load_plan(entry.store)
        return self.applied_to(replace(plan, amended=plan.amended | (beneath or {})), entry)


@dataclass(frozen=True)
class Context:
    """What the steps of one command share, while it holds the folder's lock."""

    roster: Roster
    command: Command
    runner: Runner
    logbook: Logbook
    listener: Listener


@contextmanager
def reopened(store: Store, command: Command, listener: Listener) -> Iterator[Context]:
    """Work in a sweep's folder again: on this machine's cores, unless a launcher is named."""
    roster = load_roster(store)
    roster.require_same_series(command.arguments)
    roster = command.applied_to(roster)
    settings = roster.settings.model_copy(update={"detach": False})
    with ExitStack() as stack:
        runner = Runner(store, settings)
        if named := list(filter(is_launchers, command.arguments)):
            grid = Grid(command.composer, named)
            runner, _ = stack.enter_context(launching(grid, store, settings))
        runner.check()
        stack.enter_context(store.locked())
        slurm.take_over(store)
        yield stack.enter_context(working(roster, command, runner, listener))


@contextmanager
def working(
    roster: Roster, command: Command, runner: Runner, listener: Listener
) -> Iterator[Context]:
    """Work in a folder whose lock the caller holds."""
    roster.store.clear_partial()
    with Logbook(roster, listener) as logbook:
        yield Context(roster, command, runner, logbook, listener)
