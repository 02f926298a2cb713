import warnings

import pytest

import nax_sweep as nax


@pytest.fixture(autouse=True)
def _quiet_and_in_one_process(one_core):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nax.SweepWarning)
        warnings.simplefilter("error", RuntimeWarning)  # such as the log of zero
        yield
