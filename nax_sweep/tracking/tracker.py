"""Log a sweep in the background: one parent run, and one child run a trial, once only."""

import functools
import queue
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nax_sweep.config.address import Address
from nax_sweep.messages.errors import cause
from nax_sweep.tracking import revision
from nax_sweep.tracking.client import connect, mlflow_module, repeated
from nax_sweep.tracking.entry import Dataset, Metric, Run
from nax_sweep.tracking.link import ROLE_TAG
from nax_sweep.tracking.sqlite import NewRun, RunWriter

FORMAT = "1"
SWEEP_TAG, TRIAL_TAG, PARENT_TAG = "nax.sweep", "nax.trial", "mlflow.parentRunId"
BELOW_TAG, EDITION_TAG = "nax.below", "nax.edition"  # for the runs of a sweep of several series
STAR = "★ "  # before the winner's name
BATCH = 400  # runs in one transaction, at most


@dataclass(frozen=True)
class _Trial:
    id: str
    make_entry: Callable[[], Run]
    below: str | None
    edition: str


class Tracker:
    """Nothing here raises into the sweep: after a fault, `problem` says what it was."""

    def __init__(
        self, address: Address, experiment: str, key: str, name: str, dataset: Dataset
    ) -> None:
        self.dataset = dataset
        self.address, self.experiment, self.key, self.name = address, experiment, key, name
        self.parent: str | None = None
        self.runs: dict[str, str] = {}  # run id by trial
        self.problem: str | None = None
        self._writer: RunWriter | None = None
        self._status: dict[str, str] = {}
        self._editions: dict[str, str] = {}
        self._roles: dict[str, str] = {}  # by trial, as MLflow has them
        self._unread: list[str] = []  # the tags by which earlier commands' runs are to be found
        self._batch: dict[str, NewRun] = {}  # by trial, until they are written together
        self._steps: queue.Queue[_Trial | Callable[[], None] | None] = queue.Queue()
        self._steps.put(self._open)
        threading.Thread(target=self._work, daemon=True).start()

    def log_trial(
        self, trial: str, entry: Callable[[], Run], below: str | None = None, edition: str = ""
    ) -> None:
        """Queue a child run of the sweep's run, or of the run that was queued as `below`.

        `entry` is called only if the run is not finished yet, or was of another `edition`.
        """
        self._steps.put(_Trial(trial, entry, below, edition))

    def log_sweep(self, entry: Run) -> None:
        """Queue an update of the parent run."""
        self._steps.put(lambda: self._update(str(self.parent), entry))

    def mark(self, roles: dict[str, str]) -> None:
        """Queue the roles of the selected trials. Other trials lose any role that they had."""
        self._steps.put(functools.partial(self._mark, roles))

    def tag_experiment(self, key: str, value: str) -> None:
        """Queue a tag of the experiment. A user who may not edit it goes without."""

        def tag() -> None:
            with suppress(mlflow_module().MlflowException):
                self.client.set_experiment_tag(self.experiment_id, key, value)

        self._steps.put(tag)

    def wait(self) -> None:
        """Wait until all that is queued has been logged, or given up."""
        self._steps.join()

    def stop(self) -> None:
        """End the thread, once it has done what is queued."""
        self._steps.put(self._write_batch)
        self._steps.put(None)

    def interrupt(self) -> None:
        """Drop what waits, and mark the parent run, if that can be done in a moment."""
        with self._steps.mutex:
            self._steps.queue.clear()
        if self.parent is not None and self.problem is None:
            done = threading.Event()
            self.log_sweep(Run(status="KILLED"))
            self._steps.put(done.set)
            done.wait(3)

    def _work(self) -> None:
        while (step := self._steps.get()) is not None:
            try:
                if self.problem is None:
                    self._take(step)
            except Exception as error:
                self.problem = self.address.scrub(cause(error))[:300]
            finally:
                self._steps.task_done()

    def _take(self, step: _Trial | Callable[[], None]) -> None:
        if not isinstance(step, _Trial):
            self._write_batch()
            step()
            return
        self._read_children()
        if step.id in self._batch or step.below in self._batch:
            self._write_batch()
        self._log_trial(step)
        if len(self._batch) >= BATCH or self._steps.empty():
            self._write_batch()

    def _open(self) -> None:
        self.client, self.experiment_id = connect(self.address, self.experiment)
        if found := list(self._search(SWEEP_TAG, self.key)):
            self.parent = min(run.info.run_id for run in found)
            self._unread = [PARENT_TAG, BELOW_TAG]
        else:
            tags = {SWEEP_TAG: self.key, "nax.format": FORMAT}
            repeated(lambda: self.client.create_run(self.experiment_id, None, tags, self.name))
            found = list(self._search(SWEEP_TAG, self.key))
            self.parent = min(run.info.run_id for run in found)
        self._delete_twins(found, {self.parent})
        self._log_dataset(self.parent, self.dataset)
        file = self.address.file
        if file is not None and revision.of_file(file) in revision.TESTED.values():
            location = self.client.get_experiment(self.experiment_id).artifact_location
            self._writer = RunWriter(file, self.experiment_id, location)

    def _search(self, tag: str, value: str, more: str = "") -> Iterator[Any]:
        wanted, token = f"tags.`{tag}` = '{value}'{more}", None
        while True:
            page = self.client.search_runs([self.experiment_id], wanted, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _read_children(self) -> None:
        """That takes long for many series, and `forecast` and `score` have no need of them."""
        while self._unread:
            for run in self._search(self._unread.pop(0), str(self.parent)):
                self._recognise(run)

    def _recognise(self, run: Any) -> None:
        trial = run.data.tags.get(TRIAL_TAG)
        if trial is None or (trial in self.runs and not run.data.params):
            return
        self.runs[trial], self._status[trial] = run.info.run_id, run.info.status
        self._editions[trial] = run.data.tags.get(EDITION_TAG, "")
        if role := run.data.tags.get(ROLE_TAG):
            self._roles[trial] = role

    def _delete_twins(self, runs: list[Any], kept: set[str]) -> None:
        # A request whose answer was lost is sent again, and leaves a second, empty run.
        for run in runs:
            if run.info.run_id not in kept and not (run.data.params or run.data.metrics):
                self.client.delete_run(run.info.run_id)

    def close_strays(self) -> None:
        """End runs that a killed command began, for trials that are no longer asked for."""

        def close() -> None:
            if self._unread:
                return
            for trial in [trial for trial, status in self._status.items() if status == "RUNNING"]:
                self.client.set_terminated(self.runs[trial], "KILLED")
            running = self._search(
                PARENT_TAG, str(self.parent), " and attributes.status = 'RUNNING'"
            )
            ours = [run for run in running if TRIAL_TAG in run.data.tags]
            self._delete_twins(ours, set(self.runs.values()))

        self._steps.put(close)

    def _mark(self, roles: dict[str, str]) -> None:
        self._read_children()
        for trial in (roles.keys() | self._roles.keys()) & self.runs.keys():
            old, new, run = self._roles.get(trial, ""), roles.get(trial, ""), self.runs[trial]
            if ("winner" in old) != ("winner" in new):
                name = self.client.get_run(run).info.run_name.removeprefix(STAR)
                self.client.update_run(run, name=STAR + name if "winner" in new else name)
            if new and new != old:
                self.client.set_tag(run, ROLE_TAG, new)
            elif old and not new:
                self.client.delete_tag(run, ROLE_TAG)
        self._roles = dict(roles)

    def _log_trial(self, step: _Trial) -> None:
        trial, below, edition = step.id, step.below, step.edition
        if self._status.get(trial) == "FINISHED" and self._editions.get(trial, "") == edition:
            return
        entry, tags = step.make_entry(), {PARENT_TAG: str(self.parent), TRIAL_TAG: trial}
        dataset = entry.dataset or self.dataset
        if below is not None:
            tags |= {PARENT_TAG: self.runs[below], BELOW_TAG: str(self.parent)}
        if edition:
            entry = replace(entry, tags=entry.tags | {EDITION_TAG: edition})
        if trial in self.runs:
            self._log_dataset(self.runs[trial], dataset)
            self._update(self.runs[trial], entry)
        else:
            # The same id again, so that a command killed before the row leaves no stray artifacts.
            run = uuid.uuid5(uuid.NAMESPACE_OID, f"{self.parent}/{trial}").hex
            self._batch[trial] = NewRun(run, tags, entry, dataset)
        self._status[trial], self._editions[trial] = entry.status, edition
        if ROLE_TAG in entry.tags:
            self._roles[trial] = entry.tags[ROLE_TAG]

    def _write_batch(self) -> None:
        batch, self._batch = self._batch, {}
        if len(batch) > 1 and self._write_directly(batch):
            return
        for trial, run in batch.items():
            if not self._write_directly({trial: run}):
                self._write_by_client(trial, run)

    def _write_directly(self, batch: dict[str, NewRun]) -> bool:
        if self._writer is None or not self._writer.write(list(batch.values())):
            return False
        self.runs |= {trial: run.id for trial, run in batch.items()}
        return True

    def _write_by_client(self, trial: str, run: NewRun) -> None:
        # The tags are written with the run, so a half-logged run is found again and finished.
        started = int(1000 * run.entry.started)
        made = repeated(
            lambda: self.client.create_run(self.experiment_id, started, run.tags, run.entry.name)
        )
        self.runs[trial] = made.info.run_id
        self._log_dataset(self.runs[trial], run.dataset)
        self._fill(self.runs[trial], run.entry)

    def _log_dataset(self, run: str, source: Dataset) -> None:
        entities = mlflow_module().entities
        dataset = entities.Dataset(source.name, source.digest, "local", source.source)
        repeated(lambda: self.client.log_inputs(run, [entities.DatasetInput(dataset)]))

    def _update(self, run: str, entry: Run) -> None:
        """Fill a run that may have some of the metrics, which MLflow would append again."""
        logged: set[Metric] = set()
        names = {name for name, _, _ in entry.valid_metrics}
        for name in names & self.client.get_run(run).data.metrics.keys() if names else ():
            history = sorted(self.client.get_metric_history(run, name), key=lambda m: m.timestamp)
            latest = {point.step: point.value for point in history}
            logged |= {(name, value, step) for step, value in latest.items()}
        new = [metric for metric in entry.valid_metrics if metric not in logged]
        self._fill(run, replace(entry, metrics=new))

    def _fill(self, run: str, entry: Run) -> None:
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
