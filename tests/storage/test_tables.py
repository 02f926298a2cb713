"""Our CSV writer gives what pandas reads back, and leaves a user's text as text."""

import io

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from nax_sweep.storage.holders import Loose
from nax_sweep.storage.tables import csv_text, join_tables, read_csv, write_csv

TEXTS = st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), min_size=1)


@given(st.lists(st.floats() | st.integers(-99, 99).map(float), min_size=1))
def test_every_number_comes_back_to_the_last_bit(numbers):
    """It takes its digits from Arrow's cast, so this fails if that changes."""
    table = pd.DataFrame({"x": numbers, "n": 1})
    found = pd.read_csv(io.StringIO(csv_text(table)), float_precision="round_trip")
    pd.testing.assert_frame_equal(found, table, check_exact=True)


def test_a_usual_table_is_written_as_pandas_writes_it():
    table = pd.DataFrame(
        {"date": pd.date_range("2020", periods=3, freq="h"), "x": [1, 2.5, np.nan]}
    )
    table = table.assign(flag=True, n=pd.array([1, None, 3]), text=["a,b", 'c"d', None])
    assert csv_text(table) == table.to_csv(index=False, lineterminator="\n")


@given(st.lists(TEXTS | st.sampled_from(["=1+1", "NA", "007", "-5"]), min_size=1, unique=True))
def test_any_ids_come_back_from_a_joined_table_and_none_is_a_formula(tmp_path_factory, ids):
    folder = tmp_path_factory.getbasetemp()
    ids = [name for name in ids if name.strip() and not name.startswith("'")] or ["a"]
    paths = {name: folder / f"{number}/x.csv" for number, name in enumerate(ids)}
    for number, path in enumerate(paths.values()):
        write_csv(path, pd.DataFrame({"x": [number], f"only{number % 2}": 1}))
    sources = {name: Loose(path.parent, folder) for name, path in paths.items()}
    join_tables(folder / "all.csv", sources, "x.csv")
    assert read_csv(folder / "all.csv").set_index("series")["x"].to_dict() == {
        name: number for number, name in enumerate(ids)
    }
    cells = pd.read_csv(folder / "all.csv", dtype=str, keep_default_na=False)["series"]
    assert not cells.str.startswith(("=", "+", "@")).any()
