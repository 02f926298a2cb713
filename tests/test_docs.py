"""The docs' commands and code, run at a small size."""

import re
import shlex

import pandas as pd
import pytest

from nax_sweep.config.schema import Schema
from nax_sweep.config.settings import Settings
from nax_sweep.files import cache
from tests.product import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL = {
    "grid=base": [
        "model.learning_rate=0.01",
        "model.batch_size=full",
        "model.l1=0",
        "model.activation=sigmoid",
        "model.neurons=3,4",
        "scenarios.paths=200",
        "select.members=2",
    ],
    "grid=plus": [
        "model.history_years=4",
        "model.drift=1",
        "model.shrinkage=1",
        "model.members=1",
        "scenarios.paths=200",
        "split.validation_span=1",
        "select.members=2",
    ],
    "grid=profile": ["model.history_years=4", "model.drift=1", "scenarios.paths=100"],
    "grid=hourly": ["model=naive,som_rbf", "model.inputs=m2", "split.window_years=1"],
}
SMALL_OVERRIDES = repr([*SMALL["grid=plus"], "split.test_years=[2022]", "backtest.benchmarks=[]"])
FEWER = {
    "data.zone=all": "data.zone=[ME,VT]",
    "hydra.sweeper.n_trials=8": "hydra.sweeper.n_trials=2",
}
COUNT_ONLY = ("grid=extended", "grid=paper", "model.loss=mse", "model.feedback=hidden")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


# `.ci/check-wheel` runs the README's.
WITH_COMMANDS = [page for page in PAGES[1:] if blocks(page, "sh")]


def small(arguments, tracked, networks):
    if "=" not in arguments[0] and arguments[0] != "-m":
        return arguments
    if set(arguments) & set(COUNT_ONLY):
        return [*arguments, "dry_run=true"]
    arguments = [FEWER.get(each, each) for each in arguments]
    extra = [each for grid, some in SMALL.items() if grid in arguments for each in some]
    if "grid=plus" in arguments and not networks:
        extra = ["model=spline,recent", *(each for each in extra if not each.startswith("model."))]
    elif not any(each.startswith(("model=", "grid=hourly", "grid=profile")) for each in arguments):
        extra.append("model.max_epochs=60")
    if "-m" in arguments and "launcher=slurm" not in arguments:
        extra.append("hydra.launcher.n_jobs=1")  # each further worker would import TensorFlow
    if "grid=profile" in arguments:  # whose backtest has tests of its own
        extra.append("split.test_years=[]")
    elif "data=file" not in arguments:
        extra.append("split.test_years=[2012]")
    return [*arguments, *extra, "backtest.benchmarks=[]", f"tracking.enabled={tracked}"]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_a_pages_commands_run(page, product, shared, series):
    files = {
        "victoria.csv": "victoria/daily.csv",
        "france.csv": "france/daily-peak.csv",
        "gefcom2017.csv": "new-england/daily.csv",
        "isone": "new-england/hourly",
    }
    for name, source in files.items():
        (product.folder / name).symlink_to(shared / source)
    # The folder becomes the cache, so nothing is downloaded.
    for kind in ("programs", "lowered", "stores"):
        (cache.folder() / kind).mkdir(parents=True, exist_ok=True)
        (product.folder / kind).symlink_to(cache.folder() / kind)
    product.environment["NAX_SWEEP_CACHE"] = str(product.folder)
    series.frame().to_csv(product.folder / "load.csv", index=False)
    for name, step, count in (("weather.csv", "D", 30), ("next-week.csv", "h", 168)):
        dates = pd.date_range("2017-01-01", periods=count, freq=step)
        weather = pd.DataFrame({"date": dates, "temperature": 30, "dew_point": 20, "irradiance": 0})
        weather.to_csv(product.folder / name, index=False)
    for name, table in re.findall(r"`(\w+\.csv)`:\s+```csv\n(.*?)```", page.read_text(), re.DOTALL):
        (product.folder / name).write_text(table)
    lines = [shlex.split(line, comments=True) for line in "".join(blocks(page, "sh")).splitlines()]
    commands = [words[1:] for words in lines if words and words[0].endswith("nax-sweep")]
    tracked, networks = bool(blocks(page, "python")), page.name == "tutorial.md"
    for arguments in commands:
        assert product.run(*small(arguments, tracked, networks))
    for code in blocks(page, "python"):
        assert "q99" in product.python(code)


@pytest.mark.slow
def test_the_python_page_runs_on_frances_file(product, shared):
    (product.folder / "france.csv").symlink_to(shared / "france/daily-peak.csv")
    script = "\n".join(blocks(ROOT / "docs/python.md", "python"))
    output = product.python(script.replace('{"seed": 1}', SMALL_OVERRIDES))
    assert "<Outlook of frame by" in output
    assert "'rmse'" in output
    assert len(product.table("outputs/fr/forecast_months.csv")) in (12, 13)


@pytest.mark.slow
def test_the_added_model_works(product):
    (model,) = blocks(ROOT / "docs/architecture.md", "python")
    (product.folder / "level.py").write_text(model)
    (folder := product.folder / "mine/model").mkdir(parents=True)
    (folder / "level.yaml").write_text("_target_: level.Level\ndays: 365\n")
    sweep = ["-m", "--config-dir", "mine", "model=level", "model.days=90,365", "out=out"]
    product.run(*sweep, "backtest.benchmarks=[]", "tracking.enabled=false")
    assert set(product.table("out/backtest.csv")["model"]) == {"level", "ensemble"}


def test_every_setting_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    for group, field in Settings.model_fields.items():
        nested = isinstance(field.annotation, type) and issubclass(field.annotation, Schema)
        names = [f"{group}.{name}" for name in field.annotation.model_fields] if nested else [group]
        assert [name for name in names if name not in text] in ([], ["data.name"])
