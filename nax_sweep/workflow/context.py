"""Open a sweep's folder for one command."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from nax_sweep.config import Settings
from nax_sweep.config.amending import amend
from nax_sweep.config.composer import Composer
from nax_sweep.launch import slurm
from nax_sweep.launch.runners import Runner
from nax_sweep.listener import Listener
from nax_sweep.store.folder import GROUP, Store
from nax_sweep.store.group import is_group
from nax_sweep.store.plan import Plan, read_manifest
from nax_sweep.tracking.address import locate
from nax_sweep.workflow.logbook import Logbook
from nax_sweep.workflow.planning import with_benchmarks
from nax_sweep.workflow.trainer import Trainer


@dataclass(frozen=True)
class Context:
    """What the steps of one command share, while it holds the folder's lock."""

    plan: Plan
    store: Store
    trainer: Trainer
    logbook: Logbook
    listener: Listener
    brief: bool = False  # whether figures are left out, as for one series among many


def amended(plan: Plan, composer: Composer, arguments: list[str], allowed: tuple[str, ...]) -> Plan:
    """Return a stored plan with a later command's overrides, which must be among `allowed`."""
    config = amend(plan.config | plan.amended, composer, arguments, allowed)
    uri = Settings.checked(config).tracking.uri
    config["tracking"]["uri"] = None
    changed = {key: value for key, value in config.items() if value != plan.config.get(key)}
    plan = replace(plan, amended=changed, address=locate(uri) if uri else plan.address)
    return with_benchmarks(plan, composer)


@contextmanager
def begun(plan: Plan, runner: Runner, listener: Listener) -> Iterator[Context]:
    """Write a sweep's plan into its folder, new or used, and work there."""
    store = runner.store
    with store.locked():
        slurm.take_over(store)
        if (earlier := read_manifest(store)) is not None:
            plan = replace(plan, token=earlier.token)
            if plan.search and earlier.search and earlier.search["key"] == plan.search.key:
                plan = replace(plan, search=replace(plan.search, asked=earlier.search["asked"]))
        if is_group(store):  # its series keep their folders, and these files are only their copies
            for path in [store.root / GROUP, *store.root.glob("forecast*.csv")]:
                path.unlink()
        store.clear_scratch()
        store.save_series(plan.series)
        plan.save(store)
        with working(plan, runner, listener) as context:
            yield context


@contextmanager
def reopened(plan: Plan, store: Store, listener: Listener) -> Iterator[Context]:
    """Work in a sweep's folder again, on this machine's cores."""
    runner = Runner(store, plan.settings.model_copy(update={"detach": False}))
    runner.check()
    with store.locked():
        slurm.take_over(store)
        with working(plan, runner, listener) as context:
            yield context


@contextmanager
def working(plan: Plan, runner: Runner, listener: Listener) -> Iterator[Context]:
    """Work in a folder whose lock the caller holds."""
    runner.store.clear_partial()
    with Logbook(plan, runner.store, listener) as logbook:
        yield Context(plan, runner.store, Trainer(runner, listener), logbook, listener)
