"""Plan the sweep of each series in a group. One that cannot be swept does not stop the others."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace

from nax_sweep.config import Settings
from nax_sweep.config.grid import Grid
from nax_sweep.data.collection import added_up, parts_of
from nax_sweep.data.series import Item, Series
from nax_sweep.errors import InputError
from nax_sweep.store import issued
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Group, Member, is_group, load_group
from nax_sweep.store.plan import MANIFEST, Plan, file_name, read_manifest
from nax_sweep.store.tasks import Task
from nax_sweep.tracking.address import locate
from nax_sweep.workflow.outputs import SCORE_FILES, clear_conclusion
from nax_sweep.workflow.planning import Reading, make_plan, without_place
from nax_sweep.workflow.receipt import drop_receipt


@dataclass(frozen=True)
class PlannedGroup:
    """A group with its members, the trials of them all, and one series' plan to show."""

    group: Group
    tasks: list[Task]
    example: Plan


def new_group(grid: Grid, reading: Reading) -> tuple[Group, Store]:
    """Return the group that a command asks for, as yet without members, and its folder."""
    settings = Settings.checked(reading.config)
    name, simulated = (
        f"{file_name(reading.name)}-{file_name(grid.name or 'sweep')}",
        reading.simulated,
    )
    label = f"{reading.name} (simulated)" if simulated else reading.name
    address = locate(settings.tracking.uri)
    group = Group(without_place(reading.config), name, label, simulated, grid.varied, address)
    return group, Store(settings.out or f"outputs/{name}")


def plan_members(
    grid: Grid, group: Group, items: Iterable[Item], store: Store | None
) -> PlannedGroup:
    """Check each series' sweep, and leave its plan in the group's folder, if one is given.

    Only one series is in memory at a time.
    """
    members, tasks, plans = [], dict[str, Task](), list[Plan]()
    for name, series in items:
        try:
            if isinstance(series, InputError):
                raise series
            planned = make_plan(grid, grid.points(), "sweep", _alone(series, name, group))
        except InputError as error:
            members.append(Member(name, " ".join(str(error).split())))
            continue
        members.append(Member(name))
        if not plans and group.settings.data.totals:
            added_up([planned.plan.series], name)  # refuses load that does not add up
        plans = plans or [planned.plan]
        tasks |= {task.id: task for task in planned.tasks}
        if store is not None:
            _leave(planned.plan, members[-1].store(store))
    if not plans:
        raise InputError(f"No series can be swept. For {members[0].id!r}: {members[0].error}")
    failed = {member.id for member in members if member.error is not None}
    for name, parts in parts_of(group.settings.data.totals, [own.id for own in members]).items():
        lacking = [part for part in parts if part in failed]
        members.append(Member(name, f"Its part {lacking[0]!r} failed." if lacking else None, parts))
    return PlannedGroup(group.with_members(members), list(tasks.values()), plans[0])


def settled_in(group: Group, store: Store) -> Group:
    """Write the group into a folder that may hold an earlier sweep, of one series or of several."""
    if is_group(store):
        group = replace(group, token=load_group(store).token)
    elif read_manifest(store) is not None:
        issued.adopt(store)
        for name in (*issued.LATEST_FILES, *SCORE_FILES.values(), MANIFEST):
            (store.root / name).unlink(missing_ok=True)
        drop_receipt(store)
    clear_conclusion(store)
    store.clear_scratch()
    group.save(store)
    return group


def _alone(series: Series, name: str, group: Group) -> Series:
    """The series, with the settings that read it and none of the others."""
    data = copy.deepcopy(group.config["data"]) | {"only": [name]}
    data.pop("totals", None)
    return series.read_with(data)


def _leave(plan: Plan, store: Store) -> None:
    config = plan.config | {"tracking": plan.config["tracking"] | {"enabled": False}}
    store.save_series(plan.series)
    replace(plan, config=config | {"detach": False}).save(store)
