"""The `out` folder: its lock, its parts and its kept forecasts."""

import errno
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.roster import Entry


def issue(store, origin, value):
    files = kept.files_of({"days": {"date": np.array([origin]), "point": np.array([value])}}, "")
    record = kept.Record(origin, "glm", "data", "digest", "MWh", {})
    return kept.keep(store, kept.name_for(origin, str(value)), record, files)


def test_the_latest_forecast_is_the_last_one_from_the_latest_origin(tmp_path):
    store = Store(tmp_path)
    for origin, value, shown in (("2020-02-01", 1, 1), ("2020-01-01", 2, 1), ("2020-02-01", 3, 3)):
        kept.make_latest(store, issue(store, origin, value))
        assert kept.latest_forecast(store).table("days")["point"].item() == shown
    assert len(kept.every_forecast(store)) == 3


def test_a_second_command_is_kept_out(tmp_path):
    with Store(tmp_path).locked(), pytest.raises(nax.InputError, match="Another command"):
        with Store(tmp_path).locked(patience=0):
            pass


def test_a_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    store = Store(tmp_path / "out")
    with pytest.raises(nax.InputError, match=r"Read-only file system.*can write to"):
        with store.locked():
            raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(store.root / "issued"))
    with pytest.raises(PermissionError), store.locked():
        raise PermissionError(errno.EACCES, "someone else's", "/elsewhere/load.csv")
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    with pytest.raises(nax.InputError, match="read-only"), store.locked():
        pytest.fail("the command began")


@given(st.sets(st.text(min_size=1), min_size=2, max_size=5))
def test_any_ids_get_folders_of_their_own(names):
    folders = {
        Entry(name, None).folder.lower() for name in names | {name.swapcase() for name in names}
    }
    assert len(folders) == len(names | {name.swapcase() for name in names})
    assert all(folder.isascii() and "/" not in folder and "." not in folder for folder in folders)
