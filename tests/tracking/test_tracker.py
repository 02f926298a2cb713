import importlib.metadata
import shutil
import sqlite3
from contextlib import closing

import pytest

from nax_sweep.cli import main
from nax_sweep.config.address import locate
from nax_sweep.tracking import revision
from nax_sweep.tracking import tracker as tracking
from nax_sweep.tracking.entry import Dataset, Run

ENTRY = Run({"a": "1"}, [("loss", 2.0, 1), ("loss", 1.0, 9), ("lost", float("nan"), 0)], {"t": "x"})


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    return locate(f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db")


def log(address, key, trials):
    tracker = tracking.Tracker(address, "test", key, key, Dataset("demo", "0123", "copy.npz"))
    for trial in trials:
        tracker.log_trial(trial, lambda: ENTRY)
    tracker.wait()
    assert tracker.problem is None
    return tracker


def test_the_short_cut_writes_what_the_client_writes(address, monkeypatch):
    def seen(tracker):
        run = tracker.client.get_run(tracker.runs["trial"])
        assert [each.dataset.digest for each in run.inputs.dataset_inputs] == ["0123"]
        history = tracker.client.get_metric_history(run.info.run_id, "loss")
        text = repr([run.info, sorted(run.data.tags.items()), run.data.params, run.data.metrics])
        points = sorted((each.step, each.value, each.timestamp) for each in history)
        return text.replace(run.info.run_id, "").replace(tracker.parent, ""), points

    with monkeypatch.context() as patch:
        patch.setattr(tracking.Tracker, "_fill", None)
        quick = seen(log(address, "quick", ["trial"]))
    monkeypatch.setattr(tracking.RunWriter, "write", lambda *_: False)
    assert quick == seen(log(address, "client", ["trial"]))


def test_runs_past_the_first_page_are_not_logged_again(address):
    trials = [str(number) for number in range(1003)]
    assert log(address, "large", trials).runs == log(address, "large", trials).runs


def test_a_half_logged_run_is_finished_not_repeated(address):
    first = log(address, "half", [])
    tags = {tracking.PARENT_TAG: first.parent, tracking.TRIAL_TAG: "trial"}
    run = first.client.create_run(first.experiment_id, tags=tags).info.run_id
    assert log(address, "half", ["trial"]).runs == {"trial": run}
    assert first.client.get_run(run).info.status == "FINISHED"


def test_a_store_of_another_mlflow_is_refused_untouched(address, tmp_path, capsys, monkeypatch):
    log(address, "theirs", [])
    assert revision.of_file(address.file) == revision.TESTED[importlib.metadata.version("mlflow")]
    shutil.copy(address.file, file := tmp_path / "mlflow.db")
    # With a table missing, MLflow would start its migrations.
    with closing(sqlite3.connect(file)) as database:
        database.executescript("drop table spans; update alembic_version set version_num = 'old'")
    before = file.read_bytes()
    monkeypatch.chdir(tmp_path)
    for command in (["model=glm"], ["ui"]):
        assert main(command) == 2
        assert "mlflow db upgrade" in capsys.readouterr().err
    assert main(["model=glm", "out=out", "tracking.enabled=false"]) == 0
    assert main(["forecast", "out=out", "tracking.enabled=true"]) == 0
    assert "another version of MLflow" in capsys.readouterr().err
    assert file.read_bytes() == before


def test_an_untested_schema_is_written_by_the_client(address, monkeypatch):
    monkeypatch.setattr(revision, "TESTED", {})
    monkeypatch.setattr(tracking, "RunWriter", None)
    assert list(log(address, "untested", ["trial"]).runs) == ["trial"]
