"""A block gives back what a folder would, and a job that is killed changes nothing."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from nax_sweep.storage import block
from nax_sweep.storage.columns import Noted, sensible
from nax_sweep.storage.holders import Loose, Packed

NAMES = st.sampled_from(["a.json", "model.npz", "issued/x/model.npz", "issued/x/t.csv", "t.csv"])
CHANGE = st.tuples(
    st.sampled_from(["write", "remove", "copy", "save"]),
    st.sampled_from("AB"),
    NAMES,
    st.integers(0, 9),
)


def content(name, number):
    if not name.endswith(".csv"):
        return bytes(range(number)) * 50
    table = {"date": pd.date_range("2020", periods=number), "x": np.arange(number) / 3}
    table |= {"n": pd.array([None, *range(number)][:number], "Int64"), "text": '=a,"b"'}
    return Noted.of(pd.DataFrame(table), "simulated data" * (number % 2))


@given(st.lists(CHANGE, max_size=25))
def test_any_changes_leave_a_block_as_they_leave_folders(tmp_path_factory, changes):
    root = tmp_path_factory.mktemp("held")
    both = {owner: (Loose(root / owner, root), Packed(root / "block", owner)) for owner in "AB"}
    with block.saving_at_the_end():
        for what, owner, name, number in changes:
            for files in both[owner]:
                if what == "write":
                    files.write(name, content(name, number))
                elif what == "remove":
                    files.remove(name)
                elif what == "copy" and files.size(name) is not None:
                    files.copy(name, name.rpartition("/")[2])
                    assert files.same(name, name.rpartition("/")[2])
            if what == "save":
                block.save_blocks()
    for _, owner, name, _ in changes:
        loose, packed = both[owner]
        assert packed.read(name) == loose.read(name)


def test_a_job_that_dies_leaves_nothing_of_its_work(tmp_path, monkeypatch):
    files = Packed(tmp_path, "A")
    files.write("old.json", b"1")
    write = block.archive.write_atomically
    monkeypatch.setattr(block.archive, "write_atomically", lambda *_: sys.exit())
    with pytest.raises(SystemExit), block.saving_at_the_end():
        files.write_folder("issued/x", {"forecast.json": b"2", "t.csv": content("t.csv", 3)})
        files.remove("old.json")
    assert (files.all_names(), files.read("old.json")) == (["old.json"], b"1")
    monkeypatch.setattr(block.archive, "write_atomically", write)
    files.write("new.json", b"3")
    assert len(list(tmp_path.glob("*.parquet"))) == 2


def test_what_is_replaced_gives_its_room_back(tmp_path):
    for turn in range(6):
        with block.saving_at_the_end():
            for owner in range(turn, 10):
                Packed(tmp_path, str(owner)).write(
                    "history.npz", np.random.default_rng([turn, owner]).bytes(9000)
                )
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 1.5 * 10 * 9000


def test_only_forecasts_lose_digits(tmp_path):
    files = Packed(tmp_path, "A")
    files.write("t.csv", Noted.of(pd.DataFrame({"q05": [1234567.89], "actual": [1234567.89]})))
    for table in (files.table("t.csv"), pd.read_csv(io.BytesIO(files.read("t.csv")))):
        assert table.iloc[0].tolist() == [1234570, 1234567.89]


@given(st.floats(-1e15, 1e15).filter(lambda value: value == 0 or abs(value) > 1e-15))
def test_six_digits_survive_single_precision(value):
    (kept,) = sensible(sensible(np.array([value])).astype(np.float32))
    assert kept == pytest.approx(value, rel=5.1e-6) and kept == float(f"{kept:.6g}")


@pytest.mark.parametrize("pattern", ["index.json", "*.parquet"])
def test_a_damaged_block_is_named(tmp_path, pattern):
    Packed(tmp_path, "A").write("a.json", b"1")
    next(tmp_path.glob(pattern)).write_text("{")
    with pytest.raises(nax.InputError, match=r"damaged.*Restore it"):
        Packed(tmp_path, "A").read("a.json")
