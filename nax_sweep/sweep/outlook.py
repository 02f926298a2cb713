"""The `forecast` command: refit the selected setting on the latest data, and look ahead."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep import archive
from nax_sweep.data.origins import HORIZON
from nax_sweep.data.scenarios import draw_scenarios
from nax_sweep.data.series import DAY, Floats, Series
from nax_sweep.data.splits import history_before
from nax_sweep.errors import InputError, cause
from nax_sweep.evaluation import planning
from nax_sweep.evaluation.sigma import normal_scores
from nax_sweep.models.saved import SavedModel
from nax_sweep.report.words import number
from nax_sweep.sweep.conclusion import refits, stored_trials
from nax_sweep.sweep.console import say, table, warn
from nax_sweep.sweep.horizon import horizon, latest_series
from nax_sweep.sweep.plan import file_name
from nax_sweep.sweep.results import LEAK, SIMULATED, note, write_csv
from nax_sweep.sweep.selection import ALL_DIVERGED, select
from nax_sweep.sweep.session import Session
from nax_sweep.sweep.tasks import Task
from nax_sweep.tracking.entry import Entry
from nax_sweep.tracking.registry import register


def forecast(session: Session) -> None:
    plan, store = session.plan, session.store
    records = stored_trials(plan, store)
    if (selection := select(records, plan.settings.select)) is None:
        raise InputError(ALL_DIVERGED if records else "No trial has finished. Run the sweep.")
    winner = Task.from_json(records[selection.trial]["task"])
    series = latest_series(plan)
    dates, weather = horizon(plan, series)
    blank = SavedModel(None, series, note(series, winner.model.leaks, bool(selection.warnings)))
    blank.drivers(dates, np.empty((len(dates), 0)))  # refuses far dates before the refit
    say(
        f"Refitting {winner.name} {winner.id[:8]} on {series.label} to {series.dates[-1]:%Y-%m-%d}."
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
    for warning in (
        [SIMULATED] * series.simulated + [LEAK] * winner.model.leaks + selection.warnings
    ):
        warn(warning)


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
