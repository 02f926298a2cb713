"""Short cuts into MLflow's SQLite store.

MLflow's client takes several transactions and some 60 ms for a run, which is more than training
the trial. On a schema that `revision.py` does not list as tested, the client takes over.
"""

import sqlite3
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from nax_sweep.tracking.entry import Dataset, Run

WAIT = 60  # seconds, for another sweep's transaction
ADD_DATASET = (
    "insert or ignore into datasets (dataset_uuid, experiment_id, name, digest, "
    "dataset_source_type, dataset_source) values (lower(hex(randomblob(16))), ?, ?, ?, 'local', ?)"
)
USE_DATASET = (
    "insert into inputs (input_uuid, source_type, source_id, destination_type, destination_id, "
    "step) select lower(hex(randomblob(16))), 'DATASET', dataset_uuid, 'RUN', ?, 0 from datasets "
    "where experiment_id = ? and name = ? and digest = ?"
)
PAIR = "key, value, run_uuid"
POINT = "key, value, step, timestamp, is_nan, run_uuid"


@dataclass(frozen=True)
class NewRun:
    """A finished run that the store does not have yet."""

    id: str
    tags: dict[str, str]
    entry: Run
    dataset: Dataset


class RunWriter:
    """Writes finished runs in one transaction, so they are there whole or not at all."""

    def __init__(self, file: Path, experiment: str, artifact_location: str) -> None:
        self.file, self.experiment = file, int(experiment)
        self.location = artifact_location.rstrip("/")

    def write(self, runs: list[NewRun]) -> bool:
        """Return whether it could be done."""
        if urlparse(self.location).scheme != "file":
            return False
        inserts: dict[str, list[Any]] = defaultdict(list)
        for run in runs:
            for statement, rows in self._inserts(run).items():
                inserts[statement] += rows
            if run.entry.write_artifacts is not None:
                folder = Path(url2pathname(urlparse(self._artifacts(run)).path))
                folder.mkdir(parents=True, exist_ok=True)
                run.entry.write_artifacts(folder)
        try:
            with closing(sqlite3.connect(self.file, timeout=WAIT)) as database, database:
                database.execute("pragma cache_size = -64000")  # kB; random ids touch many pages
                for statement, rows in inserts.items():
                    database.executemany(statement, rows)
        except sqlite3.Error:
            return False
        return True

    def _artifacts(self, run: NewRun) -> str:
        return f"{self.location}/{run.id}/artifacts"

    def _inserts(self, run: NewRun) -> dict[str, list[Any]]:
        entry, dataset = run.entry, run.dataset
        ended, metrics = int(1000 * entry.ended), entry.valid_metrics
        latest = {metric[0]: metric for metric in sorted(metrics, key=lambda metric: metric[2])}
        row = {
            "run_uuid": run.id,
            "name": entry.name,
            "source_type": "UNKNOWN",
            "source_name": "",
            "entry_point_name": "",
            "user_id": "unknown",
            "status": entry.status,
            "start_time": int(1000 * entry.started),
            "end_time": ended,
            "source_version": "",
            "lifecycle_stage": "active",
            "artifact_uri": self._artifacts(run),
            "experiment_id": self.experiment,
        }
        tags = {"mlflow.runName": entry.name, **run.tags, **entry.valid_tags}
        known_as = [self.experiment, dataset.name, dataset.digest]
        return {
            _into("runs", ", ".join(row)): [tuple(row.values())],
            _into("params", PAIR): [(*item, run.id) for item in entry.params.items()],
            _into("tags", PAIR): [(*item, run.id) for item in tags.items()],
            _into("metrics", POINT): [(*metric, ended, 0, run.id) for metric in metrics],
            _into("latest_metrics", POINT): [(*each, ended, 0, run.id) for each in latest.values()],
            ADD_DATASET: [[*known_as, dataset.source]],
            USE_DATASET: [[run.id, *known_as]],
        }


def _into(table: str, columns: str) -> str:
    return f"insert into {table} ({columns}) values ({', '.join('?' * len(columns.split()))})"


def holds_finished(file: Path | None, parent: str, children: int) -> bool:
    """Whether a store has a finished sweep, found without MLflow's slow import."""
    if file is None or not file.exists():
        return False
    query = (
        "select count(*) from runs where status = 'FINISHED' and lifecycle_stage = 'active' and "
        "(run_uuid = ?1 or run_uuid in "
        "(select run_uuid from tags where key = 'mlflow.parentRunId' and value = ?1))"
    )
    try:
        with closing(sqlite3.connect(file)) as database:
            return bool(database.execute(query, [parent]).fetchone()[0] > children)
    except sqlite3.Error:
        return False
