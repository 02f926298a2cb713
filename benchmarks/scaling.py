"""Ratios within one process: weather paths, training days, rows read, and the engine's arithmetic.

python -m benchmarks.scaling
"""

import os

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "TF_NUM_INTRAOP_THREADS": "1"}

import math
import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measure
from nax_sweep.api import Nax, ScenarioSettings, Series, draw_scenarios, read
from nax_sweep.models.base import Fit
from nax_sweep.models.compiled import prepare_compiler
from nax_sweep.models.nax import engine
from nax_sweep.models.nax.program import LANES


def seconds(work: Callable[[], object], repeat: int = 5) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeat))


def paths(series: Series) -> None:
    history, year = series.between("2009", "2011-12-31"), series.between("2012", "2012-12-31")
    fitted = Nax().fit(history)

    def ex_ante() -> object:
        drawn = draw_scenarios(history.drivers, year.drivers, ScenarioSettings())
        return fitted.forecast(drawn).frame()

    one, many = seconds(lambda: fitted.forecast(year.drivers).frame(), 50), seconds(ex_ante)
    print(f"2,000 paths, drawn, forecast and mixed: {many / one:.0f} single forecasts")


def training(series: Series, last: str, batch: int | str) -> tuple[float, float]:
    """Seconds for a full stack of 500 epochs, and its useful floating-point operations."""
    model = Nax.checked({"neurons": 6, "batch_size": batch, "patience": 500})
    stack = [model.trainings(Fit(model, series.between("2007", last), s))[0] for s in range(LANES)]
    weights = sum(math.prod(shape) for shape in stack[0].network.shapes().values())
    # A multiply and an add for each weight on each of two days; the gradient takes twice that.
    operations = 2 * weights * 2 * (3 * len(stack[0].train) + len(stack[0].held)) * 500 * LANES
    return seconds(lambda: list(engine.train(stack)), 3), operations


def days_and_arithmetic(series: Series) -> None:
    square = np.ones((2000, 2000), np.float32)
    peak = 2 * 2000**3 / seconds(lambda: square @ square)
    for batch in (50, "full"):
        assert isinstance(batch, int | str)
        short, long = (training(series, f"{year}-12-31", batch)[0] for year in (2007, 2016))
        taken, operations = training(series, "2009-12-31", batch)
        print(
            f"batch {batch}: ten times the days take {long / short:.1f} times as long; "
            f"{1000 * taken / LANES:.0f} ms a network, {operations / taken / 1e9:.1f} GFLOP/s, "
            f"{operations / taken / peak:.1%} of one core's {peak / 1e9:.0f} on a large product"
        )


def rows() -> None:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for years in (2, 20):
            stamps = pd.date_range("2000", periods=years * 365 * 288, freq="5min")
            load = np.random.default_rng(0).uniform(900, 1100, len(stamps)).round(3)
            pd.DataFrame({"time": stamps, "MW": load}).to_csv(Path(folder, "a.csv"), index=False)
            code = "import nax_sweep; nax_sweep.read(path='a.csv')"
            found.append(measure([sys.executable, "-c", code], Path(folder)))
    print(
        f"reading 20 years of five-minute rows: {found[1].seconds:.0f} s and "
        f"{found[1].total_bytes / 1e9:.1f} GB, which is {found[1].seconds / found[0].seconds:.1f} "
        f"and {found[1].total_bytes / found[0].total_bytes:.1f} times what 2 years take"
    )


if __name__ == "__main__":
    prepare_compiler()  # as a sweep's workers do
    print("On simulated data, on one core.")
    demo = read("demo")
    paths(demo)
    days_and_arithmetic(demo)
    rows()
