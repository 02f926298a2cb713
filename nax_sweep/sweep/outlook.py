"""The `forecast` command: refit the selected setting on the latest data, and look ahead."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep import archive
from nax_sweep.data.origins import HORIZON
from nax_sweep.data.reading.assemble import read_weather
from nax_sweep.data.reading.columns import matches
from nax_sweep.data.scenarios import draw_scenarios
from nax_sweep.data.series import DAY, HOUR, Floats, Series, interpolate
from nax_sweep.data.sources import read_series
from nax_sweep.data.splits import history_before, parse_date
from nax_sweep.data.weather import extreme_of, kind_of
from nax_sweep.errors import InputError, cause
from nax_sweep.evaluation import planning
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.models.saved import SavedModel
from nax_sweep.report.words import number
from nax_sweep.sweep.commands import reopened
from nax_sweep.sweep.composer import Composer
from nax_sweep.sweep.conclusion import refits, stored_trials
from nax_sweep.sweep.console import say, table, warn
from nax_sweep.sweep.plan import Plan, file_name
from nax_sweep.sweep.results import SIMULATED, note, write_csv
from nax_sweep.sweep.selection import ALL_DIVERGED, select
from nax_sweep.sweep.session import Session
from nax_sweep.sweep.tasks import Task
from nax_sweep.tracking.entry import Entry
from nax_sweep.tracking.registry import register

LONGEST_WEATHER_GAP = 3  # days or hours, filled by interpolation


def forecast(composer: Composer, arguments: list[str]) -> int:
    with reopened(composer, arguments, ("forecast", "scenarios", "data")) as session:
        plan, store = session.plan, session.store
        records = stored_trials(plan, store)
        if (selection := select(records, plan.settings.select)) is None:
            raise InputError(ALL_DIVERGED if records else "No trial has finished. Run the sweep.")
        winner = Task.from_json(records[selection.trial]["task"])
        series = _latest(plan)
        dates, weather = _horizon(plan, series)
        blank = SavedModel(None, series, note(series, unhealthy=bool(selection.warnings)))
        blank.drivers(dates, np.empty((len(dates), 0)))  # refuses far dates before the refit
        say(
            f"Refitting {winner.name} {winner.id[:8]} on {series.label} to "
            f"{series.dates[-1]:%Y-%m-%d}."
        )
        saved = replace(blank, fitted=_refit(winner, series))
        if series.step == "hour":
            example = weather
            tables = {"forecast": saved.hourly(dates, np.asarray(weather))}
        else:
            example, tables = _daily(session, winner, saved, dates, weather)
        for name, frame in tables.items():
            write_csv(store.root / f"{name}.csv", frame, saved.note)
        archive.save(store.root / "model.npz", saved)

        from nax_sweep.report.bands import write_fan_chart

        write_fan_chart(tables["forecast"], series, winner.name, store.root)
        _summarise(tables, series)
        files = ", ".join([*(f"{name}.csv" for name in tables), "forecast.png"])
        say("", f"In {store.shown}: {files}")
        frame = pd.DataFrame(example, columns=series.drivers.columns).astype(float)
        frame.insert(0, "date", dates.astype(str))
        _register(session, saved, winner.name, frame.head(HORIZON if series.step == "hour" else 7))
        for warning in [SIMULATED] * series.simulated + selection.warnings:
            warn(warning)
    return 0


def _latest(plan: Plan) -> Series:
    """The files as they are now, up to their last day of load; else the copy in `out`."""
    try:
        series = read_series(plan.settings.data, plan.series.step)
    except InputError as error:
        if "data" in plan.amended:
            raise
        warn(f"Using the sweep's copy of the data, as its files cannot be read: {error}")
        series = plan.series
    if series.drivers.columns != plan.series.drivers.columns:
        raise InputError(
            f"The sweep used the weather {list(plan.series.drivers.columns)}, and this data has "
            f"{list(series.drivers.columns)}. Set data.weather, or run a new sweep."
        )
    known = np.isfinite(series.load) & (series.dates.hour == (23 if series.step == "hour" else 0))
    if known.sum() < (365 if series.step == "day" else 90):
        raise InputError(f"{series.name} is too short to refit on. Give its earlier data too.")
    if not series.calendar and (series.drivers.holiday != "").any():
        say("Coming holidays repeat the data's own. For exact ones, add a code: data.holidays=FR.")
    return series.take(slice(np.flatnonzero(known)[-1] + 1))


def _horizon(plan: Plan, series: Series) -> tuple[pd.DatetimeIndex, Floats | None]:
    """The dates to forecast, and the user's weather for them, if any."""
    settings, after = plan.settings.forecast, series.dates[-1].normalize() + DAY
    given = None
    if settings.weather_path and series.drivers.columns:
        data = plan.settings.data.model_copy(
            update={"weather": None, "encoding": None, "decimal": "auto"}
        )
        notes: list[str] = []
        given = read_weather(
            settings.weather_path, data, series.step, series.drivers.timezone, notes
        )
        say(*(f"  {line}" for line in dict.fromkeys(notes)))
        given = given[[_column(name, list(given.columns)) for name in series.drivers.columns]]
    if series.step == "hour":
        if settings.start or settings.end or (given is None and series.drivers.columns):
            raise InputError(
                f"An hourly forecast covers the {HORIZON} hours from {after}. Give their weather "
                f"({', '.join(series.drivers.columns)}) with forecast.weather_path, and no dates."
            )
        dates = pd.date_range(after, periods=HORIZON, freq=HOUR)
        return dates, np.empty((HORIZON, 0)) if given is None else _weather_on(dates, given, series)
    first = after if given is None else max(after, given.index[0])
    first = parse_date(settings.start, "forecast.start") if settings.start else first
    last = first + pd.DateOffset(years=1) - DAY if given is None else given.index[-1]
    last = parse_date(settings.end, "forecast.end") if settings.end else last
    if not after <= first <= last:
        raise InputError(
            f"The load ends on {after - DAY:%Y-%m-%d}, so {first:%Y-%m-%d} to {last:%Y-%m-%d} "
            "cannot "
            "be forecast. Give later dates, in order; nax-sweep backtest scores past years."
        )
    dates = pd.date_range(first, last)
    return dates, None if given is None else _weather_on(dates, given, series)


def _column(name: str, columns: list[str]) -> str:
    alike = [c for c in columns if (kind_of(c), extreme_of(c)) == (kind_of(name), extreme_of(name))]
    for found in (matches(name, columns), alike if kind_of(name) else []):
        if len(found) == 1:
            return found[0]
    raise InputError(f"The weather file has {columns}, and the model needs {name!r}. Add it.")


def _weather_on(dates: pd.DatetimeIndex, given: pd.DataFrame, series: Series) -> Floats:
    own = given.reindex(dates)
    missing = own.isna().any(axis=1)
    if (missing.groupby((~missing).cumsum()).sum() > LONGEST_WEATHER_GAP).any() or missing.all():
        raise InputError(
            f"The weather file lacks {missing.sum()} {series.step}(s) of {dates[0]} to "
            f"{dates[-1]}, "
            f"first {missing.idxmax()}. Add them."
        )
    if missing.any():
        warn(f"The weather of {missing.sum()} {series.step}(s) is missing, and was interpolated.")
    weather = interpolate(own.to_numpy(float))
    season = series.drivers.weather[0, np.isin(series.dates.month, dates.month), 0]
    if len(season) and not np.nanmin(season) <= weather[:, 0].mean() <= np.nanmax(season):
        warn(
            f"{given.columns[0]!r} is outside all that the model saw at this time of year. Check "
            "its unit."
        )
    return weather


def _refit(winner: Task, series: Series) -> object:
    model = winner.model
    if model.leaks:
        say("There is no scored year to stop on, so the refit stops on held-out days.")
        model = model.model_copy(update={"early_stopping": "holdout"})
    after = f"{series.dates[-1] + DAY:%Y-%m-%d}"
    return model.fit(history_before(series, after, model.window(winner.window_years)), winner.seed)


def _daily(
    session: Session, winner: Task, saved: SavedModel, dates: pd.DatetimeIndex, given: Floats | None
) -> tuple[Floats, dict[str, pd.DataFrame]]:
    plan, store, series = session.plan, session.store, saved.history
    drivers = saved.drivers(dates, np.empty((len(dates), 0)) if given is None else given)
    if given is None:
        earlier = series.between(series.dates[0], series.dates[-1]).drivers
        drivers = draw_scenarios(earlier, drivers, plan.settings.scenarios, winner.seed)
    scored = [winner, *refits(plan, winner, plan.settings.backtest.warm_start)]
    outcomes = [
        each for t in scored if store.is_done(t.id) for each in store.load(t.id, "forecasts")
    ]
    errors = [normal_scores(o.forecast, o.actual) for o in outcomes if o.weather == "observed"]
    mu, sigma = saved.fitted.moments(drivers)
    if not np.isfinite(mu).all():
        raise InputError("The refit diverged. Choose another trial with nax-sweep select.")
    memory = planning.Memory.of(errors)
    paths = planning.sample_paths(mu, sigma, memory, plan.settings.scenarios.paths, winner.seed)
    return drivers.weather[0], {
        "forecast": saved.fitted.forecast(drivers).frame(),
        "forecast_months": planning.monthly(dates, paths, series.quantity),
        "forecast_peak": planning.peak(dates, paths),
    }


def _summarise(tables: dict[str, pd.DataFrame], series: Series) -> None:
    levels = ["q05", "point", "q95"]
    if series.step == "hour":
        hours = tables["forecast"]
        peaks = hours.loc[hours.groupby(hours["date"].dt.date)["point"].idxmax()]
        rows, title = [(str(row["date"])[:16], row) for _, row in peaks.iterrows()], "peak hour"
    else:
        months, title = tables["forecast_months"], "month"
        rows = [
            (f"{r['month']} ({r['statistic']} of {r['days']} days)", r)
            for _, r in months.iterrows()
        ]
        rows.append(("highest day", tables["forecast_peak"].iloc[0]))
    cells = [[label, *(number(row[level]) for level in levels)] for label, row in rows]
    say(
        "",
        f"Forecast, {series.label}, in {series.unit}",
        *table([title, "5%", "median", "95%"], cells),
    )


def _register(session: Session, saved: SavedModel, model: str, example: pd.DataFrame) -> None:
    session.start_tracking()
    if (tracker := session.tracker) is not None:
        tracker.wait()
        name = file_name(f"{saved.label}-{model}".replace(" (", "-").replace(")", ""))
        try:
            if tracker.problem is None:
                uri = register(session.plan.address, str(tracker.parent), name, saved, example)
                say(f"Registered in MLflow as {uri}")
        except Exception as error:
            warn(
                f"The model is not registered ({session.plan.address.scrub(cause(error))}). Run "
                "this again."
            )
    session.log_sweep(Entry(write_artifacts=session.store.copier("forecast.*", "forecast_*.csv")))
