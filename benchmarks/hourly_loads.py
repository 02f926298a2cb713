"""Both hourly horizons on real sites, and the first week of `grid=profile` beside `direct`.

python -m benchmarks.hourly_loads FOLDER_OF_LOAD_FILES --out outputs/hourly-loads

With the same `--out`, nothing is trained twice.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nax_sweep as nax
from benchmarks.suite import COLUMNS, like_days, scored
from nax_sweep.evaluation.scores import pinball
from nax_sweep.models.forecast import QUANTILE_COLUMNS

PANELS = {"utilities": ("US", "MW"), "buildings": ("GB-ENG", "kWh")}
QUIET: dict[str, object] = {"tracking.enabled": False, "backtest.benchmarks": []}
WEEK = QUIET | {"model": ["direct", "boosted"], "select.metric": "val_apl", "select.members": 1}


def panels(options: argparse.Namespace) -> None:
    print(
        "\n| Panel | Horizon | Series that beat the baseline | Loss over its loss: mean | worst |"
    )
    print("|---" * 5 + "|")
    year = options.year
    for name, (holidays, unit) in PANELS.items():
        table = pd.read_csv(options.folder / f"suite/{name}-hourly.csv.gz")
        whole, past = (
            nax.read(table[table["date"] < str(end)], "hour", holidays=holidays, unit=unit)
            for end in (year + 1, year)
        )
        tested = {"split.test_years": [year], "backtest.benchmarks": ["naive"]}
        sweep = nax.run_sweep(whole, None, options.out / f"{name}-week", WEEK | tested)
        losses = sweep.backtest.groupby(["series", sweep.backtest["model"] == "naive"])[
            "apl"
        ].mean()
        _show(name, "a week", losses[:, False] / losses[:, True])

        untested = QUIET | {"split.test_years": []}
        hours = (
            nax.run_sweep(past, "profile", options.out / f"{name}-year", untested).forecast().days
        )
        ratios = {}
        for key, series in whole.items():
            load = pd.Series(series.load, series.dates)
            actual, ours = (
                load[str(year)].dropna(),
                hours[hours["series"] == key].set_index("date")[COLUMNS],
            )
            baseline = like_days(load[str(year - 1)], actual.index)
            ratios[key] = scored(ours, actual)[0] / scored(baseline, actual)[0]
        _show(name, "a year", pd.Series(ratios))


def _show(panel: str, horizon: str, ratios: pd.Series) -> None:
    mean, worst = np.exp(np.log(ratios).mean()), f"{ratios.max():.2f} ({ratios.idxmax()})"
    print(f"| {panel} | {horizon} | {(ratios < 1).sum()} of {len(ratios)} | {mean:.2f} | {worst} |")


def first_week(options: argparse.Namespace) -> None:
    """Both are refitted every 15 days of New England's year, and given the real weather."""
    year = options.year - 7
    series = nax.read("isone", "hour", path=options.folder / "new-england/hourly")
    table, rows = series.frame().set_index("date"), []
    years = QUIET | {"split.validation_year": year - 2, "split.test_years": [year - 1]}
    known = series.take(series.dates < str(year))
    sweeps = {
        "profile": nax.run_sweep(known, "profile", options.out / "profile", years),
        "direct": nax.run_sweep(known, None, options.out / "direct", years | {"model": "direct"}),
    }
    for origin in pd.date_range(str(year), f"{year}-12-24", freq="15D"):
        week = table[origin:].head(168)
        for name, sweep in sweeps.items():
            end = {"profile": week.index[-1].date()}.get(name)
            weather = week[list(series.drivers.columns)]
            hours = sweep.forecast(series, origin=origin, weather=weather, end=end).days
            actual = week["load"][hours["date"]].to_numpy()
            losses = {"MAPE": 100 * np.abs(hours["point"] / actual - 1)}
            losses["APL"] = pinball(actual, hours[QUANTILE_COLUMNS].to_numpy()).mean(axis=1)
            rows.append(
                pd.DataFrame(losses).assign(model=name, day=(hours["date"] - origin).dt.days + 1)
            )
    means = pd.concat(rows).groupby(["model", "day"]).mean()
    print(f"\nThe error of grid=profile over that of direct, by day, in {year}:")
    print((means.loc["profile"] / means.loc["direct"]).T.round(3).to_string())


def main() -> None:
    parts = {"panels": panels, "first-week": first_week}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("outputs/hourly-loads"))
    parser.add_argument("--year", type=int, default=2019, help="design on an earlier one")
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    options = parser.parse_args()
    warnings.simplefilter("ignore", nax.SweepWarning)
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
