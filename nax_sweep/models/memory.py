"""How a forecast's errors hang together from day to day."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.data.steps import Step
from nax_sweep.files.archive import Stored

LAGS = 60
USUAL_WITHIN, HOUR_RHO = 0.4, 0.85  # of hourly errors: their share within the day, and its decay


class Normals(Protocol):
    """What gives standard normal numbers, as NumPy's generators do."""

    def standard_normal(self, size: Any, dtype: Any = ...) -> Any: ...


@dataclass(frozen=True)
class Memory(Stored):
    """How standardised errors hang together: shares of their variance, and a daily decay."""

    level: float  # lasts all year
    fading: float  # an AR(1) part; the rest is new each day
    rho: float
    within: float = 0.0  # of hourly errors, the share that does not last the day; the rest is above

    @classmethod
    def of(cls, scores: list[Floats], step: Step = Step.DAY) -> "Memory":
        """Fit to the autocorrelation of out-of-sample errors, one array a year.

        The errors are not centred, so a year that was high throughout counts as level.
        """
        from scipy.optimize import nnls

        if step.per_day > 1:
            days = [pd.DataFrame(year.reshape(-1, 24)).mean(axis=1).to_numpy() for year in scores]
            squares = [np.nanmean(np.concatenate(years) ** 2) for years in (days, scores) if years]
            within = 1 - squares[0] / squares[1] if squares and squares[1] > 0 else USUAL_WITHIN
            return replace(cls.of(days), within=max(float(within), 0.01))
        if not (scores := [year for year in scores if (np.abs(year) > 0).sum() > 1.5 * LAGS]):
            return cls(level=0.2, fading=0.6, rho=0.75)  # about what most grids show

        def product(lag: int) -> float:
            pairs = np.concatenate([z[lag:] * z[: len(z) - lag] for z in scores])
            return float(np.nanmean(pairs)) if np.isfinite(pairs).any() else 0.0

        lags = np.arange(1, LAGS + 1)
        found = np.array([product(lag) for lag in lags.tolist()]) / product(0)
        # Short lags weigh more, so that the many long ones do not drown them.
        weight = lags**-0.5
        fits = {
            rho: nnls(np.column_stack([weight, weight * rho**lags]), weight * found)
            for rho in np.arange(0.2, 0.98, 0.02)
        }
        rho = min(fits, key=lambda each: fits[each][1])
        level, fading = fits[rho][0] / max(fits[rho][0].sum(), 1)
        return cls(float(level), float(fading), float(rho))

    def without_level(self, share: float) -> "Memory":
        """Return the memory that is left when a model carries that share of the level itself."""
        share = min(share, 1.0)  # an ensemble's weights may add up to a little more
        rest = max(1 - share * self.level, 1e-9)
        return Memory((1 - share) * self.level / rest, self.fading / rest, self.rho, self.within)

    def mixed(self, level: Floats, days: Floats) -> Floats:
        """Return errors of which each path's `level` has its share, and its `days` the rest."""
        return np.sqrt(self.level) * level[:, None] + np.sqrt(1 - self.level) * days

    def draw(self, paths: int, days: int, rng: Normals) -> Floats:
        """Standard normal errors, as (paths, days); or for so many hours, if some is `within`."""
        if self.within:
            from scipy.signal import lfilter

            daily = replace(self, within=0.0).draw(paths, -(-days // 24), rng).astype("f")
            shocks = rng.standard_normal((paths, days + 24), np.float32)
            hours = lfilter([np.sqrt(1 - HOUR_RHO**2)], [1, -HOUR_RHO], shocks)[:, 24:]
            hours *= np.sqrt(self.within)
            return hours + np.sqrt(1 - self.within) * daily.repeat(24, axis=1)[:, :days]
        fading = rng.standard_normal((days, paths))
        for day in range(1, days):
            fading[day] = self.rho * fading[day - 1] + np.sqrt(1 - self.rho**2) * fading[day]
        fresh = np.sqrt(max(1 - self.level - self.fading, 0)) * rng.standard_normal((days, paths))
        level = np.sqrt(self.level) * rng.standard_normal(paths)
        return (level + np.sqrt(self.fading) * fading + fresh).T
