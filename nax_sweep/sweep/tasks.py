"""A task is one unit of training: a trial, or one model in one year of the backtest."""

import hashlib
import json
from collections.abc import Hashable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

from nax_sweep.data.splits import Period
from nax_sweep.models.base import Model, build_model

# Raise it when preparing or scoring a task changes its result, so stored tasks are redone.
ENGINE_VERSION = 1


def fingerprint(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Task:
    config: dict[str, Any]  # the model's
    seed: int
    window_years: int
    periods: tuple[Period, ...]
    series: str  # digest
    scenarios: dict[str, Any] | None = None  # set for an ex-ante forecast as well
    warm_start: str | None = None  # the task whose weights to start from

    @cached_property
    def model(self) -> Model:
        return build_model(self.config)

    @property
    def name(self) -> str:
        return str(self.config["name"])

    @cached_property
    def id(self) -> str:
        """A hash of all that decides the result."""
        return fingerprint([self.to_json(), ENGINE_VERSION, self.model.version])

    @property
    def settings(self) -> dict[str, Any]:
        """The task's settings under their override names."""
        own = {f"model.{key}": value for key, value in self.model.model_dump(mode="json").items()}
        return {
            "model": self.name,
            **own,
            "seed": self.seed,
            "split.window_years": self.window_years,
        }

    @property
    def program(self) -> Hashable:
        """Tasks with the same program can share a pack."""
        return self.config["_target_"], self.model.program, self.window_years

    @property
    def cost(self) -> float:
        return self.model.cost * len(self.periods)

    def to_json(self) -> dict[str, Any]:
        # Checked values, so that 0 and 0.0 name the same trial and defaults are written out.
        return asdict(self) | {"config": self.config | self.model.model_dump(mode="json")}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        own: dict[str, Any] = {"periods": tuple(Period(**each) for each in values["periods"])}
        return cls(**values | own)
