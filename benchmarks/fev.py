"""Replay fev-bench's task `proenfo_gfc14` through the public interface.

python -m benchmarks.fev FOLDER/extended.csv.gz

The last 20 weeks of two years are each forecast from the load before them, with the real
temperature. A week scores twice its pinball loss over the deciles, divided by the mean absolute
change of load over 24 hours before it.
"""

import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd

import nax_sweep as nax

HOURS, WEEKS, WEEK = 17_520, 20, 168
DECILES = np.arange(1, 10) / 10
COLUMNS = [f"q{10 * level}" for level in range(1, 10)]
SWEEP = {"model": "boosted", "tracking.enabled": False, "backtest.benchmarks": []}


def main() -> None:
    warnings.simplefilter("ignore", nax.SweepWarning)
    started, table = time.perf_counter(), pd.read_csv(sys.argv[1], parse_dates=["date"]).tail(HOURS)
    origins, rows = range(HOURS - WEEKS * WEEK, HOURS, WEEK), []
    series = nax.read(table.iloc[: origins[0]], "hour", unit="MW", holidays="US")
    with tempfile.TemporaryDirectory() as out:
        sweep = nax.run_sweep(series, out=out, overrides=SWEEP)
        for origin in origins:
            past, week = table.iloc[:origin], table.iloc[origin : origin + WEEK]
            outlook = sweep.forecast(past, weather=week[["date", "temperature"]])
            actual, scale = week["load"].to_numpy(), past["load"].diff(24).abs().mean()
            errors = actual[:, None] - outlook.days[COLUMNS].to_numpy()
            loss = np.maximum(DECILES * errors, (DECILES - 1) * errors).mean()
            naive = np.abs(actual - np.tile(past["load"].tail(24), 7)).mean()
            rows.append([2 * loss / scale, naive / scale])
    score, mase = np.mean(rows, axis=0)
    print(f"model=boosted: {score:.3f}. Seasonal naive's MASE: {mase:.3f}.")
    print(f"In {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main()
