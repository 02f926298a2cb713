"""A task is one unit of training: a trial, or one model in one year of the backtest."""

import hashlib
import json
from collections.abc import Hashable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.config.overrides import Config
from nax_sweep.data.splits import Period
from nax_sweep.models.base import Model, Scaled, build_model

# Raise it when preparing or scoring a task changes its result, so stored tasks are redone.
ENGINE_VERSION = 1


def fingerprint(value: object) -> str:
    """Return a short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Task:
    """A model setting and a seed, to fit before each period and score on it."""

    config: Config  # the model's
    seed: int
    window_years: int
    periods: tuple[Period, ...]
    series: str  # digest
    scenarios: ScenarioSettings | None = None  # set for an ex-ante forecast as well
    warm_start: str | None = None  # the task whose weights to start from

    @cached_property
    def model(self) -> Model:
        """The checked settings of the model."""
        return build_model(self.config)

    @property
    def name(self) -> str:
        """The name of the model's config file."""
        return str(self.config["name"])

    @cached_property
    def id(self) -> str:
        """A hash of all that decides the result."""
        return fingerprint([self.to_json(), ENGINE_VERSION, self.model.version])

    @property
    def settings(self) -> Config:
        """The task's settings under their override names."""
        own = {f"model.{key}": value for key, value in self.model.model_dump(mode="json").items()}
        return {
            "model": self.name,
            **own,
            "seed": self.seed,
            "split.window_years": self.window_years,
        }

    @property
    def identity(self) -> Hashable:
        """Equal for tasks that differ only in their seed, or in settings that hardly matter."""
        major = self.model.model_dump(mode="json", exclude=set(self.model.minor_settings))
        return json.dumps([self.name, major, self.model.window(self.window_years)])

    @property
    def program(self) -> Hashable:
        """Tasks with the same program can share a pack."""
        return self.config["_target_"], self.model.program, self.window_years

    @property
    def cost(self) -> float:
        """Rough core-seconds."""
        return self.model.cost * len(self.periods)

    def to_json(self) -> dict[str, Any]:
        """Return the task as it is stored."""
        values = asdict(replace(self, scenarios=None))
        # Checked values, so that 0 and 0.0 name the same trial and defaults are written out.
        values["config"] |= self.model.model_dump(mode="json")
        if isinstance(self.model, Scaled) and self.model.scale == "auto":
            del values["config"]["scale"]  # so that trials from before that setting keep their ids
        for period in (period for period in values["periods"] if not period["hour"]):
            del period["hour"]  # likewise
        if self.scenarios is not None:
            values["scenarios"] = self.scenarios.model_dump()
        return values

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        """Return the task that `to_json` stored."""
        fields = dict(values)
        fields["periods"] = tuple(Period(**period) for period in values["periods"])
        if values["scenarios"] is not None:
            fields["scenarios"] = ScenarioSettings.checked(values["scenarios"])
        return cls(**fields)
