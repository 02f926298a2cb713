"""Group tasks into packs that share a compiled program."""

import itertools
import math
from collections import defaultdict

from nax_sweep.storage.tasks import Task

# Rough core-seconds. A shorter pack would spend its time on start-up.
SHORTEST = {"local": 1.0, "cluster": 20.0}
SHORTEST_COMPILED = 5.0
LONGEST = 60.0
MOST_TASKS = 256  # bounds a worker's memory


def make_packs(
    tasks: list[Task], workers: int, size: int | None = None, place: str = "local"
) -> list[list[Task]]:
    """Return packs of even cost, longest first, so that the workers finish together.

    `size` is the most tasks in a pack. `place` is `local` or `cluster`.
    """
    groups = defaultdict(list)
    for task in tasks:
        groups[task.program].append(task)
    target = min(sum(task.cost for task in tasks) / workers / 2, LONGEST)
    packs = []
    for group in groups.values():
        cost = sum(task.cost for task in group)
        # With few programs, every worker takes a share of each.
        wanted = math.ceil(cost / target)
        if len(groups) < 2 * workers:
            wanted = workers * math.ceil(cost / workers / LONGEST)
        shortest = SHORTEST[place]
        if len(groups) >= workers and group[0].model.compiles:
            shortest = max(shortest, SHORTEST_COMPILED)
        if size is None:
            pieces = min(wanted, int(cost / shortest), len(group))
            pieces = max(pieces, math.ceil(len(group) / MOST_TASKS))
        else:
            pieces = math.ceil(len(group) / size)
        # Ids are hashes, so this order deals slow and quick settings evenly.
        # The tasks of one series stay together, as they share its preparation.
        group.sort(key=lambda task: (task.series, task.id))
        edges = [len(group) * piece // pieces for piece in range(pieces + 1)]
        packs += [group[first:end] for first, end in itertools.pairwise(edges)]
    return sorted(packs, key=lambda pack: -sum(task.cost for task in pack))


def merged(packs: list[list[Task]], most: int) -> list[list[Task]]:
    """Return the packs joined into at most so many, of about even cost."""
    jobs: list[list[Task]] = [[] for _ in packs[:most]]
    costs = [0.0] * len(jobs)
    for pack in packs:
        lightest = costs.index(min(costs))
        jobs[lightest] += pack
        costs[lightest] += sum(task.cost for task in pack)
    return jobs


def by_program(tasks: list[Task]) -> list[list[Task]]:
    """Split a job's tasks into those that can be trained together."""
    groups = defaultdict(list)
    for task in tasks:
        groups[task.program].append(task)
    return [
        group[first : first + MOST_TASKS]
        for group in groups.values()
        for first in range(0, len(group), MOST_TASKS)
    ]


def make_waves(packs: list[list[Task]], programs: int) -> list[list[list[Task]]]:
    """Split packs into even waves of at most so many programs, keeping their order."""
    kinds = list(dict.fromkeys(pack[0].program for pack in packs))
    count = math.ceil(len(kinds) / programs)
    waves = [set(kinds[first::count]) for first in range(count)]
    return [[pack for pack in packs if pack[0].program in wave] for wave in waves]
