"""`boosted`: `direct`'s regressions beside boosted trees. Its intervals follow the weather."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from nax_sweep.config.schema import Count, NonNegative, Positive
from nax_sweep.data.calendar import YEAR, day_number, harmonics, year_end
from nax_sweep.data.origins import HORIZON, PAST, Origins
from nax_sweep.data.series import Drivers, Floats, Series
from nax_sweep.models.base import Scaled, on_any_series
from nax_sweep.models.features import Basis, ridge, shifted
from nax_sweep.models.hourly import direct
from nax_sweep.models.hourly.base import FittedPredictor, HourlyModel, Predictor
from nax_sweep.models.hourly.direct import Corrected
from nax_sweep.models.hourly.errors import error_table, persistence
from nax_sweep.models.hourly.rich import Rich, robust_ridge
from nax_sweep.models.trees import Trees, boost

TREE_FOLDS = 3
TREE_DAYS = 450  # with fewer, trees take one year's chance for its season
WILD = 5  # median errors
UNSEEN = 1.05  # coming weeks err more than weeks that were held out among the others
NARROWEST, WIDEST = 0.45, 4.0  # times the usual interval of that lead


@dataclass(frozen=True, eq=False)
class Blended(Predictor):
    """The weighted mean of regressions and trees, its corrections, and the size of its errors."""

    regressions: Corrected
    trees: Trees | None
    weight: float  # the trees'
    corrections: Floats
    sizes: Floats
    swing: float  # the usual size of a lasting error

    def predict(self, origins: Origins) -> Floats:
        return self.with_widths(origins)[0]

    def with_widths(self, origins: Origins) -> tuple[Floats, Floats]:
        smooth = trees = self.regressions.usual(origins.drivers)
        if self.trees is not None:
            trees = self.trees.predict(_table(origins.drivers))
        usual = smooth + self.weight * (trees - smooth)
        signs = _signs(origins, usual, trees - smooth, self.regressions.bases)
        widths = (signs @ self.sizes).clip(NARROWEST, WIDEST)
        lasting, recent = _apart(direct.recent_errors(origins, usual), self.swing)
        moves = lasting + np.einsum("oht,ht->oh", recent, self.corrections)
        return origins.windows(usual)[:, PAST:] + moves, widths


class Boosted(HourlyModel, Scaled):
    """The hourly model for real forecasts of the coming week."""

    alpha: Positive = 0.2  # the regressions' penalty
    trees: Annotated[NonNegative, Field(le=1)] = 0.3  # their weight
    rounds: Annotated[Count, Field(le=2000)] = 150

    @property
    def cost(self) -> float:
        return 2.0 + 2.0 * bool(self.trees)

    def learn(self, history: Series, seed: int) -> Predictor:
        return self._learnt(history, seed)[0]

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> FittedPredictor:
        """Learn once. Its errors are those of held-out weeks, and so of every season."""
        if len(history.load) < YEAR * 24:  # it has seasons that it never saw ahead of it
            return super().fit(history, seed)
        predictor, errors = self._learnt(history, seed)
        return FittedPredictor(predictor, UNSEEN * error_table(errors), persistence(errors))

    def _learnt(self, history: Series, seed: int) -> tuple[Blended, Floats]:
        """The predictor, and its held-out errors in units of their widths."""
        regressions, smooth, drift = direct.fit_regressions(history, self.alpha, Rich, robust_ridge)
        grows = self.trees and len(history.load) >= TREE_DAYS * 24
        trees, grown = self._trees(history, smooth, drift, seed) if grows else (None, smooth)
        origins, usual, errors = direct.errors_of(smooth + self.trees * (grown - smooth), history)
        recent = direct.recent_errors(origins, usual)
        lasting, recent = _apart(recent, swing := float(recent[..., direct.LASTING].std()))
        errors = errors - lasting
        corrections = np.array([_correction(recent, errors, lead) for lead in range(HORIZON)])
        errors = errors - np.einsum("oht,ht->oh", recent, corrections)
        gaps = np.pad(grown - smooth, (0, HORIZON - 24), mode="edge")
        signs = _signs(origins, usual, gaps, regressions.bases)
        sizes = _sizes(signs, errors)
        widths = (signs @ sizes).clip(NARROWEST, WIDEST)
        return Blended(regressions, trees, self.trees, corrections, sizes, swing), errors / widths

    def _trees(
        self, history: Series, smooth: Floats, drift: Floats, seed: int
    ) -> tuple[Trees, Floats]:
        """The mean of each fold's trees, and each hour's log load by those that did not see it."""
        table, target = _table(history.drivers), np.log(history.load) - drift
        # A tree would learn an outage by heart, so wild hours are drawn in.
        errors = target - smooth - np.nanmedian(target - smooth)
        limit = np.where(history.drivers.holiday == "", WILD * np.nanmedian(np.abs(errors)), np.inf)
        target += errors.clip(-limit, limit) - errors
        boosters, unseen = [], np.empty(len(target))
        for days in direct.folds(len(target) // 24, TREE_FOLDS):
            held = days.repeat(24)
            boosters.append(boost(table[~held], target[~held], self.rounds, seed))
            unseen[held] = Trees.mean_of(boosters[-1:]).predict(table[held])
        return Trees.mean_of(boosters), unseen


def _table(drivers: Drivers) -> Floats:
    """What the trees see of each hour."""
    dates, day, resting = drivers.dates, day_number(drivers.dates), drivers.resting
    columns = [dates.hour, dates.day_of_week, resting, drivers.holiday != ""]
    columns += [shifted(resting, 24), shifted(resting, -24), day % YEAR, harmonics(day, 1)]
    if weather := direct.weather_features(drivers):
        air, mean = weather[0], weather[len(direct.MEMORIES) + 2]
        lowest = air.reshape(-1, 24).min(axis=1).repeat(24)
        columns += [*weather, air - shifted(air, 3), mean - shifted(mean, 24), lowest]
    return np.column_stack(columns).astype(float)


def _apart(recent: Floats, swing: float) -> tuple[Floats, Floats]:
    """The error that has lasted four weeks at each hour, and the recent errors beyond it.

    Only as much of it as was usual may be taken to fade. A site that has changed stays changed.
    """
    lasting, beyond = recent[..., direct.LASTING], recent.copy()
    beyond[..., : direct.ERRORS] -= lasting[..., None]
    beyond[..., direct.LASTING] = lasting.clip(-swing, swing)
    return lasting, beyond


def _correction(recent: Floats, errors: Floats, lead: int) -> Floats:
    """One lead's correction. Its neighbours steady it, and a storm or an outage counts less."""
    leads = np.arange(HORIZON)
    near = np.abs(leads % 24 - lead % 24) <= (2 if lead > 5 else 0)
    near &= (leads // 24 == lead // 24) | (
        (min(lead, 48) == 48) & (leads >= 48) & (abs(leads - lead) < 30)
    )
    design, target = recent[:, near].reshape(-1, recent.shape[2]), errors[:, near].ravel()
    penalty = direct.PENALTY * near.sum()
    left = np.abs(target - design @ ridge(design, target, penalty))
    limit = 2 * np.nanmedian(left) + 1e-9
    return ridge(design, target, penalty, limit / np.fmax(left, limit))


def _signs(origins: Origins, usual: Floats, gaps: Floats, bases: tuple[Basis, ...]) -> Floats:
    """What foretells large errors, as (origins, HORIZON, terms). `gaps` are between two models."""
    drivers, dates = origins.drivers, origins.drivers.dates
    holiday = drivers.holiday != ""
    special = [
        holiday,
        shifted(holiday, 24) | shifted(holiday, -24),
        year_end(dates),
        drivers.resting,
    ]
    columns = [np.ones(len(dates)), harmonics(day_number(dates), 2), *special]
    if bases:
        columns.append(bases[1].design(direct.weather_features(drivers)[1]))
    coming = origins.windows(np.column_stack(columns))[:, PAST:]
    past = np.log(origins.load) - origins.windows(usual)[:, :PAST]
    past = np.abs(past - past.mean(axis=1, keepdims=True))
    days, gaps = past.reshape(len(past), -1, 24), origins.windows(gaps)
    apart = np.abs(gaps[:, PAST:] - gaps[:, :PAST].mean(axis=1, keepdims=True))
    lately = [days[:, -count:].mean(axis=(1, 2))[:, None] for count in (2, 7, 28)]
    sizes = np.broadcast_arrays(apart, np.tile(days[:, -14:].mean(axis=1), 7), *lately)
    return np.concatenate([coming, 30 * np.stack(sizes, axis=-1)], axis=-1)


def _sizes(signs: Floats, errors: Floats) -> Floats:
    """The regression of each error's size, against the usual one of its lead, on the signs."""
    sizes = np.minimum(np.abs(errors) / (np.nanmean(np.abs(errors), axis=0) + 1e-12), 6)
    penalties = np.r_[0, np.full(signs.shape[2] - 1, 300.0)]
    return ridge(signs.reshape(-1, signs.shape[2]), sizes.ravel(), penalties)
