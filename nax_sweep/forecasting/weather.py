"""The one place where a forecast gets weather that is not known."""

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.data.borrowing import filled_out
from nax_sweep.data.scenarios import draw_scenarios, fade_in
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import DAY


def with_weather(
    pool: Series,
    calendar: Drivers,
    settings: ScenarioSettings,
    seed: int,
    given: Floats | None = None,
) -> Drivers:
    """Return the drivers with scenarios from the pool's earlier days, after any `given` weather.

    Series whose pools have the same dates get the same past days in each path.
    """
    earlier = pool.between(pool.dates[0], calendar.dates[0].normalize() - DAY)
    drivers = draw_scenarios(filled_out(earlier)[0].drivers, calendar, settings, seed)
    if given is not None and len(given):
        drivers.weather[:, : len(given)] = given
        if pool.step.per_day > 1:  # the warmth does not jump from one hour to the next
            fade_in(drivers.weather, len(given))
    return drivers
