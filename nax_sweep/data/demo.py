"""A simulated grid like New England's, whose true μ and σ are known."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.public_holidays import holiday_names
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.data.steps import Step

FIRST, LAST = "2007-01-01", "2016-12-31"
WEEKDAYS = np.array([0.0, 0.005, 0.005, 0.003, -0.01, -0.075, -0.095])
DECIMALS = 3  # the last bits vary by processor, and would change the digest and every trial's id
NOISE_MEMORY = 0.6
NOTE = "Simulated data: no real grid is behind these numbers."


@dataclass(frozen=True)
class Simulation:
    """A simulated series, and the distribution that its load was drawn from."""

    series: Series
    mu: Floats  # of log load, given the weather
    sigma: Floats


def simulate(seed: int = 0) -> Simulation:
    """Return ten years of daily load and weather, the same for the same seed."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range(FIRST, LAST)
    day = day_number(dates)
    summer = -np.cos(2 * np.pi * (day - 20) / YEAR)
    temperature = 50 + 22 * summer + (7 - 2 * summer) * _autocorrelated(rng, len(day), 0.7)
    dew_point = temperature - 11 + 4 * _autocorrelated(rng, len(day), 0.4)
    holiday = holiday_names("US", dates)
    felt = 0.8 * temperature + 0.2 * np.append(temperature[0], temperature[:-1])
    heating, cooling = 0.005 * _ramp(54 - felt), _ramp(felt - 63)
    mu = np.log(315) - 0.005 * (day - day[0]) / YEAR + WEEKDAYS[dates.day_of_week]
    mu += heating + cooling * (0.017 + 0.0002 * (dew_point - 60)) - 0.06 * (holiday != "")
    sigma = 0.013 + 0.012 * np.maximum(summer, 0)
    load = np.exp(mu + sigma * _autocorrelated(rng, len(day), NOISE_MEMORY))
    weather = np.column_stack([temperature, dew_point])[None]
    drivers = Drivers(dates, weather.round(DECIMALS), ("temperature", "dew_point"), holiday)
    load = load.round(DECIMALS)
    series = Series(drivers, load, "GWh", "demo", simulated=True, calendar="US", notes=(NOTE,))
    return Simulation(series, mu, sigma)


def simulate_hourly(seed: int = 0) -> Series:
    """The same days, spread over their hours by a profile that follows the season."""
    daily = simulate(seed).series
    rng = np.random.default_rng([seed, 24])
    dates = pd.date_range(FIRST, periods=24 * len(daily.load), freq="h")
    hour, noon = dates.hour.to_numpy(), 24 * np.arange(len(daily.load)) + 12

    def smooth(values: Floats) -> Floats:
        return np.interp(np.arange(len(dates)), noon, values)

    def bump(at: float, width: float) -> Floats:
        return np.exp(width * (np.cos(2 * np.pi * (hour - at) / 24) - 1))

    mean, dew_point = map(smooth, daily.drivers.weather[0].T)
    cloud = smooth(rng.uniform(0.3, 1, len(noon)))
    temperature = mean + 9 * cloud * np.cos(2 * np.pi * (hour - 15) / 24)
    sun = 900 * cloud * np.maximum(np.cos(2 * np.pi * (hour - 12) / 24), 0)
    working = (dates.day_of_week < 5) & (daily.drivers.holiday == "").repeat(24)
    profile = -0.3 * bump(3, 2) + 0.1 * bump(18, 6) + 0.07 * working * bump(8, 6)
    profile += 0.008 * (_ramp(temperature - 66) - _ramp(mean - 66))
    noise = 0.008 * _autocorrelated(rng, len(dates), 0.9)
    load = smooth(daily.load * 1000 / 24) * np.exp(profile - profile.mean() + noise)
    weather = np.column_stack([temperature, np.minimum(dew_point, temperature), sun])[None]
    columns = (*daily.drivers.columns, "irradiance")
    drivers = Drivers(dates, weather.round(DECIMALS), columns, daily.drivers.holiday.repeat(24))
    return replace(daily, drivers=drivers, load=load.round(DECIMALS), unit="MWh", step=Step.HOUR)


def simulate_many(like: Series, seed: int, count: int) -> Iterator[tuple[str, Series]]:
    """Yield series under the same weather, each with its own size, sensitivity and noise."""
    logs = np.log(like.load)
    for number in range(1, count + 1):
        rng = np.random.default_rng([seed, 2, number])
        size, sensitivity = rng.lognormal(-1, 0.7), rng.uniform(0.6, 1.4)
        noise = rng.uniform(0.005, 0.02) * _autocorrelated(rng, len(logs), NOISE_MEMORY)
        load = size * np.exp(logs.mean() + sensitivity * (logs - logs.mean()) + noise)
        yield f"S{number}", replace(like, load=load.round(DECIMALS), name=f"demo-S{number}")


def _ramp(degrees: Floats) -> Floats:
    return 3 * np.logaddexp(0, degrees / 3)


def _autocorrelated(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """An AR(1) process of unit variance, as a moving average of its shocks."""
    response = np.sqrt(1 - memory**2) * memory ** np.arange(200)
    return np.convolve(rng.standard_normal(count + 199), response, mode="valid")
