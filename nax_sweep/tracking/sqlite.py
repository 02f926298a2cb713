"""Short cuts into MLflow's SQLite store.

MLflow's client takes several transactions and some 60 ms for a run, which is more than training
the trial. On a schema that `revision.py` does not list as tested, the client takes over.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from nax_sweep.tracking.entry import Dataset, Entry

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


class RunWriter:
    """Writes a finished run in one transaction, so it is there whole or not at all."""

    def __init__(self, file: Path, experiment: str, artifact_location: str) -> None:
        self.database = sqlite3.connect(file, timeout=WAIT)
        self.experiment, self.location = int(experiment), artifact_location.rstrip("/")

    def write(self, run: str, tags: dict[str, str], entry: Entry, dataset: Dataset) -> bool:
        """Return whether it could be done."""
        artifacts = f"{self.location}/{run}/artifacts"
        if (place := urlparse(artifacts)).scheme != "file":
            return False
        ended, metrics = int(1000 * entry.ended), entry.valid_metrics
        latest = {metric[0]: metric for metric in sorted(metrics, key=lambda metric: metric[2])}
        row = {
            "run_uuid": run,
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
            "artifact_uri": artifacts,
            "experiment_id": self.experiment,
        }
        point = "key, value, step, timestamp, is_nan, run_uuid"
        tags = {"mlflow.runName": entry.name, **tags, **entry.valid_tags}
        inserts: dict[str, list[Any]] = {
            f"runs ({', '.join(row)})": [tuple(row.values())],
            "params (key, value, run_uuid)": [(*item, run) for item in entry.params.items()],
            "tags (key, value, run_uuid)": [(*item, run) for item in tags.items()],
            f"metrics ({point})": [(*metric, ended, 0, run) for metric in metrics],
            f"latest_metrics ({point})": [(*each, ended, 0, run) for each in latest.values()],
        }
        if entry.write_artifacts is not None:
            (folder := Path(url2pathname(place.path))).mkdir(parents=True, exist_ok=True)
            entry.write_artifacts(folder)
        try:
            with self.database:
                for table, rows in inserts.items():
                    marks = ", ".join("?" * (table.count(",") + 1))
                    self.database.executemany(f"insert into {table} values ({marks})", rows)
                known_as = [self.experiment, dataset.name, dataset.digest]
                self.database.execute(ADD_DATASET, [*known_as, dataset.source])
                self.database.execute(USE_DATASET, [run, *known_as])
        except sqlite3.Error:
            return False
        return True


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
