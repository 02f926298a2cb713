from hypothesis import given
from hypothesis import strategies as st

from nax_sweep.data.splits import year_period
from nax_sweep.launch.packs import make_packs, make_waves
from nax_sweep.storage.tasks import Task


@given(
    st.lists(st.sampled_from([25, 50, "full"]), max_size=80),
    st.integers(1, 9),
    st.none() | st.integers(1, 9),
)
def test_every_task_is_in_one_pack_of_one_program(batches, workers, size):
    config = {"_target_": "nax_sweep.models.nax.Nax", "name": "nax"}
    tasks = [
        Task(config | {"batch_size": b}, seed, 3, (year_period(2011),), "")
        for seed, b in enumerate(batches)
    ]
    packs = make_packs(tasks, workers, size)
    assert sorted(task.seed for pack in packs for task in pack) == list(range(len(tasks)))
    assert all(len({task.model.program for task in pack}) == 1 for pack in packs)
    waves = make_waves(packs, 2)
    assert sum(map(len, waves)) == len(packs)
    assert all(len({pack[0].program for pack in wave}) <= 2 for wave in waves)
    assert all(len(pack) <= (size or 256) for pack in packs)
