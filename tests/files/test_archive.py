"""What an `.npz` file holds comes back, and what was changed is refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import nax_sweep as nax
from nax_sweep.files import archive

KINDS = st.sampled_from(["f4", ">f8", "i8", "?", "M8[us]"])


@given(arrays(KINDS, array_shapes(min_dims=0, min_side=0)))
def test_any_array_comes_back(tmp_path_factory, array):
    archive.save(path := tmp_path_factory.getbasetemp() / "any.npz", {"one": array, "two": [1.5]})
    found = archive.load(path)
    np.testing.assert_array_equal(found["one"], array, strict=True)
    assert found["two"] == (1.5,)


def test_a_note_keeps_its_kind_and_its_settings(series, tmp_path):
    read = nax.read(series.frame().drop(columns="holiday").head(40))
    archive.save(tmp_path / "series.npz", read)
    (note,) = (n for n in archive.load(tmp_path / "series.npz").notes if n.startswith("Holidays"))
    assert (note.kind, note.settings) == ("holidays", [("data.holidays", None)])


def test_a_pickle_or_a_changed_byte_is_refused(tmp_path):
    np.savez(tmp_path / "pickled.npz", index=np.array([{}], object))
    content = archive.dumps(np.full(8, 1.5))
    changed = content.replace(np.float64(1.5).tobytes(), np.float64(2.5).tobytes(), 1)
    (tmp_path / "changed.npz").write_bytes(changed)
    (tmp_path / "text.npz").write_text("not an archive")
    for name in ("pickled.npz", "changed.npz", "text.npz"):
        with pytest.raises(nax.InputError, match="damaged"):
            archive.load(tmp_path / name)
