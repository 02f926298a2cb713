"""Log a sweep in the background: one parent run, and one child run a trial, once only."""

import functools
import queue
import tempfile
import threading
import uuid
from collections.abc import Callable
from pathlib import Path

from nax_sweep.errors import cause
from nax_sweep.tracking import revision
from nax_sweep.tracking.address import Address
from nax_sweep.tracking.client import connect, mlflow_module
from nax_sweep.tracking.entry import Entry
from nax_sweep.tracking.sqlite import RunWriter

FORMAT = "1"
SWEEP_TAG, TRIAL_TAG, PARENT_TAG = "nax.sweep", "nax.trial", "mlflow.parentRunId"


class Tracker:
    """Nothing here raises into the sweep: after a fault, `problem` says what it was."""

    def __init__(self, address: Address, experiment: str, key: str, name: str) -> None:
        self.address, self.experiment, self.key, self.name = address, experiment, key, name
        self.parent: str | None = None
        self.runs: dict[str, str] = {}  # run id by trial
        self.problem: str | None = None
        self._writer: RunWriter | None = None
        self._status: dict[str, str] = {}
        self._steps: queue.Queue[Callable[[], None] | None] = queue.Queue()
        self._steps.put(self._open)
        threading.Thread(target=self._work, daemon=True).start()

    def log_trial(self, trial: str, entry: Callable[[], Entry]) -> None:
        """Queue a trial's child run. `entry` is called only if the run is not finished yet."""
        self._steps.put(functools.partial(self._log_trial, trial, entry))

    def log_sweep(self, entry: Entry) -> None:
        """Queue an update of the parent run."""
        self._steps.put(lambda: self._fill(str(self.parent), entry))

    def wait(self) -> None:
        """Wait until all that is queued has been logged, or given up."""
        self._steps.join()

    def stop(self) -> None:
        """End the thread, once it has done what is queued."""
        self._steps.put(None)

    def interrupt(self) -> None:
        """Drop what waits, and mark the parent run, if that can be done in a moment."""
        with self._steps.mutex:
            self._steps.queue.clear()
        if self.parent is not None and self.problem is None:
            done = threading.Event()
            self.log_sweep(Entry(status="KILLED"))
            self._steps.put(done.set)
            done.wait(3)

    def _work(self) -> None:
        while (step := self._steps.get()) is not None:
            try:
                if self.problem is None:
                    step()
            except Exception as error:
                self.problem = self.address.scrub(cause(error))[:300]
            finally:
                self._steps.task_done()

    def _open(self) -> None:
        self.client, self.experiment_id = connect(self.address, self.experiment)
        file = self.address.file
        if file is not None and revision.of_file(file) in revision.TESTED.values():
            location = self.client.get_experiment(self.experiment_id).artifact_location
            self._writer = RunWriter(file, self.experiment_id, location)
        search = functools.partial(self.client.search_runs, [self.experiment_id])
        if not (found := search(f"tags.`{SWEEP_TAG}` = '{self.key}'")):
            tags = {SWEEP_TAG: self.key, "nax.format": FORMAT}
            run = self.client.create_run(self.experiment_id, None, tags, self.name)
            self.parent = run.info.run_id
            return
        self.parent, token = found[0].info.run_id, None
        while True:
            page = search(f"tags.`{PARENT_TAG}` = '{self.parent}'", page_token=token)
            for run in page:
                if (trial := run.data.tags.get(TRIAL_TAG)) is not None:
                    self.runs[trial], self._status[trial] = run.info.run_id, run.info.status
            if not (token := page.token):
                return

    def close_strays(self) -> None:
        """End runs that a killed command began, for trials that are no longer asked for."""

        def close() -> None:
            for trial in [trial for trial, status in self._status.items() if status == "RUNNING"]:
                self.client.set_terminated(self.runs[trial], "KILLED")

        self._steps.put(close)

    def _log_trial(self, trial: str, make_entry: Callable[[], Entry]) -> None:
        if self._status.get(trial) == "FINISHED":
            return
        entry, tags = make_entry(), {PARENT_TAG: str(self.parent), TRIAL_TAG: trial}
        if trial in self.runs:
            self._fill(self.runs[trial], entry)
        elif self._writer and self._writer.write(run := uuid.uuid4().hex, tags, entry):
            self.runs[trial] = run
        else:
            # The tags are written with the run, so a half-logged run is found again and finished.
            made = self.client.create_run(
                self.experiment_id, int(1000 * entry.started), tags, entry.name
            )
            self.runs[trial] = made.info.run_id
            self._fill(self.runs[trial], entry)
        self._status[trial] = entry.status

    def _fill(self, run: str, entry: Entry) -> None:
        entities, ended = mlflow_module().entities, int(1000 * entry.ended)
        metrics = [
            entities.Metric(key, value, ended, step) for key, value, step in entry.valid_metrics
        ]
        params = [entities.Param(*item) for item in entry.params.items()]
        tags = [entities.RunTag(*item) for item in entry.valid_tags.items()]
        self.client.log_batch(run, metrics, params, tags, synchronous=True)
        if entry.write_artifacts is not None:
            with tempfile.TemporaryDirectory() as folder:
                entry.write_artifacts(Path(folder))
                self.client.log_artifacts(run, folder)
        self.client.set_terminated(run, entry.status, ended)
