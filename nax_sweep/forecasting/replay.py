"""Fit before a period, forecast it, and set the forecast beside what happened."""

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.data.adjustments import Adjustment, without
from nax_sweep.data.calendar import with_fixed_holidays
from nax_sweep.data.series import Series
from nax_sweep.data.splits import USUAL_WINDOW, Period, year_period
from nax_sweep.data.window import Window, window_before
from nax_sweep.evaluation.outcome import Outcome, scored_part
from nax_sweep.forecasting.first_week import FirstWeek
from nax_sweep.forecasting.horizons import horizon_of, horizons_of
from nax_sweep.forecasting.saved import MOST_YEARS_AHEAD, SavedModel
from nax_sweep.forecasting.weather import with_weather
from nax_sweep.messages.keywords import keyword_errors
from nax_sweep.models.base import Fit, Model
from nax_sweep.models.fitted import Fitted
from nax_sweep.models.restored import restored


def window_for(model: Model, series: Series, first: str, window: int) -> Window:
    """Return what a model learns from before a day, given `split.window_years`."""
    return window_before(series, first, model.window(window), model.load_scale)


def request(
    model: Model,
    series: Series,
    period: Period,
    window: int,
    seed: int,
    start: Fitted | None = None,
) -> Fit[Model]:
    """What a model may see of a series to forecast a period."""
    history = window_for(model, series, period.first, window).history
    return Fit(model, history, seed, start, scored_part(series, period) if model.leaks else None)


def finished(fitted: Fitted, model: Model, series: Series, period: Period, window: int) -> Fitted:
    """Return what was fitted on a `request` as a model of the series' real load."""
    return restored(fitted, window_for(model, series, period.first, window))


def saved_model(
    model: Model,
    fitted: Fitted,
    history: Series,
    adjustments: tuple[Adjustment, ...] = (),
    at_once: bool = True,
) -> SavedModel:
    """Return what forecasts after a history, which the fit saw without adjustments.

    Only a forecast that starts `at_once` has use for a model of the first week.
    """
    horizon, net = horizon_of(history), without(adjustments, history)
    carry = None if model.carries_errors else horizon.carry(fitted, net)
    return SavedModel(
        fitted,
        horizon.kept_history(with_fixed_holidays(history, MOST_YEARS_AHEAD)),
        "",
        carry,
        adjustments,
        FirstWeek.after(net) if at_once else None,
    )


def as_of(model: Model, fitted: Fitted, series: Series, period: Period) -> SavedModel:
    """Return a model that was fitted before a period, as `forecast` would have had it then."""
    return saved_model(model, fitted, series.take(slice(series.dates.searchsorted(period.first))))


def anticipate(
    saved: SavedModel, series: Series, period: Period, settings: ScenarioSettings, seed: int
) -> Outcome:
    """Forecast ex-ante: with weather drawn from earlier years."""
    part = scored_part(series, period)
    forecast = saved.forecast(with_weather(saved.history, part.drivers, settings, seed))
    return Outcome(period.year, "scenarios", forecast.compact, part.load)


@keyword_errors()
def backtest(
    model: Model, series: Series, year: int, window_years: int = USUAL_WINDOW, seed: int = 0
) -> Outcome:
    """Fit a model on the years before a calendar year, and forecast that year ex-post.

    Return the forecast beside the load that came. Its `rows()` are the scores.
    """
    model.check(series)
    horizon = next(each for each in horizons_of(model) if each.step == series.step)
    series, period = horizon.aimed(series), year_period(year)
    fitted = next(model.fit_many([request(model, series, period, window_years, seed)]))[1]
    fitted = finished(fitted, model, series, period, window_years)
    return horizon.observe(fitted, series, period)
