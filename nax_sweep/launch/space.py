"""A grid's axes as Optuna's distributions."""

import math
from typing import Any

from hydra.core.override_parser.types import Override
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from nax_sweep.config import overrides
from nax_sweep.config.overrides import Config, spelt
from nax_sweep.messages.errors import InputError


class Space:
    """What a search draws from. Optuna holds only plain values, so it gets lists as text."""

    def __init__(self, axes: list[Override], described: dict[str, Config]) -> None:
        self.distributions: dict[str, BaseDistribution] = {}
        self._values: dict[str, Config] = {}  # by setting, then by spelling
        for key, description in described.items():
            self._add(key, description)
        for axis in axes:
            self._add(axis.key_or_group, _description(axis))

    @property
    def size(self) -> float:
        """How many points there are."""
        return math.prod(map(_size, self.distributions.values()))

    def point(self, params: Config) -> Config:
        """Return Optuna's parameters as the settings of a trial."""
        return {key: self._values.get(key, {}).get(value, value) for key, value in params.items()}

    def _add(self, key: str, description: Config) -> None:
        try:
            self.distributions[key] = self._distribution(key, **description)
        except (TypeError, ValueError) as error:
            raise InputError(f"{key} cannot be searched ({error}). Change its values.") from None

    def _distribution(
        self, key: str, type: str, choices: list[Any] | None = None, **bounds: Any
    ) -> BaseDistribution:
        if type == "categorical":
            values = choices or []
            self._values[key] = {spelt(value): value for value in values if isinstance(value, list)}
            plain = [spelt(value) if isinstance(value, list) else value for value in values]
            return CategoricalDistribution(list(dict.fromkeys(plain)))
        given = {name: value for name, value in bounds.items() if value is not None}
        return IntDistribution(**given) if type == "int" else FloatDistribution(**given)


def _description(axis: Override) -> Config:
    sweep: Any = axis.value()
    if axis.is_interval_sweep():
        bounds = {"low": sweep.start, "high": sweep.end}
    elif axis.is_range_sweep() and not sweep.shuffle:
        # As under Hydra's own Optuna plugin, the end of a range is part of it.
        bounds = {"low": sweep.start, "high": sweep.stop, "step": sweep.step}
    else:
        return {"type": "categorical", "choices": overrides.values(axis)}
    whole = all(isinstance(value, int) for value in bounds.values())
    log = axis.is_interval_sweep() and "log" in sweep.tags
    return {"type": "int" if whole else "float", "log": log, **bounds}


def _size(distribution: Any) -> float:
    if isinstance(distribution, CategoricalDistribution):
        return len(distribution.choices)
    if distribution.single():
        return 1
    if distribution.step is None:
        return math.inf
    return round((distribution.high - distribution.low) / distribution.step) + 1
