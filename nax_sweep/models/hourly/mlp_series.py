"""A network for each class of day, chained hour by hour, and tuned before each forecast."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from nax_sweep.config.schema import Count, Positive, Whole
from nax_sweep.data.calendar import YEAR, day_number
from nax_sweep.data.origins import PAST, Origins
from nax_sweep.data.series import Drivers, Floats, Ints, Series
from nax_sweep.models.hourly import perceptrons
from nax_sweep.models.hourly.base import Predictor
from nax_sweep.models.hourly.inputs import WEEK, ChainedModel, Inputs, InputSet
from nax_sweep.models.hourly.perceptrons import Stack

SUNDAY, POOLED = 6, 7
FEWEST_DAYS = 5  # a rarer holiday is pooled with the others; a rarer pool counts as Sunday
WINDOW_DAYS, WINDOW_YEARS = 15, 2  # the paper's τ and R
ORIGINS_AT_ONCE = 64


class Tuning(NamedTuple):
    """The further training for some origins: a network for each origin and lead day."""

    stack: Stack
    rows: Floats
    target: Floats
    batches: Ints
    rates: Floats


@dataclass(frozen=True, eq=False)
class DayNetworks(Predictor):
    """A network for each class of day, and the history that tunes them."""

    inputs: Inputs
    classes: dict[str, int]  # by holiday; "*" for any other
    stack: Stack
    history: Series
    tuning_steps: int
    tuning_rate: float
    seed: int

    def predict(self, origins: Origins) -> Floats:
        if self.tuning_steps:
            tuned = [perceptrons.train(*each) for each in self.tunings(origins)]
            stack = tuple(np.concatenate(parts) for parts in zip(*tuned, strict=True))
        else:
            stack = perceptrons.pick(self.stack, self._ahead(origins).ravel())
        count = 7 * len(origins.starts)

        def step(rows: Floats, hour: int) -> Floats:
            networks = perceptrons.pick(stack, slice(hour // 24, count, 7))
            return perceptrons.predict(networks, rows @ self.inputs.whitening)

        return self.inputs.chain(origins, step)

    def tunings(self, origins: Origins) -> Iterator[Tuning]:
        """The measuring windows: this class of day lately, and at this season in earlier years."""
        old_rows, old_target, hours = self.inputs.examples(self.history)
        old_class = classify(self.history.drivers, self.classes)[hours]
        old_day = day_number(self.history.dates)[hours]
        span, recent = slice(PAST - WEEK - 24 * WINDOW_DAYS, PAST), 24 * WINDOW_DAYS
        outside = origins.windows(self.inputs.outside(origins.drivers))[:, span]
        classes = origins.windows(classify(origins.drivers, self.classes))[:, PAST - recent : PAST]
        days, ahead = day_number(origins.starts), self._ahead(origins)
        for first in range(0, len(days), ORIGINS_AT_ONCE):
            # The last origin repeats to fill the stack, so one program serves any period.
            some = np.minimum(first + np.arange(ORIGINS_AT_ONCE), len(days) - 1)
            rows, target = self.inputs.rows(np.log(origins.load[some, span]), outside[some])
            members = []
            for place, origin in enumerate(some):
                age = days[origin] - old_day
                off = np.abs((age + YEAR / 2) % YEAR - YEAR / 2)
                near = np.flatnonzero(
                    (off <= WINDOW_DAYS) & (age > YEAR / 2) & (age < (WINDOW_YEARS + 0.5) * YEAR)
                )
                for kind in ahead[origin]:
                    lately = np.flatnonzero(
                        (classes[origin] == kind) & origins.known[origin, -recent:]
                    )
                    members.append(
                        np.r_[near[old_class[near] == kind], len(hours) + place * recent + lately]
                    )
            rates = self.tuning_rate * np.minimum([len(each) / 240 for each in members], 1)
            members = [each if len(each) else np.zeros(1, int) for each in members]
            yield Tuning(
                perceptrons.pick(self.stack, ahead[some].ravel()),
                np.vstack([old_rows, *rows]) @ self.inputs.whitening.astype("f"),
                np.concatenate([old_target, *target]),
                perceptrons.draw(members, self.tuning_steps, np.random.default_rng(self.seed)),
                rates,
            )

    def _ahead(self, origins: Origins) -> Ints:
        return origins.windows(classify(origins.drivers, self.classes))[:, PAST::24]


class MlpSeries(ChainedModel):
    """The paper's series of perceptrons, one for each class of day."""

    inputs: InputSet = "m2"
    neurons: Annotated[Count, Field(le=256)] = 10
    steps: Annotated[Count, Field(le=100_000)] = 4000
    learning_rate: Positive = 0.03
    tuning_steps: Annotated[Whole, Field(le=1000)] = 40
    tuning_rate: Positive = 0.003

    @property
    def compiles(self) -> bool:
        return True

    @property
    def cost(self) -> float:
        return 6.0

    def learn(self, history: Series, seed: int) -> DayNetworks:
        days = Counter(name for name in history.drivers.holiday[::24] if name)
        common = sorted(name for name, count in days.items() if count >= FEWEST_DAYS)
        rare = sum(count for count in days.values() if count < FEWEST_DAYS)
        classes = {str(name): POOLED + 1 + i for i, name in enumerate(common)}
        classes["*"] = POOLED if rare >= FEWEST_DAYS else SUNDAY
        inputs = Inputs.of(history, self)
        rows, target, hours = inputs.examples(history)
        kinds = classify(history.drivers, classes)[hours]
        groups = [np.flatnonzero(kinds == kind) for kind in range(POOLED + 1 + len(common))]
        groups = [group if len(group) else np.zeros(1, int) for group in groups]
        training = (self.neurons, self.steps, self.learning_rate, seed)
        stack = perceptrons.train_groups(rows @ inputs.whitening, target, groups, *training)
        return DayNetworks(
            inputs, classes, stack, history, self.tuning_steps, self.tuning_rate, seed
        )


def classify(drivers: Drivers, classes: dict[str, int]) -> Ints:
    """The class of each hour's day: its weekday, or its holiday."""
    days = zip(drivers.holiday[::24], drivers.dates.day_of_week[::24], strict=True)
    return np.repeat([classes.get(name, classes["*"]) if name else day for name, day in days], 24)
