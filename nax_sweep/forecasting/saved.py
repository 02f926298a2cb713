"""A fitted model with what it needs to forecast from a plain table of dates and weather."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.config.timezones import zone_named
from nax_sweep.data.adjustments import Adjustment, effect, without
from nax_sweep.data.calendar import holidays_for, marked_days
from nax_sweep.data.checks import NEVER_SEEN, constant_inputs
from nax_sweep.data.degrees import wrong_unit
from nax_sweep.data.lookup import as_slice
from nax_sweep.data.reading.holiday_column import holiday_cells
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import DAY
from nax_sweep.files.archive import Stored
from nax_sweep.forecasting.first_week import FirstWeek
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.messages.errors import InputError
from nax_sweep.models.adjusted import Adjusted
from nax_sweep.models.carry import Carry
from nax_sweep.models.fitted import Fitted
from nax_sweep.models.forecast import Columnar, Forecast

MOST_YEARS_AHEAD = 5


@dataclass(frozen=True, eq=False)
class SavedModel(Stored):
    """What `model.npz` and a registered model hold."""

    fitted: Fitted
    history: Series  # gives the holidays and, for hourly models, the latest load
    note: str = ""
    carry: Carry | None = None
    adjustments: tuple[Adjustment, ...] = ()  # the history has them, and the fit does not
    first_week: FirstWeek | None = None

    @property
    def label(self) -> str:
        """The name of the series."""
        return self.history.label

    @property
    def unit(self) -> str:
        """The unit of load."""
        return self.history.unit

    def predict(self, table: pd.DataFrame, check_unit: bool = True) -> pd.DataFrame:
        """Return quantiles for a table of `date`, weather, inputs and any `holiday`."""
        drivers = self.drivers_in(table, check_unit)
        return as_answer(self.forecast(drivers), drivers)

    def drivers_in(self, table: pd.DataFrame, check_unit: bool = True) -> Drivers:
        """Return the drivers that such a table gives."""
        past = self.history.drivers
        columns = [*past.columns, *past.inputs]
        if missing := [name for name in ("date", *columns) if name not in table]:
            raise InputError(f"The table lacks these columns: {', '.join(missing)}. Add them.")
        dates = self._local(table["date"])
        values = table[columns].apply(pd.to_numeric, errors="coerce").astype(float)
        if dates.empty or dates.hasnans or not np.isfinite(values.to_numpy()).all():
            raise InputError("Every row needs an ISO date and all its weather. Fill them in.")
        step = self.history.step
        grid = pd.date_range(dates[0], dates[-1], freq=step.freq)
        marks = None
        if "holiday" in table and table["holiday"].notna().any():
            marks = holiday_cells(table["holiday"].fillna("").astype(str)).set_axis(dates)
        if not (len(dates) == len(grid) and (dates == grid).all()):
            # The real hours will do too: the clock skips one, and repeats one.
            real = grid.repeat(step.counts(grid, past.timezone))
            if len(dates) != len(real) or (dates != real).any():
                raise InputError(f"Give one row for each {step}, in order and without gaps.")
            dates, values = grid, values.groupby(dates).mean().reindex(grid).interpolate()
        weather = values[list(past.columns)].to_numpy()
        if check_unit and (problem := wrong_unit(past, dates, weather)):
            raise InputError(problem)
        inputs = {name: values[name].to_numpy() for name in past.inputs}
        require_learnt(history := self.history, inputs)
        if marks is not None:
            coming = history.coming_holidays | marked_days(history, marks)
            history = replace(history, coming_holidays=coming)
        return drivers_ahead(history, dates, weather, inputs)

    def example(self) -> pd.DataFrame:
        """Return a table that `predict` takes: the coming week, with the last one's weather."""
        last = self.history.drivers.filled().take(slice(-7 * self.history.step.per_day, None))
        table = pd.DataFrame(last.weather[0], columns=last.columns).assign(**last.inputs)
        table.insert(0, "date", (last.dates + 7 * DAY).astype(str))
        return table

    def forecast(self, drivers: Drivers) -> Forecast:
        """Return the forecast of the drivers' dates."""
        net = without(self.adjustments, self.history)
        found = horizon_of(net).forecast(self.fitted, net, drivers)
        found = found.carrying(self.carry) if self.carry else found
        found = self.first_week.begun(found, drivers) if self.first_week else found
        if not self.adjustments:
            return found
        return Adjusted(found.dates, found, *effect(self.adjustments, net, found.dates))

    def _local(self, column: pd.Series) -> pd.DatetimeIndex:
        """Dates, datetimes or ISO text, on the series' wall clock."""
        text = column.astype(str).str.replace(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", regex=True)
        wall = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", errors="coerce"))
        zone = self.history.drivers.timezone
        # A day is the one that its stamp names, but an hour with an offset is a moment.
        if self.history.step.per_day == 1 or zone is None or text.equals(column.astype(str)):
            return wall
        moments = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce", utc=True)
        return pd.DatetimeIndex(moments).tz_convert(zone_named(zone)).tz_localize(None)


def require_learnt(history: Series, inputs: dict[str, Floats]) -> None:
    """Refuse coming values of an input whose effect the history cannot show."""
    for name in constant_inputs(history):
        if np.ptp([np.nanmax(history.drivers.inputs[name]), *inputs[name]]) > 0:
            raise InputError(NEVER_SEEN, name)


def as_table(forecast: Forecast, drivers: Drivers) -> Columnar:
    """Return `forecast.csv`. An hour that the clock skips has no row, and a repeated one two."""
    rows = as_slice(drivers.real_rows)
    return {name: values[rows] for name, values in forecast.columns().items()}


def as_answer(forecast: Forecast, drivers: Drivers) -> pd.DataFrame:
    """Return that table with its dates as text, as a server sends it."""
    frame = pd.DataFrame(as_table(forecast, drivers))
    return frame.assign(date=frame["date"].astype(str))


def drivers_ahead(
    history: Series, dates: pd.DatetimeIndex, weather: Floats | None, inputs: dict[str, Floats]
) -> Drivers:
    """Return the drivers of dates that follow a history. Without weather, they have a calendar."""
    if dates[-1].year > history.dates[-1].year + MOST_YEARS_AHEAD:
        raise InputError(
            f"{dates[-1]:%Y-%m-%d} is over {MOST_YEARS_AHEAD} years past the data, and the "
            "models are made for one. Choose nearer dates, or give newer data."
        )
    path = np.empty((len(dates), 0)) if weather is None else weather
    holiday = holidays_for(history, dates)
    return replace(history.drivers, dates=dates, weather=path[None], holiday=holiday, inputs=inputs)
