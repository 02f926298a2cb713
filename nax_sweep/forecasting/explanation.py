"""Split load and forecasts into their causes, by asking any model what would be without each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nax_sweep.data.adjustments import without
from nax_sweep.data.calendar import holidays_for
from nax_sweep.data.series import STATISTICS, Drivers, Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.forecasting.projection import Projection
from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.forecasting.seasons import without_gaps
from nax_sweep.forecasting.weather import with_normal_weather
from nax_sweep.models.memory import Memory

CAUSES = ["level", "calendar", "weather", "inputs", "adjustments"]
CHANGES = ["load", "weather", "inputs", "adjustments", "model"]
MOST_MISSING = 3  # days of load or temperature, in a month that is normalised
HALF_YEAR = 182  # days: a whole number of weeks
PEAK_PATHS = 1000


def normalised(saved: SavedModel, years: int) -> pd.DataFrame:
    """Return each whole month of the history under the weather of the latest years, on average."""
    history, plain = saved.history, replace(saved, carry=None, adjustments=(), first_week=None)
    drivers, months = history.drivers.filled(), history.dates.strftime("%Y-%m")
    actual, net = (
        _by_month(without_gaps(pd.Series(series.load, series.dates)).to_numpy(), drivers, history)
        for series in (history, without(saved.adjustments, history))
    )
    lacking = np.isnan(history.load) | np.isnan(history.drivers.weather[0, :, :1]).any(axis=1)
    days = pd.Series(1 / history.step.per_day, months)
    whole = (
        days.groupby(level=0).sum().round() == pd.PeriodIndex(actual.index, freq="M").days_in_month
    )
    usable = whole & (days.where(lacking, 0).groupby(level=0).sum() <= MOST_MISSING)
    effect = actual * 0.0
    for year in history.dates.year.unique() if drivers.columns else ():
        real = drivers.take(drivers.dates.year == year)
        then, usual = (
            _expected(plain, w) for w in (real, with_normal_weather(history, real, years))
        )
        # The model's level may be off in years that it did not learn from, so its ratio is used.
        scale = (net[then.index] / then).where(then > 0, 1.0) if np.nanmin(history.load) >= 0 else 1
        effect[then.index] = (then - usual) * scale
    table = pd.DataFrame({"actual": actual, "normal": actual - effect, "weather": effect})
    return with_growth(table[usable], history.quantity)


def with_growth(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Return `normalised.csv`, given its loads by month. `growth_per_day` allows for a leap day."""
    months = pd.PeriodIndex(table.index, freq="M")
    now = table["normal"].to_numpy()
    then = table["normal"].reindex((months - 12).strftime("%Y-%m")).to_numpy()
    then = np.where(then > 0, then, np.nan)
    longer = months.days_in_month / (months - 12).days_in_month if quantity == "energy" else 1
    rates = {"growth": now / then, "growth_per_day": now / then / np.asarray(longer)}
    return _keyed(table.assign(**{name: 100 * (rate - 1) for name, rate in rates.items()}))


def contributions(made: Projection, published: pd.DataFrame) -> pd.DataFrame:
    """Return `contributions.csv`, whose means are those of the published months."""
    saved, drivers, memory = made.saved, made.drivers, made.assumed.memory
    history, bare = saved.history, replace(saved, adjustments=())
    whole = _expected(saved, drivers, memory)
    unadjusted = _expected(bare, drivers, memory) if saved.adjustments else whole
    flat = replace(_at_usual_values(history, drivers.dates), holiday=drivers.holiday)
    steady = replace(drivers, inputs=flat.inputs)
    without_inputs = _expected(bare, steady, memory) if drivers.inputs else unadjusted
    without_weather = _expected(bare, flat, memory) if drivers.columns else without_inputs
    table = pd.DataFrame(
        {
            "calendar": without_weather - _level(bare, flat),
            "weather": without_inputs - without_weather,
            "inputs": unadjusted - without_inputs,
            "adjustments": whole - unadjusted,
        }
    )
    mean = published.set_index("month")["mean"]
    return _keyed(table.assign(level=mean - table.sum(axis=1), mean=mean)[[*CAUSES, "mean"]])


def changes(
    before: Projection, now: Projection, refitted: SavedModel, published: pd.DataFrame
) -> pd.DataFrame:
    """Return `changes.csv`: step by step from one forecast to the next.

    `refitted` is the earlier model on the later load. `published` is as `both_months` gives it.
    """
    if published.empty:
        return _keyed(published.reindex(columns=["before", "now", *CHANGES]))
    old, new = (
        made.drivers.take(made.drivers.dates.isin(other.drivers.dates))
        for made, other in ((before, now), (now, before))
    )
    adjustments, memory = before.saved.adjustments, now.assumed.memory
    saved = replace(now.saved, adjustments=adjustments)
    # The inputs that a model takes may have changed too.
    old = replace(old, inputs={name: old.inputs.get(name, new.inputs[name]) for name in new.inputs})
    old = old if old.columns == new.columns else replace(new, inputs=old.inputs)
    same_model = refitted.fitted is now.saved.fitted
    steps = {"model": _expected(saved, old, memory)}
    start = (
        steps["model"]
        if same_model
        else _expected(replace(refitted, adjustments=adjustments), old, memory)
    )
    steps["weather"] = _expected(saved, replace(old, weather=new.weather), memory)
    # Coming holidays are an input, as far as the user marks them.
    unchanged = not new.inputs and (old.holiday == new.holiday).all()
    steps["inputs"] = steps["weather"] if unchanged else _expected(saved, new, memory)
    adjusted = adjustments or now.saved.adjustments
    steps["adjustments"] = _expected(now.saved, new, memory) if adjusted else steps["inputs"]
    moves = pd.DataFrame({"start": start, **steps}).diff(axis=1).drop(columns="start")
    return with_load(published.join(moves))


def both_months(before: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """Return the means `before` and `now`, by month, of the months with the same days in both."""
    both = now.merge(before, on=["month", "days"], suffixes=("", "_before")).set_index("month")
    return pd.DataFrame({"before": both["mean_before"], "now": both["mean"]})


def with_load(moves: pd.DataFrame) -> pd.DataFrame:
    """Return `changes.csv`. What the other causes leave of a change is due to the newer load."""
    load = moves["now"] - moves["before"] - moves[CHANGES[1:]].sum(axis=1)
    return _keyed(moves.assign(load=load)[["before", "now", *CHANGES]])


def _expected(saved: SavedModel, drivers: Drivers, memory: Memory | None = None) -> pd.Series:
    """The mean of each month's load, as `forecast_months.csv` has it."""
    forecast, history = saved.forecast(drivers), saved.history
    # Means add up, but the mean of a month's peak takes paths.
    loads = forecast.paths(PEAK_PATHS, 0, memory) if history.quantity == "peak" else forecast.mean
    return _by_month(loads, drivers, history)


def _by_month(loads: Floats, drivers: Drivers, series: Series) -> pd.Series:
    rows = drivers.real_rows
    table = pd.DataFrame(np.atleast_2d(loads)[:, rows].T.astype(float))
    months = table.groupby(drivers.dates[rows].strftime("%Y-%m"))
    return months.agg(STATISTICS[series.quantity]).mean(axis=1)


def _at_usual_values(history: Series, dates: pd.DatetimeIndex) -> Drivers:
    """The dates with average weather all year. A size stays as it last was, a flag at its mean."""
    past = history.drivers.filled()
    weather = pd.DataFrame(past.weather[0]).groupby(past.dates.hour).mean().loc[dates.hour]
    inputs = {
        name: np.full(len(dates), values[-1] if (values > 0).all() else values.mean())
        for name, values in past.inputs.items()
    }
    holiday = holidays_for(history, dates)
    return replace(
        past, dates=dates, weather=weather.to_numpy()[None], holiday=holiday, inputs=inputs
    )


def _level(saved: SavedModel, flat: Drivers) -> pd.Series:
    """Each month at the mean of the year around it, which has every season and kind of day."""
    history, (first, last) = saved.history, flat.dates[[0, -1]]
    around = _at_usual_values(
        history, history.grid_of(first - HALF_YEAR * DAY, last + HALF_YEAR * DAY)
    )
    plain = replace(saved, carry=None, first_week=None)
    loads = pd.Series(plain.forecast(around).mean, around.dates)
    smooth = loads.rolling(2 * HALF_YEAR * history.step.per_day, center=True).mean()
    # What the last errors add is no matter of the calendar.
    carried = saved.forecast(flat).mean - plain.forecast(flat).mean
    return _by_month(smooth[flat.dates].to_numpy() + carried, flat, history)


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis("month").reset_index()
