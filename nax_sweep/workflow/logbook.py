"""Keep MLflow up to date with a sweep. A store that fails costs a warning, never a result.

A lone series' trials are the children of the sweep's run. A part has a run between the two.
"""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Self

from nax_sweep.config.address import Address
from nax_sweep.messages.errors import InputError, RunError, cause
from nax_sweep.messages.listener import Listener
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.results.standing import Standing
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import Issued
from nax_sweep.storage.plan import Plan, load_plan, read_manifest
from nax_sweep.storage.receipt import note_run, noted_run
from nax_sweep.storage.results import TaskResult
from nax_sweep.storage.roster import Entry, Roster
from nax_sweep.storage.tasks import fingerprint
from nax_sweep.tracking.client import repeated
from nax_sweep.tracking.entry import Dataset, Run
from nax_sweep.tracking.link import View
from nax_sweep.tracking.probe import require_reachable
from nax_sweep.tracking.registry import register
from nax_sweep.tracking.sqlite import holds_finished
from nax_sweep.tracking.tracker import Tracker
from nax_sweep.workflow.runs import (
    columns_of,
    issued_run,
    part_run,
    roles_of,
    sweep_run,
    trial_run,
    version_of,
)

OnResult = Callable[[TaskResult], None]
VIEW = "mlflow.json"


def stored_view(store: Store, address: Address) -> View | None:
    """Return the table of a sweep's trials, if they were logged to the store at that address."""
    content = store.read(VIEW, {})
    return View(**content) if content.pop("store", None) == address.public else None


class Logbook:
    """One command's logging. With tracking off, every method does nothing."""

    def __init__(self, roster: Roster, listener: Listener) -> None:
        self.roster, self.store, self.listener = roster, roster.store, listener
        self.address, self.settings = roster.address, roster.settings.tracking
        self.tracker: Tracker | None = None
        self._unreachable: str | None = None
        self._roles: dict[str, str] = {}  # by the key of a trial's run
        self._trials: dict[str, dict[str, str]] = defaultdict(dict)  # those keys, by id and trial

    @property
    def problem(self) -> str | None:
        """Why MLflow is behind, if it is."""
        return self.tracker.problem if self.tracker else self._unreachable

    def open(self) -> None:
        """Start logging in the background, if the store can be used."""
        if self.tracker or self._unreachable or not self.settings.enabled:
            return
        try:
            require_reachable(self.address)
        except (InputError, RunError) as error:
            self._unreachable = str(error)
            return
        roster, (key, digest, copy) = self.roster, self.roster.dataset
        name = self.store.root.name + " (simulated)" * roster.simulated
        dataset = Dataset(roster.label[:500], digest, str(copy))
        self.tracker = Tracker(self.address, self.settings.experiment, key, name, dataset)

    def is_current(self) -> bool:
        """Whether an earlier command logged the folder's conclusion, found without MLflow."""
        if self.tracker or (run := noted_run(self.store)) is None:
            return False
        return holds_finished(self.address.file, run, len(load_plan(self.store).trials))

    def wait(self) -> None:
        """Wait until all that is queued has been logged, or given up."""
        if self.tracker is not None:
            self.tracker.wait()

    def parent(self) -> str | None:
        """Wait for what is queued, and return the sweep's run id if MLflow is up to date."""
        self.wait()
        return self.tracker.parent if self.tracker and not self.problem else None

    def follower(self, plan: Callable[[], Plan] | None = None) -> OnResult | None:
        """Return what logs a lone series' trials as they end. A part's wait for its conclusion."""
        if (entry := self.roster.entries[0]).is_part:
            return None
        current = plan or functools.cache(functools.partial(load_plan, self.store))
        return lambda result: self._log_trial(entry, current, result.id, lambda: result)

    def log_series(self, entry: Entry, standing: Standing) -> None:
        """Log a concluded series: any run of its own, and the trials that are not logged yet."""
        if self.tracker is None:
            return
        store, roles = entry.store, {}
        if chosen := store.read("selection.json", {}):
            roles = roles_of(chosen["trial"], [member["trial"] for member in chosen["ensemble"]])
        if entry.is_part:
            run = part_run(standing, chosen, store)
            self.tracker.log_trial(entry.folder, lambda: run, edition=fingerprint(run.tags))
        if store.block:
            return  # the trials of a large fleet would swamp the store; trials.csv has them
        plan = functools.cache(functools.partial(load_plan, store))
        manifest = read_manifest(store)
        for trial in manifest.trials if manifest else ():
            if trial not in self._trials[entry.id] and store.result(trial) is not None:
                result = functools.partial(store.result, trial)
                self._log_trial(entry, plan, trial, result, roles.get(trial, ""))
        self._roles |= {self._trials[entry.id].get(trial, ""): roles[trial] for trial in roles}

    def _log_trial(
        self,
        entry: Entry,
        plan: Callable[[], Plan],
        trial: str,
        result: Callable[[], Any],
        role: str = "",
    ) -> None:
        """The plan and the result are asked for only if the run has to be written."""
        if self.tracker is not None and trial not in self._trials[entry.id]:
            below = entry.folder if entry.is_part else None
            key = self._trials[entry.id][trial] = f"{below}/{trial}" if below else trial
            self.tracker.log_trial(key, lambda: trial_run(entry, plan(), result(), role), below)

    def runs(self, entry: Entry) -> dict[str, str]:
        """Wait for what is queued, and return the run id of each of a series' trials."""
        self.wait()
        runs = self.tracker.runs if self.tracker else {}
        return {trial: runs[key] for trial, key in self._trials[entry.id].items() if key in runs}

    def log_conclusion(self, conclusion: Conclusion) -> None:
        """Mark the chosen trials, fill the sweep's run, and keep in `out` where it can be seen."""
        if self.tracker is not None and (parent := self.parent()) is not None:
            self.tracker.mark(self._roles)
            view = View(self.tracker.experiment_id, parent)
            self.tracker.tag_experiment(*view.tag(*columns_of(conclusion)))
            self.store.write(VIEW, vars(view) | {"store": self.address.public})
        self._log_sweep(lambda: sweep_run(conclusion))
        if (parent := self.parent()) is not None:
            note_run(self.store, parent)

    def log_forecasts(self, issued: dict[str, Issued]) -> str | None:
        """Log kept forecasts, and register one model for them all, once. Return its URI."""
        uri, run = None, self.parent()
        try:
            if run is not None:
                name, key, tags = version_of(self.roster, issued)
                uri = repeated(lambda: register(self.address, run, name, issued, key, tags))
        except Exception as error:
            why = self.address.scrub(cause(error))
            self.listener.warn(f"The model is not registered ({why}). Run this again.")
        self.log_issued()
        return uri

    def log_issued(self) -> None:
        """Log the files of the forecasts and of their scores."""
        self._log_sweep(lambda: issued_run(self.roster))

    def _log_sweep(self, run: Callable[[], Run]) -> None:
        """Log to the parent run and wait. Warn if MLflow is behind."""
        if self.tracker is not None:
            self.tracker.close_strays()
            self.tracker.log_sweep(run())
            self.tracker.wait()
        if self.problem is not None:
            self.listener.warn(
                f"MLflow is not up to date ({self.problem}). Nothing is lost: when the store is "
                f"back, nax-sweep report {self.store.argument} fills it in."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, interrupted: object, *_: object) -> None:
        """Stop logging. An interruption, but no refusal, marks the parent run as killed."""
        if self.tracker is not None:
            if interrupted not in (None, InputError):
                self.tracker.interrupt()
            self.tracker.stop()
