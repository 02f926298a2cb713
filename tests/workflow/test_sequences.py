"""Random sequences of commands and of changes to the data, on one series and on several."""

import os
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import nax_sweep as nax
from nax_sweep.report import canvas
from tests.workflow.months import Months

MONTHS = st.sampled_from(["2012-12", "2013-01", "2013-02", "2013-03", "2013-04"])
EXPORTS = st.fixed_dictionaries(
    {
        "last": MONTHS,
        "whole": st.booleans(),
        "ids": st.sampled_from([None, None, ["S1"]]),
        "factor": st.sampled_from([1, 1, 1, 1.02, 1000]),
    }
)
REFUSED = st.sampled_from(
    [{"split.test_years": [2030]}, {"data.totals": {"T": ["S9"]}}, {"data.only": "S1"}]
)


class Analyst(RuleBasedStateMachine):
    ids = ()

    def __init__(self):
        super().__init__()
        self.months = Months(Path(tempfile.mkdtemp()), self.ids)
        self.months.forecast()
        self.issued, self.scored, self.origins = {}, set(), {}

    def teardown(self):
        shutil.rmtree(self.months.folder)

    def write(self, export, name):
        first = "2011-01" if export["whole"] else export["last"]
        return self.months.export(export["last"], first, export["ids"], name, export["factor"])

    def attempt(self, command, *arguments, **keywords):
        before = self.months.files()
        try:
            command(*arguments, **keywords)
        except nax.InputError:
            assert self.months.files() == before

    @rule(export=EXPORTS)
    def the_file_changes(self, export):
        self.write(export, "load.csv")

    @rule(export=st.none() | EXPORTS, origin=st.sampled_from([None, None, "2013-01-15"]))
    def forecast(self, export, origin):
        self.attempt(
            self.months.forecast, export and self.write(export, "other.csv"), origin=origin
        )

    @rule(export=st.none() | EXPORTS, exclude=st.sampled_from([{}, {"data.exclude": "2013-01-05"}]))
    def score(self, export, exclude):
        self.attempt(self.months.score, export and self.write(export, "other.csv"), exclude)

    @rule(more=st.sampled_from([{}, {"seed": 1}]) | REFUSED)
    def sweep_again(self, more):
        self.attempt(self.months.run_sweep, **more)

    @rule(overrides=st.sampled_from([{}, {"select.where": {"model": "nax"}}]))
    def select(self, overrides):
        self.attempt(self.months.sweep.select, overrides, listener=self.months.heard)

    @precondition(lambda self: len(self.months.ids) == 2)
    @rule(last=MONTHS)
    def a_part_is_added(self, last):
        self.months.ids.append("S3")
        self.months.export(last)
        self.attempt(self.months.run_sweep)

    @invariant()
    def no_issued_forecast_changes(self):
        issued = self.months.files("**/issued/*/*")
        assert self.issued.items() <= issued.items()
        self.issued = issued

    @invariant()
    def no_score_loses_days_and_none_is_in_another_unit(self):
        if len(days := self.months.table("scores_days.csv")):
            scored = set(days[["series", "forecast", "date"]].itertuples(index=False, name=None))
            assert self.scored <= scored
            assert (days["point"] / days["actual"]).between(0.7, 1.4).all()
            self.scored = scored

    @invariant()
    def no_latest_forecast_falls_back(self):
        origins = self.months.origins()
        for name, origin in self.origins.items():
            if name in origins:
                assert origins[name] >= origin
            else:  # its load has stopped for so long that it has ended
                assert "is taken to have ended" in self.months.heard.text
        self.origins = origins


@pytest.mark.parametrize("ids", [["S1"], ["S1", "S2"]], ids=["one", "several"])
def test_no_sequence_of_commands_loses_what_was_right(ids, monkeypatch, one_core):
    # Drawing is most of a command's time.
    monkeypatch.setattr(canvas, "draw", lambda *_: SimpleNamespace(png=lambda: b"png"))
    machine = type("Analyst", (Analyst,), {"ids": ids})
    how = settings(
        max_examples=int(os.environ.get("NAX_TEST_SEQUENCES", 4)),
        stateful_step_count=14,
        phases=[Phase.generate],
    )
    run_state_machine_as_test(machine, settings=how)
