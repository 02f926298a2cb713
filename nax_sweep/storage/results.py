"""The record that a finished task leaves in `results/`."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from nax_sweep.evaluation.outcome import ScoreRow
from nax_sweep.evaluation.selection import Trial
from nax_sweep.storage.tasks import Task

FORMAT = 1


class CurvePoint(NamedTuple):
    """One epoch of a learning curve."""

    epoch: int
    train_loss: float
    holdout_loss: float


@dataclass(frozen=True)
class TaskResult(Trial):
    """How a task ended. Its fitted model and its forecasts are in files beside it."""

    task: Task
    leaks: bool  # whether the fit looked at the scored year
    code: str  # the version of the code that trained it
    started: float
    ended: float
    error: str | None = None
    rows: list[ScoreRow] = field(default_factory=list)  # by period and weather
    curve: list[CurvePoint] = field(default_factory=list)

    @property
    def outdated(self) -> bool:
        """Whether an earlier version of the model trained it."""
        return self.task.id != self.id

    def to_json(self) -> dict[str, Any]:
        """Return the record as it is stored."""
        return vars(self) | {"task": self.task.to_json(), "format": FORMAT}

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> Self:
        """Return the result that `to_json` stored."""
        values = {declared.name: record[declared.name] for declared in fields(cls)}
        values["task"] = Task.from_json(record["task"])
        values["curve"] = [CurvePoint(*point) for point in record["curve"]]
        return cls(**values)
