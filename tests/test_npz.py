"""Our reader of `.npz` files gives what NumPy's does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from nax_sweep import archive
from nax_sweep.errors import InputError
from nax_sweep.npz import read_npz

KINDS = st.sampled_from(["f4", ">f8", "i8", "?", "U3", "M8[us]"])


@given(arrays(KINDS, array_shapes(min_dims=0, min_side=0)), st.booleans(), st.booleans())
def test_any_array_comes_back_as_numpy_reads_it(tmp_path_factory, array, turned, compressed):
    path = tmp_path_factory.getbasetemp() / "any.npz"
    (np.savez_compressed if compressed else np.savez)(path, own=array.T if turned else array)
    ours = read_npz(path)["own"]
    with np.load(path) as theirs:
        np.testing.assert_array_equal(ours, theirs["own"], strict=True)
    assert ours.flags.writeable


def test_a_pickle_or_a_changed_byte_is_refused(tmp_path):
    np.savez(tmp_path / "pickled.npz", index=np.array([{}], object))
    content = archive.dumps(np.full(8, 1.5))
    changed = content.replace(np.float64(1.5).tobytes(), np.float64(2.5).tobytes(), 1)
    (tmp_path / "changed.npz").write_bytes(changed)
    for name in ("pickled.npz", "changed.npz"):
        with pytest.raises(InputError, match="damaged"):
            archive.load(tmp_path / name)
