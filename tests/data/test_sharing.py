"""Shared work is found again by its content, and never for other content."""

from dataclasses import replace

import numpy as np
import pytest

from nax_sweep.data.sharing import shared


def test_equal_content_is_worked_on_once_and_cannot_be_changed(history):
    calls = []

    @shared(4)
    def doubled(drivers):
        calls.append(drivers)
        return 2 * drivers.weather

    drivers, holiday = history.drivers, np.roll(history.drivers.holiday, 1)
    assert doubled(drivers) is doubled(replace(drivers, weather=drivers.weather.copy()))
    for other in ({"weather": drivers.weather + 1}, {"holiday": holiday}, {"timezone": "UTC"}):
        doubled(replace(drivers, **other))
    assert len(calls) == 4
    with pytest.raises(ValueError, match="read-only"):
        doubled(drivers)[0] = 0


def test_a_large_array_that_may_change_is_not_shared():
    total, values = shared(4)(np.sum), np.zeros(100_000)
    assert total(values) == 0
    values[0] = 1
    assert total(values) == 1
