"""What each part of `nax_plus` contributes, on New England's years 2007 to 2011.

python -m benchmarks.plus_parts FOLDER_OF_ISO_NEW_ENGLAND_FILES
"""

import sys

import pandas as pd

from nax_sweep.api import Model, NaxPlus, Spline, backtest, read

PARTS: dict[str, Model] = {
    "`nax_plus`": NaxPlus(),
    "Without networks, `blend=0`": NaxPlus(blend=0),
    "Networks alone for season and weather, `blend=1`": NaxPlus(blend=1),
    "One network, `members=1`": NaxPlus(members=1),
    "Three years of history, `history_years=3`": NaxPlus(history_years=3),
    "No slope, `trend=0`": NaxPlus(trend=0),
    "Surely a slope, `trend=1`": NaxPlus(trend=1),
    "A straight trend, `moving_level=false`": NaxPlus(moving_level=False),
    "Weekdays and one holiday term, `rich_calendar=false`": NaxPlus(rich_calendar=False),
    "Only the day's weather in the regression, `rich_weather=false`": NaxPlus(rich_weather=False),
    "In-sample σ, `calibrate=false`": NaxPlus(calibrate=False),
    "`spline`": Spline(),
}

if __name__ == "__main__":
    series = read("isone", path=sys.argv[1])
    print("| Model | RMSE | APL | Coverage |\n|---|---|---|---|")
    for name, model in PARTS.items():
        rows = [backtest(model, series, year).rows()[0] for year in range(2007, 2012)]
        mean = pd.DataFrame(rows).mean(numeric_only=True)
        print(f"| {name} | {mean['rmse']:.2f} | {mean['apl']:.2f} | {mean['coverage95']:.1%} |")
