"""A sweep of simulated meters whose exports a test writes, month by month."""

import pandas as pd

import nax_sweep as nax
from nax_sweep.data import demo

QUICK = {"model": "glm", "backtest.benchmarks": [], "split.test_years": [], "scenarios.paths": 20}
QUICK |= {"hydra.launcher.n_jobs": 1, "tracking.enabled": False, "forecast.end": "2013-08-31"}
METERS = pd.concat(
    meter.frame().drop(columns=["holiday", "dew_point"]).assign(id=name).round({"load": 3})
    for name, meter in demo.simulate_many(demo.simulate().series, 0, 3)
).reset_index(drop=True)


class Heard(nax.Listener):
    def __init__(self):
        self.text = ""

    def warn(self, text):
        self.text += f"{text}\n"


class Months:
    """With several ids it has a total, T."""

    def __init__(self, folder, ids):
        self.folder, self.ids, self.heard = folder, list(ids), Heard()
        self.out, self.file = folder / "out", folder / "load.csv"
        self.export("2012-12")
        self.sweep = self.run_sweep()

    def rows(self, last, first="2011-01", ids=None):
        rows = METERS[METERS["date"].between(first, pd.Period(last).end_time)]
        rows = rows[rows["id"].isin(ids or self.ids)]
        return rows if len(self.ids) > 1 else rows.drop(columns="id")

    def export(self, last, first="2011-01", ids=None, name="load.csv", factor=1):
        rows = self.rows(last, first, ids)
        rows.assign(load=factor * rows["load"]).to_csv(self.folder / name, index=False)
        return self.folder / name

    def run_sweep(self, **more):
        data = {"data": "file", "data.path": str(self.file), "data.holidays": "US"}
        data |= {"data.totals": {"T": "all"}, "data.id": "id"} if len(self.ids) > 1 else {}
        return nax.run_sweep(out=self.out, overrides=QUICK | data | more, listener=self.heard)

    def forecast(self, data=None, **keywords):
        self.heard.text = ""
        return self.sweep.forecast(data, listener=self.heard, **keywords)

    def score(self, data=None, overrides=None):
        self.heard.text = ""
        return self.sweep.score(data, overrides, listener=self.heard)

    def table(self, name):
        """A table in `out`, with a column `series` in either case."""
        path = self.out / name
        table = pd.read_csv(path) if path.exists() else pd.DataFrame()
        return table if "series" in table else table.assign(series=self.ids[0])

    def origins(self):
        """The first day of each series' latest forecast."""
        table = self.table("forecast.csv")
        return table.groupby("series")["date"].min().to_dict() if len(table) else {}

    def days(self):
        """The days that are scored of each series' first forecast."""
        return self.table("scores.csv").groupby("series")["days"].first().to_dict()

    def files(self, pattern="**/*"):
        return {path: path.read_bytes() for path in self.out.glob(pattern) if path.is_file()}
