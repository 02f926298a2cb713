"""Make `many.py`'s three fits of each series with Prophet, on all cores. Print the seconds."""

import logging
import sys
import time

import pandas as pd
from joblib import Parallel, delayed
from prophet import Prophet

WEATHER = ["temperature", "dew_point"]


def forecast_year(table: pd.DataFrame, year: int) -> None:
    logging.getLogger("cmdstanpy").disabled = True
    model = Prophet(interval_width=0.95)
    model.add_country_holidays("US")
    for column in WEATHER:
        model.add_regressor(column)
    years = table["ds"].dt.year
    model.fit(table[years.between(year - 3, year - 1)])
    # Prophet draws no weather, so it gets last year's.
    last = table[years == year - 1]
    model.predict(last.assign(ds=last["ds"] + pd.Timedelta(days=365)))


if __name__ == "__main__":
    long = pd.read_csv(sys.argv[1], parse_dates=["date"]).rename(
        columns={"date": "ds", "load": "y"}
    )
    tables = [table[["ds", "y", *WEATHER]] for _, table in long.groupby("series")]
    with Parallel(-1) as pool:
        pool(delayed(forecast_year)(table, 2015) for table in tables[:4])  # imports are not counted
        started = time.perf_counter()
        pool(delayed(forecast_year)(own, year) for own in tables for year in (2015, 2016, 2017))
        print(time.perf_counter() - started)
