"""A user's program, on the Python names that release 0.2.0 documents. Do not change it.

It runs beside the recorded inputs, and prints its numbers as JSON.
"""

import json
import warnings

import pandas as pd
from level import Level

import nax_sweep as nax
from nax_sweep.api import read

QUIET = {"tracking.enabled": False, "scenarios.paths": 60, "hydra.launcher.n_jobs": 1}
SPLINE = QUIET | {"model": "spline", "model.alpha": [0.01, 1], "backtest.benchmarks": ["glm"]}
found = {}


class Heard(nax.Listener):
    def __init__(self):
        self.warnings = []

    def warn(self, text):
        self.warnings.append(text)


def keep(name, table):
    """The mean of each column of numbers, and how many rows there are."""
    found[f"{name}.rows"] = len(table)
    for column, values in table.select_dtypes("number").items():
        found[f"{name}.{column}"] = float(values.mean())


def keep_outlook(name, outlook, *tables):
    for table in tables:
        keep(f"{name}.{table}", getattr(outlook, table))


def one_model():
    series = read("simulated-days.csv", unit="GWh", holidays="US")
    assert isinstance(series, nax.Series) and all(isinstance(note, str) for note in series.notes)
    assert (series.step, series.weekly, series.origin) == ("day", False, "2013-01-01")
    history = series.between("2009-01-01", "2011-12-31")
    year = series.between("2012-01-01", "2012-12-31")
    settings = nax.ScenarioSettings(paths=80)
    scenarios = nax.draw_scenarios(history.drivers, year.drivers, settings, seed=3)
    assert isinstance(scenarios, nax.Drivers)
    for model in (nax.Glm(), nax.Arx(), nax.Vanilla(), nax.Spline(alpha=0.1), Level(days=90)):
        name, fitted = type(model).__name__, model.fit(history, seed=0)
        forecast = fitted.forecast(year.drivers)
        assert isinstance(fitted, nax.DailyFitted) and isinstance(forecast, nax.Forecast)
        keep(name, forecast.frame())
        keep(f"{name}.scores", pd.DataFrame([nax.score(forecast, year.load)]))
        keep(f"{name}.ex_ante", fitted.forecast(scenarios).frame())
        keep(f"{name}.backtest", pd.DataFrame(nax.backtest(model, series, 2012).rows()))
    assert all(isinstance(kind(), nax.Model) for kind in (nax.Nax, nax.NaxPlus, nax.Gpx))


def one_series():
    days = pd.read_csv("simulated-days.csv")
    overrides = SPLINE | {"select.use": "ensemble", "backtest.weather": "scenarios"}
    series = nax.read(days[days["date"] < "2012-07"], holidays="US")
    nax.run_sweep(series, out="program/one", overrides=overrides, listener=(heard := Heard()))
    sweep = nax.open_sweep("program/one")
    assert isinstance(sweep, nax.Sweep) and all(isinstance(text, str) for text in heard.warnings)
    assert sweep.report.exists() and sweep.selection["issued"] == "ensemble"
    keep_outlook("sweep", sweep, "trials", "backtest", "backtest_leads", "backtest_totals")
    outlook = sweep.forecast(end="2012-12-31", exclude=[("2012-03-01", "2012-03-10")])
    assert isinstance(outlook, nax.Outlook) and outlook.plot().axes
    assert (outlook.origin, outlook.model, outlook.unit) == ("2012-07-01", "ensemble", "units")
    assert outlook.folder.is_dir() and outlook.history.origin == outlook.origin
    keep_outlook("outlook", outlook, "days", "months", "total", "peak")
    keep_outlook("scores", sweep.score(days), "forecasts", "months", "days")
    weather = pd.read_csv("simulated-month.csv")
    keep_outlook("given", sweep.forecast(days, weather=weather), "days", "months")
    keep_outlook("past", sweep.forecast(days, origin="2012-04-01", start="2012-05-01"), "total")
    keep_outlook("longer", sweep.run_backtest(days), "backtest", "forecasts")
    keep_outlook("again", sweep.select({"select.where": {"model.alpha": 1}}), "backtest")
    try:
        sweep.forecast(start="2013-02-30")
    except nax.InputError as error:
        assert 'start="2013-02-30"' in str(error)
    else:
        raise AssertionError("a wrong date was taken")
    assert issubclass(nax.RunError, Exception) and issubclass(nax.SweepWarning, Warning)


def several_series():
    meters = nax.read("simulated-meters.csv", holidays="US")
    assert isinstance(meters, nax.SeriesSet) and list(meters) == ["S1", "S2"]
    overrides = SPLINE | {"data.totals": {"T": "all"}}
    sweep = nax.run_sweep(meters, out="program/many", overrides=overrides)
    keep_outlook("many", sweep, "standings", "trials", "backtest", "backtest_totals")
    outlook = sweep.forecast(end="2013-02-28")
    assert outlook["T"].origin == "2013-01-01" and outlook.plot("S1").axes and not outlook.failures
    assert list(outlook.issued) == ["S1", "S2", "T"] and list(sweep.series) == ["S1", "S2"]
    keep_outlook("many.outlook", outlook, "days", "months", "total", "peak")
    keep_outlook("many.scores", sweep.score("simulated-meters-later.csv"), "forecasts", "months")


def the_coming_week():
    series = nax.read("simulated-hours.csv", step="hour", holidays="US")
    assert series.weekly
    sweep = nax.run_sweep(series, out="program/week", overrides=QUIET | {"model": "direct"})
    keep_outlook("week", sweep, "backtest")
    keep_outlook("week.outlook", sweep.forecast(weather="simulated-week.csv"), "days")
    risk = sweep.risk("2011-06-20", 50, overrides={"risk.history_days": 20})
    keep_outlook("risk", risk, "criteria", "backtest")


warnings.simplefilter("ignore", nax.SweepWarning)
for part in (one_model, one_series, several_series, the_coming_week):
    part()
print(json.dumps(found))
