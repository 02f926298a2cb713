"""A sweep as one object: run it or open it, read its results, and forecast."""

import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias, cast

import pandas as pd

from nax_sweep.config.grid import Grid
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.series import Series
from nax_sweep.evaluation.risk import Assessment
from nax_sweep.forecasting.ahead import Given
from nax_sweep.interface.arguments import Overrides, arguments_for
from nax_sweep.interface.call import call
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.keywords import keyword_errors
from nax_sweep.messages.listener import Listener
from nax_sweep.messages.plural import counted
from nax_sweep.results.conclusion import Conclusion, Explanation, Pending, Scores
from nax_sweep.storage.folder import Store
from nax_sweep.storage.roster import load_roster
from nax_sweep.workflow.explain import explain
from nax_sweep.workflow.forecast import forecast
from nax_sweep.workflow.outlook import Outlook, Outlooks
from nax_sweep.workflow.revision import conclude_again
from nax_sweep.workflow.risk import risk
from nax_sweep.workflow.score import score
from nax_sweep.workflow.sweep import sweep

Place = str | os.PathLike[str]
Day = str | datetime.date
Table: TypeAlias = pd.DataFrame | Place


def _table(name: str, about: str) -> pd.DataFrame:
    read = property(lambda sweep: Store(sweep.out).table(name), doc=f"`{name}`: {about}.")
    return cast(pd.DataFrame, read)


class Sweep:
    """The sweep in the folder `out`. Its tables are read from there each time.

    A table that has not been written, such as the backtest of a short series, is empty.
    """

    standings = _table("series.csv", "for several series, a row for each, the worst first")
    trials = _table("trials.csv", "a row a trial, the best first")
    backtest = _table("backtest.csv", "scores by model, year and weather")
    backtest_leads = _table("backtest_leads.csv", "scores by the month after the origin")
    backtest_totals = _table(
        "backtest_totals.csv", "ex-ante months, years and peaks, and what came"
    )
    backtest_periods = _table("backtest_periods.csv", "the same for seasons and calendar years")
    forecasts = _table("forecasts.csv", "each backtest day's forecast, beside the load that came")

    def __init__(self, out: Place, config_dir: Place | None = None) -> None:
        self._store = Store(Path(out))
        self._config_dir = None if config_dir is None else Path(config_dir).absolute()

    @property
    def out(self) -> Path:
        """The sweep's folder."""
        return self._store.root

    @property
    def series(self) -> Series | SeriesSet:
        """The series that was swept. Give it to `run_sweep` to continue the sweep."""
        with keyword_errors():
            return load_roster(self._store).swept()

    @property
    def selection(self) -> dict[str, Any]:
        """`selection.json`: the winner's `trial` and `params`, and the `rule` that chose it."""
        return dict(self._store.read("selection.json", {}))

    @property
    def report(self) -> Path:
        """The path of `report.html`."""
        return self.out / "report.html"

    def select(self, overrides: Overrides = None, *, listener: Listener | None = None) -> Self:
        """Choose again from the stored trials, then backtest and report. Return this sweep.

        `overrides` may change `select.*`, `backtest.*`, `scenarios.*` and the test years.
        """
        with call(self._config_dir, listener) as (composer, heard):
            arguments = arguments_for(overrides, {})
            conclude_again(self._store, composer, arguments, heard, reselect=True)
        return self

    def run_backtest(
        self,
        data: Series | SeriesSet | Table | None = None,
        overrides: Overrides = None,
        *,
        listener: Listener | None = None,
    ) -> Self:
        """Backtest the selection on newer data, as `forecast` takes them. Return this sweep."""
        (data,), paths = _apart({"data.path": data})
        with call(self._config_dir, listener) as (composer, heard):
            arguments = arguments_for(overrides, paths)
            conclude_again(self._store, composer, arguments, heard, reread=True, given=data)
        return self

    def forecast(
        self,
        data: Series | SeriesSet | Table | None = None,
        *,
        weather: Table | None = None,
        inputs: Table | None = None,
        adjustments: Table | None = None,
        name: str | None = None,
        seasons: Mapping[str, Sequence[int]] | None = None,
        origin: Day | None = None,
        start: Day | None = None,
        end: Day | None = None,
        exclude: Sequence[str | tuple[Day, Day]] | None = None,
        breaks: Sequence[Day] | None = None,
        overrides: Overrides = None,
        listener: Listener | None = None,
    ) -> Outlook | Outlooks:
        """Refit what the sweep issues, and return its forecast of the coming year.

        `data` is newer load, to join to the stored history: a series, a table or a file.
        `weather` has dates and the sweep's weather columns; after its end, scenarios are drawn.
        `inputs` has the future values of any known inputs, and `adjustments` a row for each load
        that will come or go. With a `name` it is a what-if beside the issued forecast. `seasons`
        gives each season's first and last month. `origin` forecasts as of a past date, and `start`
        and `end` are the first and last day. `exclude` lists spans not to learn from, and `breaks`
        the days on which the level changed for good. It is also kept in `out`.
        """
        tables = {
            "data.path": data,
            "forecast.weather_path": weather,
            "forecast.inputs_path": inputs,
            "forecast.adjustments_path": adjustments,
        }
        held, keywords = _apart(tables)
        keywords |= {"forecast.origin": origin, "forecast.start": start, "forecast.end": end}
        keywords |= {"forecast.name": name, "forecast.seasons": seasons}
        keywords |= {"data.exclude": exclude, "data.breaks": breaks}
        with call(self._config_dir, listener) as (composer, heard):
            arguments = arguments_for(overrides, keywords)
            found = forecast(self._store, composer, arguments, heard, held[0], Given(*held[1:]))
        return found.lone or found

    def score(
        self,
        data: Series | SeriesSet | Table | None = None,
        overrides: Overrides = None,
        *,
        listener: Listener | None = None,
    ) -> Scores:
        """Score every issued forecast on the newest load, given as for `forecast`.

        Return the tables `forecasts` (`scores.csv`), `months` and `days`.
        """
        (data,), paths = _apart({"data.path": data})
        with call(self._config_dir, listener) as (composer, heard):
            return score(self._store, composer, arguments_for(overrides, paths), heard, data)

    def explain(
        self,
        data: Series | SeriesSet | Table | None = None,
        overrides: Overrides = None,
        *,
        listener: Listener | None = None,
    ) -> Explanation:
        """Explain the newest load, given as for `forecast`, and the latest forecast.

        Return the tables `normalised`, `contributions` and `changes`.
        """
        (data,), paths = _apart({"data.path": data})
        with call(self._config_dir, listener) as (composer, heard):
            return explain(self._store, composer, arguments_for(overrides, paths), heard, data)

    def risk(
        self,
        day: Day,
        price: float | Sequence[float],
        *,
        overrides: Overrides = None,
        listener: Listener | None = None,
    ) -> Assessment:
        """Return the money at risk on a test day of an hourly sweep, at one price or 24."""
        with call(self._config_dir, listener) as (composer, heard):
            arguments = arguments_for(overrides, {"risk.day": day, "risk.price": price})
            return risk(self._store, composer, arguments, heard)[0]

    def __repr__(self) -> str:
        text = f"{self._store.shown}: {counted(len(self.trials), 'trial')}"
        if "series" in (chosen := self.selection):
            text += f" on {len(chosen['series']):,} series of {chosen['data']}"
        elif chosen:
            text += (
                f" on {chosen['data']}, issues {chosen.get('issued', chosen['params']['model'])}"
            )
        return f"<Sweep {text}>"


def _apart(tables: dict[str, Any]) -> tuple[list[Any], dict[str, object]]:
    """Part what the caller holds from what they name: the objects, and the paths by setting."""
    paths = {
        setting: table
        for setting, table in tables.items()
        if not isinstance(table, Series | SeriesSet | pd.DataFrame | None)
    }
    return [None if setting in paths else table for setting, table in tables.items()], paths


def _reads_data(argument: str) -> bool:
    return argument.startswith(("data.", "data=")) and not argument.startswith("data.totals")


def run_sweep(
    series: Series | SeriesSet | None = None,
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
    if not isinstance(series, Series | SeriesSet | None):
        raise InputError(
            f"run_sweep takes a series, not a {type(series).__name__}. Make one with nax.read(...)."
        )
    with call(None if config_dir is None else Path(config_dir), listener) as (composer, heard):
        arguments = arguments_for(overrides, {"grid": grid, "out": out})
        if series is not None and any(map(_reads_data, arguments)):
            raise InputError("The series is read already. Give its settings to nax.read instead.")
        first, *_ = sweep(Grid(composer, arguments), heard, series)
    store = first.store if isinstance(first, Pending) else cast(Conclusion, first).roster.store
    return Sweep(store.root, config_dir)


@keyword_errors()
def open_sweep(out: Place, *, config_dir: Place | None = None) -> Sweep:
    """Return the sweep in a folder, whether Python or the shell made it."""
    load_roster(Store(Path(out)))
    return Sweep(out, config_dir)
