"""A fact is data, and each reader gets it in their own words."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nax_sweep as nax
from nax_sweep.messages.facts import Fact, Setting
from nax_sweep.messages.keywords import as_keywords


@pytest.mark.parametrize(
    ("template", "python"),
    [
        ("Set `data.unit=MW` or `data.utc=false`.", 'Set unit="MW" or utc=False.'),
        ("Lower `split.window_years`.", 'Lower overrides["split.window_years"].'),
        ("Leave `split.test_years=[]` out.", 'Leave overrides={"split.test_years": []} out.'),
        ("with `data.date=[DATE,TIME]`.", 'with date=["DATE", "TIME"].'),
        ("`forecast.end=2017-01-01` is", 'end="2017-01-01" is'),
    ],
)
def test_the_shell_and_python_each_word_a_setting(template, python):
    assert Fact(template) == template.replace("`", "")
    assert as_keywords(Fact(template)) == python


@given(st.text() | st.sampled_from(["`data.utc=true`", "data.csv", "{}", "{0.__class__}"]))
def test_a_users_text_is_never_read(text):
    fact = Fact("{}: {}", text, Fact("{} is wrong. Set `data.load={}`.", text, "x"), kind="doubt")
    for each in (fact, pickle.loads(pickle.dumps(fact))):
        assert (each.kind, each.settings) == ("doubt", [Setting("data.load", "x")])
        assert as_keywords(each) == f'{text}: {text} is wrong. Set load="x".'


def test_a_python_caller_gets_the_remedy_as_data(tmp_path):
    (path := tmp_path / "load.csv").write_text("date,load\n1/2/2019,1\n2/2/2019,2\n")
    with pytest.raises(nax.InputError, match="Set dayfirst=True or") as caught:
        nax.read(path)
    assert caught.value.fact.kind == "input"
    assert caught.value.fact.settings == [("data.dayfirst", "true"), ("data.dayfirst", "false")]


def test_a_users_own_error_is_kept_as_it_is():
    assert str(nax.InputError("{not} a `template`")) == "{not} a `template`"
