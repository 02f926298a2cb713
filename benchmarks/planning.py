"""How well the planner's answers hold: normal weather, seasonal peaks and the first days.

python -m benchmarks.planning FOLDER_OF_LOAD_FILES --out outputs/planning

With the same `--out`, nothing is trained twice.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nax_sweep as nax
from benchmarks.accuracy import GRIDS, NEW_ENGLAND, UNTRACKED
from nax_sweep.evaluation.outcome import scored_part
from nax_sweep.evaluation.scores import daily_loss
from nax_sweep.forecasting.targets import coming_peaks
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import load_plan
from nax_sweep.workflow.backtest import backtest_tasks
from nax_sweep.workflow.refit import chosen_for

FIRST_DAYS = 3
QUICK: dict[str, object] = {**UNTRACKED, "backtest.benchmarks": []}
VICTORIA = {"Victoria": ("file", "victoria/daily.csv", "AU-VIC", range(2018, 2020))}


def known_parts(growth: float, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Return simulated load, and what the weather truly added to each month."""
    dates, rng = pd.date_range("2012", "2019-12-31"), np.random.default_rng(seed)
    normal = 11 - 11 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 20) / 365.25)
    spells = pd.Series(rng.normal(0, 9, len(dates))).ewm(alpha=0.2).mean().to_numpy()

    def response(air: np.ndarray) -> np.ndarray:
        return np.asarray(1 + 0.015 * (14 - air).clip(0) + 0.03 * (air - 20).clip(0))

    base = 1000 * (1 + growth) ** (np.arange(len(dates)) / 365.25)
    base *= np.where(dates.day_of_week >= 5, 0.88, 1)
    usual = response(normal + rng.choice(spells, (400, 1))).mean(axis=0)
    load = base * response(normal + spells) * rng.lognormal(0, 0.015, len(dates))
    effect = pd.Series(base * (response(normal + spells) - usual), dates.strftime("%Y-%m"))
    table = pd.DataFrame({"date": dates, "load": load, "temperature": normal + spells})
    return table, effect.groupby(level=0).sum()


def normal_weather(folder: Path, out: Path) -> None:
    print("\n| Simulated growth | Largest error of a year's growth | Correlation of the weather |")
    print("|---" * 3 + "|")
    for seed, growth in enumerate((0.02, -0.01, 0.05)):
        table, truth = known_parts(growth, seed)
        overrides = QUICK | {"split.test_years": []}
        sweep = nax.run_sweep(nax.read(table), "plus", out / f"simulated-{seed}", overrides)
        months = sweep.explain().normalised.set_index("month")
        years = months["growth_per_day"].groupby(months.index.str[:4]).mean().dropna()
        error, fit = (years - 100 * growth).abs().max(), months["weather"].corr(truth)
        print(f"| {growth:+.0%} | {error:.2f} points | {fit:.3f} |")
    series = nax.read("gefcom2017", path=folder / NEW_ENGLAND)
    sweep = nax.run_sweep(series, "plus", out / "normal", QUICK | {"split.test_years": []})
    months = sweep.explain().normalised
    real = 100 * months["actual"].pct_change(12)
    for name, spread in (("Spread", pd.Series.std), ("Step", lambda rates: rates.diff().std())):
        normal, actual = spread(months["growth"]), spread(real)
        print(f"{name} of New England's growth: {normal:.2f} against {actual:.2f} points.")


def first_days(out: Path) -> tuple[float, float]:
    """Return the first days' ex-ante pinball loss, and that of the same fits from scratch."""
    plan = load_plan(store := Store(out))
    chosen, series, losses = chosen_for(plan, store), plan.tested, []
    for task in backtest_tasks(plan, {}, chosen)[chosen.issued.name]:
        outcome, period = store.outcomes(task.id)[-1], task.periods[0]
        earlier = series.between(series.dates[0], pd.Timestamp(period.first) - pd.Timedelta(days=1))
        days = scored_part(series, period).take(slice(FIRST_DAYS))
        drawn = nax.draw_scenarios(earlier.drivers, days.drivers, plan.settings.scenarios)
        plain = plan.horizon.forecast(store.fitted(task.id), earlier, drawn)
        ours = daily_loss("apl", outcome.forecast, outcome.actual)[:FIRST_DAYS]
        losses.append([np.nanmean(ours), np.nanmean(daily_loss("apl", plain, days.load))])
    ours, plain_loss = np.nanmean(losses, axis=0)
    return float(ours), float(plain_loss)


def monthly_origins(folder: Path, out: Path) -> None:
    print("\n| Grid | First days' APL | From scratch | Gain | Peaks over 50/50 | Over 90/10 |")
    print("|---" * 6 + "|")
    gains, pooled = [], []
    for name, (source, file, holidays, years) in (GRIDS | VICTORIA).items():
        series = nax.read(source, path=folder / file, holidays=holidays)
        overrides = QUICK | {"split.test_years": list(years), "split.origins": "monthly"}
        sweep = nax.run_sweep(series, "plus", out / name, overrides)
        periods = sweep.backtest_periods
        pooled.append(peaks := coming_peaks(periods[periods["model"] == "ensemble"]))
        ours, plain = first_days(sweep.out)
        gains.append(1 - ours / plain)
        print(f"| {name} | {ours:,.2f} | {plain:,.2f} | {gains[-1]:.1%} | {_passed(peaks)} |")
    print(f"| Pooled | | | {np.mean(gains):.1%} | {_passed(pd.concat(pooled))} |")


def _passed(peaks: pd.DataFrame) -> str:
    even, rare = ((peaks["actual"] > peaks[name]).mean() for name in ("point", "q90"))
    return f"{even:.1%} | {rare:.1%} of {len(peaks)}"


def main() -> None:
    parts = {"normal": normal_weather, "origins": monthly_origins}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("outputs/planning"))
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    options = parser.parse_args()
    warnings.simplefilter("ignore", nax.SweepWarning)
    for name in options.parts:
        parts[name](options.folder, options.out)


if __name__ == "__main__":
    main()
