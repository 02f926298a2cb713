"""Replay GEFCom2014's load track through the public interface.

python -m benchmarks.gefcom2014 FOLDER/hourly.csv.gz [YEAR]

Each month of 2011 is forecast from all load and temperatures before it. The score is the mean
pinball loss over the 99 percentiles, in MW. Design on an earlier YEAR.
"""

import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd

import nax_sweep as nax
from nax_sweep.evaluation.scores import pinball
from nax_sweep.models.forecast import QUANTILE_COLUMNS

READING = {"load": "load", "unit": "MW", "holidays": "US", "stations": "best"}
SWEEP = {"tracking.enabled": False, "split.test_years": []}


def main() -> None:
    warnings.simplefilter("ignore", nax.SweepWarning)
    started, table = time.perf_counter(), pd.read_csv(sys.argv[1], parse_dates=["date"])
    year = sys.argv[2] if sys.argv[2:] else "2011"
    load, scores = table.set_index("date")["load"], {}
    series = nax.read(table[table["date"] < year], "hour", **READING)
    print(f"Stations: {', '.join(series.stations)}")
    with tempfile.TemporaryDirectory() as out:
        sweep = nax.run_sweep(series, "profile", out, SWEEP)
        for month in pd.period_range(f"{year}-01", periods=12, freq="M"):
            known = table[table["date"] < month.start_time]
            hours = sweep.forecast(known, end=month.end_time.date()).days
            actual = load[hours["date"]].to_numpy()
            last_year = load[hours["date"] - pd.DateOffset(years=1)].to_numpy()
            scores[month] = {
                "grid=profile": pinball(actual, hours[QUANTILE_COLUMNS].to_numpy()).mean(),
                "the benchmark": np.abs(actual - last_year).mean() / 2,
            }
    for name, months in pd.DataFrame(scores).iterrows():
        print(f"{name}: {months.mean():.2f} ({' '.join(f'{score:.1f}' for score in months)})")
    print(f"In {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main()
