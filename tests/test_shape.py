"""Rules of the architecture that no import shows."""

import ast
import importlib
import re

import pytest

import nax_sweep as nax
from nax_sweep.files.moved import MOVED
from nax_sweep.messages.facts import GROUPS, MARKED
from tests.product import ROOT

SOURCES = {
    str(path.relative_to(ROOT / "nax_sweep")): path.read_text()
    for path in (ROOT / "nax_sweep").rglob("*.py")
}


def files_with(pattern, *allowed):
    found = [name for name, text in SOURCES.items() if re.search(pattern, text)]
    return sorted(name for name in found if not name.startswith(allowed))


def test_only_the_horizons_ask_which_horizon_it_is():
    asks = r"\.(weekly|week_ahead|year_ahead)\b|isinstance\([^)]*(Year|Week|Horizon)"
    wraps = "models/restored.py"  # a fitted model in one of its own kind
    assert files_with(asks, "forecasting/horizons/", "data/series.py", wraps) == []
    # Readers turn rows into days or hours, so they are told the step.
    readers = ("data/reading/", "data/sources.py", "data/isone.py", "data/gefcom.py")
    asks = r"step (==|!=) (['\"]|Step)|hour\.any\("
    assert files_with(asks, "forecasting/horizons/", "data/s", *readers) == []


def test_only_storage_knows_the_two_layouts():
    assert files_with(r"\bGROUP\b|group\.json|\bMANIFEST\b", "storage/") == []


def test_weather_is_drawn_in_one_place():
    assert files_with(r"\b(draw_scenarios|drawn_from)\(", "data/scenarios.py") == [
        "forecasting/weather.py"
    ]


def test_only_models_know_the_scale_that_they_work_on():
    assert files_with(r"\.(moments\(|mu\b|sigma\[)", "models/") == []


def test_a_message_marks_its_settings_and_holds_no_value_in_its_template():
    bare = re.compile(rf"(?<![\w`/.])({GROUPS})\.(?!csv|png|json|npz)[a-z_]+")
    wrong = []
    for name, text in SOURCES.items():
        for call in ast.walk(ast.parse(text)):
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith(("Error", "Fact")):
                for template in call.args[:1]:
                    parts = [n.value for n in ast.walk(template) if isinstance(n, ast.Constant)]
                    words = "".join(part for part in parts if isinstance(part, str))
                    filled = isinstance(template, ast.JoinedStr) and MARKED.search(words)
                    wrong += [(name, words)] if filled or bare.search(MARKED.sub("", words)) else []
    assert wrong == []


@pytest.mark.parametrize("old", MOVED)
def test_a_module_that_moved_still_imports(old):
    assert importlib.import_module(old) is importlib.import_module(MOVED[old])


def test_the_earlier_names_are_aliases(hourly):
    from nax_sweep import archive
    from nax_sweep.messages.errors import InputError

    assert (nax.DailyFitted, InputError) == (nax.YearFitted, nax.InputError)
    assert archive.load and hourly.weekly and hourly.week_ahead
