"""Replay GEFCom2017's qualifying match, and Roach's twelve months, through the public interface.

python -m benchmarks.gefcom2017 FOLDER [rounds] [months] [vanilla] [coverage]

FOLDER holds ISO New England's `hourly` files and `2017_smd_hourly.xls`. The score is the mean
pinball loss over hours, deciles and ten series, in MW.
`vanilla` adds our `vanilla_hourly`. `coverage` forecasts the total from each month of 2013-2015.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import nax_sweep as nax

DECILES = np.arange(1, 10) / 10
TOTALS = {"MA": ["NEMA", "SEMA", "WCMA"], "TOTAL": "all"}
QUIET = {"tracking.enabled": False}
# The months that are forecast from each origin, which is the day after the data end.
ROUNDS = {
    "2016-12-01": ["2017-01", "2017-02"],
    "2017-01-01": ["2017-02", "2017-03"],
    "2017-02-01": ["2017-03", "2017-04"],
}
MONTHS = {f"{own - 2}-01": [str(own)] for own in pd.period_range("2016-05", "2017-04", freq="M")}
ENTRIES: dict[str, dict[str, Any]] = {
    "grid=profile": {"grid": "profile"},
    "vanilla_hourly": {"overrides": {"model": "vanilla_hourly", "scenarios.paths": 1000}},
}


def before(zones: nax.SeriesSet, origin: str) -> nax.SeriesSet:
    known = {name: own.take(own.dates < origin) for name, own in zones.items()}
    return nax.SeriesSet(known, zones.name)


def replay(
    zones: nax.SeriesSet, origins: dict[str, list[str]], entry: dict[str, Any]
) -> list[float]:
    """Return the score of each month. The sweep sees only what the first origin does."""
    actual = zones.frame().pivot(index="date", columns="series", values="load")
    actual = actual.assign(MA=actual[TOTALS["MA"]].sum(axis=1), TOTAL=actual.sum(axis=1))
    actual = actual.where(actual > 0).stack()
    overrides = QUIET | {"split.test_years": [], "data.totals": TOTALS} | entry.get("overrides", {})
    scores = []
    with tempfile.TemporaryDirectory() as out:
        sweep = nax.run_sweep(before(zones, min(origins)), entry.get("grid"), out, overrides)
        for origin, months in origins.items():
            end = pd.Period(months[-1]).end_time.date()
            hours = sweep.forecast(before(zones, origin), start=f"{months[0]}-01", end=end).days
            assert hours["series"].nunique() == 10
            hours = hours.drop_duplicates(["date", "series"]).set_index(["date", "series"])
            deciles = hours[[f"q{10 * level}" for level in range(1, 10)]].to_numpy()
            error = actual.reindex(hours.index).to_numpy()[:, None] - deciles
            loss = np.maximum(DECILES * error, (DECILES - 1) * error).mean(axis=1)
            month = hours.index.get_level_values("date").strftime("%Y-%m")
            scores += [float(np.nanmean(loss[month == own])) for own in months]
    return scores


def coverage(total: nax.Series) -> None:
    years = {"split.validation_year": 2012, "split.test_years": []}
    with tempfile.TemporaryDirectory() as out:
        sweep = nax.run_sweep(total, "profile", out, QUIET | years)
        inside, peaks = [], []
        for origin in pd.date_range("2013-01-01", "2015-12-01", freq="MS"):
            end = min(origin + pd.DateOffset(years=1, days=-1), pd.Timestamp("2015-12-31"))
            outlook = sweep.forecast(total, origin=origin, end=end)
            load = pd.Series(total.load, total.dates)[origin : end + pd.Timedelta(hours=23)]
            hours = outlook.days.assign(actual=outlook.days["date"].map(load)).dropna()
            inside.append(hours["actual"].between(hours["q10"], hours["q90"]))
            highest = load.resample("MS").max().to_numpy()
            months = outlook.month_peaks
            peaks.append((months["q05"] <= highest) & (highest <= months["q95"]))
    print(f"The hourly 80% interval covers {pd.concat(inside).mean():.1%}")
    print(f"The 90% interval of a month's peak hour covers {pd.concat(peaks).mean():.1%}")


def main() -> None:
    warnings.simplefilter("ignore", nax.SweepWarning)
    folder, parts = Path(sys.argv[1]), sys.argv[2:] or ["rounds", "months"]
    files = [folder / "hourly", folder / "2017_smd_hourly.xls"]
    if "coverage" in parts:
        coverage(nax.read("isone", "hour", path=files[0]))
    for name, origins in (("rounds", ROUNDS), ("months", MONTHS)):
        entries = list(ENTRIES.items())[: 1 + ("vanilla" in parts)]
        for label, entry in entries if name in parts else ():
            started = time.perf_counter()
            scores = replay(nax.read("isone", "hour", path=files, zone="all"), origins, entry)
            each = " ".join(f"{score:.1f}" for score in scores)
            seconds = time.perf_counter() - started
            print(
                f"{name}, {label}: {np.mean(scores):.2f} ({each}), in {seconds:.0f} s", flush=True
            )


if __name__ == "__main__":
    main()
