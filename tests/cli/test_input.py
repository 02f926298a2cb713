import subprocess
import sys

import pytest

from nax_sweep import __version__
from nax_sweep.cli import main, usage


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.neuron=4", "Did you mean model.neurons?"),
        ("-m grid=base model.activation=sigmoid,sofmax", "Did you mean softmax?"),
        ("-m grid=base model=glm model.neurons=3", "glm: model.neurons is not a setting"),
        ("-m grid=plus model=splin", "Did you mean spline?"),
        ("split.origins=weekly", "Choose from: yearly, quarterly, monthly"),
        ("model=direct split.origins=monthly", "from every day"),
        ("data.exclude=[2020-06-15/2020-03-15]", "spans, each in order"),
        ("data.breaks=[2020-02-30]", "dates such as"),
        ("data.inputs=customers", "add data=file"),
        ("forecast.origin=soon", "a date such as"),
        ("select.members=0", "select.members=0 is not valid"),
        ("-m grid=bse", "Did you mean base?"),
        ("model=splin", "Did you mean spline?"),
        ("selct out=x", "Did you mean select?"),
        ("sed=1", "Did you mean seed?"),
        ("-m sed=1,2", "Did you mean seed?"),
        ("select.metric=val_rsme", "Did you mean val_rmse?"),
        ("backtest.benchmarks=[gml]", "Did you mean glm?"),
        ("-m model.neurons=3,0", "model.neurons=0 is not valid"),
        ("-m seed=0,-1", "seed=-1 is not valid"),
        ("model.learning_rate=nan", "model.learning_rate=nan is not valid"),
        ("model.batch_size=all", "a number above 0, or full"),
        ("model.neurons=3,4", "Add -m"),
        ("-m data.seed=1,2", "cannot be swept"),
        ("-m model=nax,direct", "Daily and hourly"),
        ("-m seed=range(1000000000000)", "1,000,000,000,000 trials"),
        ("-m model.l1=interval(0,1)", "optuna"),
        ("-m grid=smoke select.where={model.neurons:9}", "Choose from: 3, 4"),
        ("split.test_years=[2030]", "2030 cannot be scored"),
        ("-m split.window_years=3,9", "needs load in 2002"),
        ("data=file", "data.path"),
        ("data.path=load.csv", "add data=file"),
        ("data=file data.path=load.csv data.zone=CT", "add data=isone"),
        ("data=gefcom2017 data.path=é=(1).csv", "é=(1).csv matches no data file"),
        ("device=gpu", "no GPU is visible"),
        ("detach=true", "launcher=slurm"),
        ("tracking.uri=./mlruns", "sqlite:///"),
        ("status", "out=DIR"),
        ("report out=nowhere", "no readable sweep.json"),
        ("seed=${nothing}", "cannot be filled in"),
        ("seed=[1", "not an override"),
        ("--nope", "--help"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(line, message, capsys, tmp_path):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("grid=base", "192"),
        ("grid=extended", "2,816"),
        ("grid=paper launcher=slurm", "4,608"),
        ("grid=hourly", "45"),
        ("grid=hourly model=direct", "1"),
        ("grid=plus", "18"),
        ("grid=plus model=spline", "1"),
        ("grid=base model.neurons=3 seed=range(3)", "144"),
        ("model=glob([gl*,nax]) model.neurons=3,[3,3] model.l1=0,0.0", "3"),
        ("+rate=sort(0.1,0.01) model.learning_rate=${rate} model.patience=choice(5,9)", "4"),
        ("model={neurons:3,l1:0.1} ~model.patience ++model.min_delta=0,1", "2"),
    ],
)
def test_a_dry_run_counts_trials_and_writes_nothing(line, count, capsys, tmp_path):
    assert main(["-m", "dry_run=true", *line.split()]) == 0
    assert f"Sweep: {count} trial" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["", *usage.COMMANDS])
def test_help_has_an_example(command, capsys):
    assert main([*command.split(), "--help"]) == 0
    assert f"\n  nax-sweep {command}" in capsys.readouterr().out


def test_version_settings_and_completion(capsys, monkeypatch):
    main(["--version"])
    main(["--cfg", "job", "tracking.uri=postgresql://me:secret@127.0.0.1/db"])
    monkeypatch.setenv("COMP_LINE", "nax-sweep grid=ex")
    main(["-sc", "query=bash"])
    output = capsys.readouterr().out
    assert all(text in output for text in (__version__, "neurons: 4", "grid=extended"))
    assert "secret" not in output


def test_help_and_refusals_import_neither_tensorflow_nor_mlflow():
    code = (
        "import sys; from nax_sweep.cli import main; main(['--help']); "
        "assert main(['-m', 'grid=base', 'split.test_years=[2030]']) == 2; "
        "assert not {'tensorflow', 'mlflow', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
