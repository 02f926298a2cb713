"""What one run shows."""

import json
import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

Metric = tuple[str, float, int]  # name, value, step
LONGEST_TAG = 4000
NOT_IN_NAMES = re.compile(r"[^\w./ -]")


@dataclass(frozen=True)
class Dataset:
    """The series that a sweep's runs were trained on."""

    name: str
    digest: str
    path: str  # of its copy in `out`

    @property
    def source(self) -> str:
        """Where it is, as MLflow writes that."""
        return json.dumps({"uri": self.path})


@dataclass(frozen=True)
class Run:
    """What is logged to a run. `write_artifacts` puts its files into the folder that it gets."""

    params: dict[str, str] = field(default_factory=dict)
    metrics: list[Metric] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    write_artifacts: Callable[[Path], None] | None = None
    status: str = "FINISHED"
    started: float = field(default_factory=time.time)
    ended: float = field(default_factory=time.time)
    name: str = "trial"
    dataset: Dataset | None = None  # if it is not that of the whole sweep

    @property
    def valid_metrics(self) -> list[Metric]:
        """The finite metrics, under names that MLflow takes."""
        return [
            (NOT_IN_NAMES.sub("_", name), float(value), int(step))
            for name, value, step in self.metrics
            if math.isfinite(value)
        ]

    @property
    def valid_tags(self) -> dict[str, str]:
        """The tags, cut to a length that MLflow takes."""
        return {key: value[:LONGEST_TAG] for key, value in self.tags.items()}
