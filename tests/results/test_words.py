"""How numbers are written."""

import math

import pytest

from nax_sweep.results.standing import Standing
from nax_sweep.results.words import number


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (123.45, "123.5"), (-1.234, "-1.23"), (0.0012, "0.00120")],
)
def test_a_number_has_about_four_digits_and_no_exponent(value, text):
    assert (number(value), number(math.nan)) == (text, "–")


def test_standings_put_the_failed_first_and_then_the_worst():
    rows = [Standing("good", mape=1), Standing("bad", mape=9), Standing("failed", error="why")]
    assert [row.series for row in sorted(rows, key=lambda row: row.order)] == [
        "failed",
        "bad",
        "good",
    ]
