"""Commands on a sweep that exists. They take their other settings from its folder."""

import copy
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from omegaconf import OmegaConf

from nax_sweep.errors import InputError, suggestion
from nax_sweep.sweep import outlook, overrides, slurm
from nax_sweep.sweep.composer import Composer
from nax_sweep.sweep.conclusion import stored_trials
from nax_sweep.sweep.console import say
from nax_sweep.sweep.grid import Grid
from nax_sweep.sweep.plan import Plan, load_plan, with_benchmarks
from nax_sweep.sweep.runners import Runner
from nax_sweep.sweep.selection import matching
from nax_sweep.sweep.session import Session
from nax_sweep.sweep.store import Store
from nax_sweep.tracking.address import locate, scrub
from nax_sweep.tracking.ui import serve

TEST_SETTINGS = ("split.test_years", "split.test_end")
CONCLUDING = ("select", "backtest", "scenarios", *TEST_SETTINGS)
ALWAYS = ("out", "tracking", "device", "pack_size")


def store_in(arguments: list[str]) -> Store:
    for override in map(overrides.parse, reversed(arguments)):
        if override.key_or_group == "out":
            return Store(str(override.value()))
    found = sorted(path.parent.name for path in Store("outputs").root.glob("*/sweep.json"))
    example = f"outputs/{found[0] if found else 'demo-base'}"
    raise InputError(f"Say which sweep, with out=DIR, such as out={example}.")


def amend(plan: Plan, composer: Composer, arguments: list[str], allowed: tuple[str, ...]) -> Plan:
    """Apply a later command's overrides. Those that would need new trials are refused."""
    config = copy.deepcopy(plan.config | plan.amended)
    for override in map(overrides.parse, arguments):
        key, value = override.key_or_group, override.value()
        if not any(key == name or key.startswith(f"{name}.") for name in (*allowed, *ALWAYS)):
            known = overrides.flatten(config)
            if key not in (*known, *config, "grid", "launcher") and not key.startswith("hydra"):
                raise InputError(f"{key} is not a setting. {suggestion(key, known)}")
            raise InputError(
                f"{key} cannot be changed by this command, which takes: "
                f"{', '.join((*allowed, *ALWAYS))}. Run the sweep's command with it instead."
            )
        if override.is_sweep_override():
            raise InputError(f"{key} takes one value here. For a list, write {key}=[a,b].")
        if key == "tracking.uri" and not any("tracking.enabled=" in each for each in arguments):
            config["tracking"]["enabled"] = True
        if key == "data":
            config["data"] = composer.config([f"data={value}"])["data"]
        elif key != "out":
            overrides.assign(config, override, value)
    config = overrides.resolve(config)
    amended = replace(plan, amended=config)
    uri = amended.settings.tracking.uri
    config["tracking"]["uri"] = None
    changed = {key: value for key, value in config.items() if value != plan.config.get(key)}
    plan = replace(plan, amended=changed, address=locate(uri) if uri else plan.address)
    _ = plan.split
    return with_benchmarks(plan, composer)


@contextmanager
def reopened(
    composer: Composer, arguments: list[str], allowed: tuple[str, ...], reselect: bool = False
) -> Iterator[Session]:
    store = store_in(arguments)
    plan = load_plan(store)
    if reselect:
        plan = replace(plan, amended={k: v for k, v in plan.amended.items() if k != "select"})
    plan = amend(plan, composer, arguments, allowed)
    runner = Runner(store, plan.settings.model_copy(update={"detach": False}))
    runner.check()
    with store.locked():
        slurm.take_over(store)
        with Session(plan, runner) as session:
            yield session


def conclude(composer: Composer, arguments: list[str], reselect: bool) -> int:
    """`select`, `backtest` and `report`. Each redoes only what its overrides change."""
    with reopened(composer, arguments, CONCLUDING, reselect) as session:
        plan = session.plan
        if not (records := stored_trials(plan, session.store)):
            raise InputError(
                f"{session.store.shown} has no finished trial. Run its sweep command again."
            )
        settings = {trial: record["settings"] for trial, record in records.items()}
        matching(plan.settings.select.where or {}, settings)
        plan.save(session.store)
        return session.conclude()


def forecast(composer: Composer, arguments: list[str]) -> int:
    with reopened(composer, arguments, ("forecast", "scenarios", "data")) as session:
        outlook.forecast(session)
    return 0


def finish(session: Session, concluded: bool = False) -> int:
    """What follows a sweep's trials."""
    status = 0 if concluded else session.conclude()
    if session.plan.settings.forecast.after_sweep and status == 0:
        outlook.forecast(session)
    return status


def conclude_detached(store: Store) -> None:
    plan = load_plan(store)
    with store.locked(), Session(plan, Runner(store, plan.settings)) as session:
        finish(session)


def status(arguments: list[str]) -> int:
    store = store_in(arguments)
    plan, jobs = load_plan(store), slurm.live_jobs(store)
    records = stored_trials(plan, store)
    counts = Counter(record["status"] for record in records.values())
    active, running = bool(jobs) or store.is_locked(), set()
    for marker in (store.jobs / "running").glob("*.json") if active else []:
        running |= set(store.read(f"jobs/running/{marker.name}", []))
    running &= plan.trials.keys() - records.keys()
    say(
        f"{store.root}: {len(plan.trials):,} trial(s) on {plan.series.label}",
        f"  done     {counts['ok'] + counts['diverged']:,} ({counts['diverged']:,} diverged)",
        f"  running  {len(running):,}",
        f"  failed   {counts['failed']:,}",
        f"  left     {len(plan.trials) - len(records) - len(running):,}",
    )
    for record in [each for each in records.values() if each["status"] == "failed"][:3]:
        say(f"Trial {record['id']} failed: {record['error']}")
    if active:
        say(f"Slurm job(s) {', '.join(jobs)} are queued or running." if jobs else "It is running.")
    elif len(records) - counts["failed"] < len(plan.trials):
        say("Nothing is running. The sweep's command trains what is missing.")
    elif (store.root / "report.html").exists():
        say(f"It is finished: {store.root / 'report.html'}")
    else:
        say("The trials are finished. nax-sweep backtest selects, backtests and reports.")
    return 0


def ui(arguments: list[str]) -> int:
    given = {each.key_or_group: each.value() for each in map(overrides.parse, arguments)}
    for key in given.keys() - set(known := ("out", "tracking.uri", "port")):
        raise InputError(f"{key} is not a setting of ui. {suggestion(key, known)}")
    if not isinstance(port := given.get("port", 5000), int) or not 0 < port < 65536:
        raise InputError(f"port={port} is not valid. Give a number from 1 to 65535.")
    address = load_plan(store_in(arguments)).address if "out" in given else locate(None)
    if uri := given.get("tracking.uri"):
        address = locate(str(uri))
    if address.is_server:
        say(f"This store is a server, which has its own UI: {address.public}")
    else:
        serve(address, port)
    return 0


def show_settings(composer: Composer, arguments: list[str], which: str) -> int:
    grid = Grid(composer, arguments)
    hydra = {"hydra": OmegaConf.to_container(grid.hydra_config.hydra)}
    config = {"job": grid.first(), "hydra": hydra, "all": hydra | grid.first()}[which]
    say(scrub(OmegaConf.to_yaml(config).rstrip()))
    return 0
