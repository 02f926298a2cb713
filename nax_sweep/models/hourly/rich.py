"""The regressions of `boosted`: those of `direct` with more terms, which no outage bends."""

from dataclasses import dataclass

import numpy as np

from nax_sweep.data.calendar import day_number, harmonics
from nax_sweep.data.hours import as_days
from nax_sweep.data.series import Drivers, Floats
from nax_sweep.data.weather import temperature
from nax_sweep.models.features import ridge
from nax_sweep.models.hourly.direct import Corrected
from nax_sweep.models.plus.terms import around_holidays

APART = 2  # hours before and after, whose temperature counts too
ODD = 2.2  # median errors, beyond which a day counts less


@dataclass(frozen=True, eq=False)
class Rich(Corrected):
    """It adds the days around holidays, nearby hours, and stand-ins for the sunshine."""

    def design(self, drivers: Drivers) -> Floats:
        usual, terms = super().design(drivers), around_holidays(as_days(drivers), self.holidays)
        more = [(term.columns * np.sqrt(0.2 / term.penalty)).repeat(24, axis=0) for term in terms]
        if self.bases:
            more += self._weather(drivers)
        return np.concatenate([usual, np.hstack(more).reshape(len(usual), 24, -1)], axis=2)

    def _weather(self, drivers: Drivers) -> list[Floats]:
        basis, air = self.bases[0], temperature(drivers)[0]
        padded = np.pad(air, APART + 1, mode="edge")
        near = [basis.design(padded[1 + shift :][: len(air)]) for shift in (0, 2 * APART)]
        # A clear day has a wide range, and warms quickly. The units are shares of all degrees seen.
        span = basis.high - basis.low
        clear = (np.ptp(air.reshape(-1, 24), axis=1).repeat(24) / span - 0.18) / 0.1
        warming = (air - padded[: len(air)]) / span / 0.08
        hot = 0.5 + 0.5 * np.tanh(10 * ((air - basis.low) / span - 0.62))
        season = harmonics(day_number(drivers.dates), 1)[:, : 2 * self.seasonal]
        factors = 0.3 * np.column_stack([np.ones(len(air)), season, hot])
        return [*near, factors * clear[:, None], factors * warming[:, None]]


def robust_ridge(design: Floats, target: Floats, penalty: float, weight: Floats) -> Floats:
    """Fit three times, so that a storm or an outage counts for little."""
    trusted = weight
    for _ in range(2):
        errors = np.abs(target - design @ ridge(design, target, penalty, trusted))
        limit = ODD * np.nanmedian(errors) + 1e-9
        trusted = weight * (limit / np.fmax(errors, limit)) ** 1.5
    return ridge(design, target, penalty, trusted)
