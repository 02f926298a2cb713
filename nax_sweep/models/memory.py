"""How a forecast's errors hang together from day to day."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats
from nax_sweep.data.sharing import shared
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
        if step.per_day > 1:
            days = [pd.DataFrame(year.reshape(-1, 24)).mean(axis=1).to_numpy() for year in scores]
            squares = [np.nanmean(np.concatenate(years) ** 2) for years in (days, scores) if years]
            within = 1 - squares[0] / squares[1] if squares and squares[1] > 0 else USUAL_WITHIN
            return replace(cls.of(days), within=max(float(within), 0.01))
        if not (scores := [year for year in scores if (np.abs(year) > 0).sum() > 1.5 * LAGS]):
            return cls(level=0.2, fading=0.6, rho=0.75)  # about what most grids show

        sums, counts = np.zeros((2, LAGS + 1))
        for year in scores:
            for total, values in ((sums, np.nan_to_num(year)), (counts, 1.0 * ~np.isnan(year))):
                total += np.correlate(np.r_[values, np.zeros(LAGS)], values)
        products, lags = sums / np.maximum(counts, 1), np.arange(1, LAGS + 1)
        # Short lags weigh more, so that the many long ones do not drown them.
        weight, rhos = lags**-0.5, np.arange(0.2, 0.98, 0.02)
        best, shares = _best_pair(
            weight, weight * rhos[:, None] ** lags, weight * products[1:] / products[0]
        )
        level, fading = shares / max(shares.sum(), 1)
        return cls(float(level), float(fading), float(rhos[best]))

    def without_level(self, share: float) -> "Memory":
        """Return the memory that is left when a model carries that share of the level itself."""
        share = min(share, 1.0)  # an ensemble's weights may add up to a little more
        rest = max(1 - share * self.level, 1e-9)
        return Memory((1 - share) * self.level / rest, self.fading / rest, self.rho, self.within)

    def mixed(self, level: Floats, days: Floats) -> Floats:
        """Return errors of which each path's `level` has its share, and its `days` the rest."""
        return self.level**0.5 * level[:, None] + (1 - self.level) ** 0.5 * days

    def draw(self, paths: int, days: int, rng: Normals) -> Floats:
        """Standard normal errors, as (paths, days); or for so many hours, if some is `within`."""
        if self.within:
            from scipy.signal import lfilter

            daily = replace(self, within=0.0).draw(paths, -(-days // 24), rng).astype("f")
            shocks = rng.standard_normal((paths, days + 24), np.float32)
            hours = lfilter([np.sqrt(1 - HOUR_RHO**2)], [1, -HOUR_RHO], shocks)[:, 24:]
            hours *= np.sqrt(self.within)
            return hours + np.sqrt(1 - self.within) * daily.repeat(24, axis=1)[:, :days]
        fading = rng.standard_normal((days, paths)) * np.float32(np.sqrt(self.fading))
        fading[1:] *= np.float32(np.sqrt(1 - self.rho**2))
        for before, day in itertools.pairwise(fading):
            day += self.rho * before
        fresh = np.float32(np.sqrt(max(1 - self.level - self.fading, 0)))
        fading += fresh * rng.standard_normal((days, paths))
        fading += np.float32(np.sqrt(self.level)) * rng.standard_normal(paths)
        return np.ascontiguousarray(fading.T)


def _best_pair(first: Floats, seconds: Floats, target: Floats) -> tuple[int, Floats]:
    """Which of the seconds best fits the target beside the first, and their weights from 0 up."""
    design = np.stack(np.broadcast_arrays(first, seconds), axis=1)
    normal, products = design @ design.transpose(0, 2, 1), design @ target
    both = np.linalg.solve(normal, products[..., None])[..., 0]
    alone = (products / normal.diagonal(axis1=1, axis2=2)).clip(0)[:, :, None] * np.eye(2)
    tried = np.concatenate([(both * (both >= 0).all(axis=1, keepdims=True))[:, None], alone], 1)
    errors = ((tried @ design - target) ** 2).sum(axis=2)
    best, way = np.unravel_index(errors.argmin(), errors.shape)
    return int(best), tried[best, way]


class Seeded:
    """The normal numbers of a seed, which are drawn once for all series."""

    def __init__(self, seed: int) -> None:
        self.seed, self.asked = seed, list[tuple[Any, str]]()

    def standard_normal(self, size: Any, dtype: Any = float) -> Floats:
        """Return the next ones, in single precision."""
        self.asked.append((size, np.dtype(dtype).name))
        return _last_draw(self.seed, self.asked)


@shared(6)
def _last_draw(seed: int, asked: list[tuple[Any, Any]]) -> Floats:
    rng = np.random.default_rng([seed, 1])
    return [rng.standard_normal(*each) for each in asked][-1].astype(np.float32, copy=False)
