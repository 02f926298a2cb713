"""A sweep as one object: run it or open it, read its results, and forecast."""

import datetime
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from nax_sweep.data.series import Series
from nax_sweep.errors import InputError
from nax_sweep.interface.arguments import Overrides, arguments_for
from nax_sweep.keywords import keyword_errors
from nax_sweep.listener import Listener
from nax_sweep.store.folder import Store
from nax_sweep.store.plan import load_plan
from nax_sweep.store.tables import read_csv
from nax_sweep.workflow.outlook import Outlook

if TYPE_CHECKING:
    from nax_sweep.evaluation.risk import Assessment

# The workflow is imported where it is called: a user's model imports this module in every worker.
Place = str | os.PathLike[str]
Day = str | datetime.date


class Sweep:
    """The sweep in the folder `out`. Its tables are read from there each time.

    A table that has not been written, such as the backtest of a short series, is empty.
    """

    def __init__(self, out: Place, config_dir: Place | None = None) -> None:
        self._store = Store(Path(out))
        self._config_dir = None if config_dir is None else Path(config_dir).absolute()

    @property
    def out(self) -> Path:
        """The sweep's folder."""
        return self._store.root

    @property
    def series(self) -> Series:
        """The series that was swept. Give it to `run_sweep` to continue the sweep."""
        with keyword_errors():
            plan = load_plan(self._store)
        return plan.series.read_with(plan.config["data"])

    @property
    def trials(self) -> pd.DataFrame:
        """`trials.csv`: a row a trial, the best first."""
        return read_csv(self.out / "trials.csv")

    @property
    def selection(self) -> dict[str, Any]:
        """`selection.json`: the winner's `trial` and `params`, and the `rule` that chose it."""
        return dict(self._store.read("selection.json", {}))

    @property
    def backtest(self) -> pd.DataFrame:
        """`backtest.csv`: scores by model, year and weather."""
        return read_csv(self.out / "backtest.csv")

    @property
    def backtest_leads(self) -> pd.DataFrame:
        """`backtest_leads.csv`: scores by the month after the origin."""
        return read_csv(self.out / "backtest_leads.csv")

    @property
    def backtest_totals(self) -> pd.DataFrame:
        """`backtest_totals.csv`: ex-ante forecasts of months, years and peaks, and what came."""
        return read_csv(self.out / "backtest_totals.csv")

    @property
    def forecasts(self) -> pd.DataFrame:
        """`forecasts.csv`: each backtest day's forecast, beside the load that came."""
        return read_csv(self.out / "forecasts.csv")

    @property
    def report(self) -> Path:
        """The path of `report.html`."""
        return self.out / "report.html"

    def select(self, overrides: Overrides = None, *, listener: Listener | None = None) -> Self:
        """Choose again from the stored trials, then backtest and report. Return this sweep.

        `overrides` may change `select.*`, `backtest.*`, `scenarios.*` and the test years.
        """
        from nax_sweep.interface.call import call
        from nax_sweep.workflow.conclusion import conclude_again

        with call(self._config_dir, listener) as (composer, heard):
            arguments = arguments_for(overrides, {})
            conclude_again(self._store, composer, arguments, heard, reselect=True)
        return self

    def forecast(
        self,
        data: Series | pd.DataFrame | Place | None = None,
        *,
        weather: pd.DataFrame | Place | None = None,
        start: Day | None = None,
        end: Day | None = None,
        overrides: Overrides = None,
        listener: Listener | None = None,
    ) -> Outlook:
        """Refit the selected setting, and return its forecast of the coming year.

        `data` is newer load, with its history: a series, or a table or file like the sweep's.
        `weather` has dates and the sweep's weather columns; without it, scenarios are drawn.
        `start` and `end` are the first and last day. The files are also written to `out`.
        """
        from nax_sweep.interface.call import call
        from nax_sweep.workflow.forecast import forecast
        from nax_sweep.workflow.horizon import Given

        keywords: dict[str, object] = {"forecast.start": start, "forecast.end": end}
        if not isinstance(data, Series | pd.DataFrame | None):
            keywords["data.path"], data = data, None
        if not isinstance(weather, pd.DataFrame | None):
            keywords["forecast.weather_path"], weather = weather, None
        with call(self._config_dir, listener) as (composer, heard):
            arguments = arguments_for(overrides, keywords)
            return forecast(self._store, composer, arguments, heard, Given(data, weather))

    def risk(
        self,
        day: Day,
        price: float | Sequence[float],
        *,
        overrides: Overrides = None,
        listener: Listener | None = None,
    ) -> "Assessment":
        """Return the money at risk on a test day of an hourly sweep, at one price or 24."""
        from nax_sweep.interface.call import call
        from nax_sweep.workflow.risk import risk

        with call(self._config_dir, listener) as (composer, heard):
            arguments = arguments_for(overrides, {"risk.day": day, "risk.price": price})
            return risk(self._store, composer, arguments, heard)[0]

    def __repr__(self) -> str:
        text = f"{self._store.shown}: {len(self.trials):,} trial(s)"
        if chosen := self.selection:
            text += (
                f" on {chosen['data']}, issues {chosen.get('issued', chosen['params']['model'])}"
            )
        return f"<Sweep {text}>"


def run_sweep(
    series: Series | None = None,
    grid: str | None = None,
    out: Place | None = None,
    overrides: Overrides = None,
    *,
    config_dir: Place | None = None,
    listener: Listener | None = None,
) -> Sweep:
    """Train a grid's trials on a series, then select, backtest and report. Return the sweep.

    Trials that `out` already holds are not trained again. `overrides` takes any setting by its
    name, as in `{"seed": 1}`. A list sweeps `model`, `model.*`, `seed` or `split.window_years`.
    Without a series, the `data` settings name it. `config_dir` holds your own grids and models.
    `listener` hears progress and warnings, in place of a bar and Python's warnings.
    """
    from nax_sweep.config.grid import Grid
    from nax_sweep.interface.call import call
    from nax_sweep.workflow.forecast import forecast_after
    from nax_sweep.workflow.sweep import Pending, sweep

    if not isinstance(series, Series | None):
        raise InputError(
            f"run_sweep takes a series, not a {type(series).__name__}. Make one with nax.read(...)."
        )
    with call(None if config_dir is None else Path(config_dir), listener) as (composer, heard):
        arguments = arguments_for(overrides, {"grid": grid, "out": out})
        if series is not None and any(line.startswith(("data.", "data=")) for line in arguments):
            raise InputError("The series is read already. Give its settings to nax.read instead.")
        result = sweep(Grid(composer, arguments), heard, series)
        if not isinstance(result, Pending):
            forecast_after(result, heard)
    return Sweep(result.store.root, config_dir)


@keyword_errors()
def open_sweep(out: Place, *, config_dir: Place | None = None) -> Sweep:
    """Return the sweep in a folder, whether Python or the shell made it."""
    load_plan(Store(Path(out)))
    return Sweep(out, config_dir)
